"""The filters' properties. xml/ddms.xml says what each means."""

from dataclasses import dataclass
from typing import Any

from ddms._options import CONSTRUCTIONS, EXTREMA, Options, Selection, construction_named


@dataclass(slots=True)
class Settings:
    scalar_field: str | int | None = None  # A name, or an attribute such as SCALARS.
    association: str | None = None
    component: int = -1  # The magnitude.
    force_offset_field: bool = False
    offset_field: str | int | None = None
    use_blanking: bool = True
    use_mask_field: bool = False
    mask_field: str | int | None = None
    use_fill_value: bool = False
    fill_value: float = 1e35
    superlevel: bool = False
    periodic_x: bool = False
    periodic_y: bool = False
    periodic_z: bool = False
    construction: int | str = 0  # A name, or its place in CONSTRUCTIONS.
    minimum_saddle: bool = True
    saddle_saddle: bool = True
    saddle_maximum: bool = True
    min_persistence: float = 0.0
    relative: bool = False
    drop_zero_persistence: bool = False
    ignore_boundary: bool = False
    cycles: int = 0
    extrema: int | str = 0  # A name, or its place in EXTREMA.
    result_name: str = ""
    light_up_cores: bool = False
    embed: bool = False
    gather: bool = False
    threads: int = 0  # Automatic.

    def selection(self) -> Selection:
        def required(is_on: bool, name: str | int | None, label: str) -> str | int | None:
            if is_on and name in (None, ""):
                raise ValueError(f"{label} is switched on, but no array is chosen for it")
            return name if is_on else None

        array = None if self.scalar_field == "" else self.scalar_field
        return Selection(
            array=array,
            association=None if array is None else self.association,
            component="magnitude" if self.component == -1 else self.component,
            order_array=required(self.force_offset_field, self.offset_field, "the offset field"),
            mask_array=required(self.use_mask_field, self.mask_field, "the mask field"),
            fill_value=self.fill_value if self.use_fill_value else None,
            use_blanking=self.use_blanking,
        )

    def options(self, dimension: int, is_mesh: bool) -> Options:
        """As in TTK, the last switch is for the top dimension, so the middle one is for 3D alone.

        The last is also for the class of a periodic grid or a closed mesh itself.
        """
        periodic = tuple(map(bool, (self.periodic_z, self.periodic_y, self.periodic_x)))
        switches = [self.minimum_saddle, self.saddle_saddle, self.saddle_maximum]
        switches += [self.saddle_maximum] * (any(periodic) or is_mesh)
        if dimension < 3:
            del switches[1]
        by_number: dict[Any, str] = dict(enumerate(CONSTRUCTIONS))
        construction = by_number.get(self.construction, self.construction)
        return Options(
            dimensions=tuple(d for d, is_on in enumerate(switches) if is_on),
            superlevel=bool(self.superlevel),
            min_persistence=0 if self.relative else self.min_persistence,
            min_persistence_share=self.min_persistence if self.relative else 0,
            drop_zero_persistence=bool(self.drop_zero_persistence),
            ignore_boundary=bool(self.ignore_boundary),
            periodic=periodic,
            construction=construction_named(construction),
            cycles=self.cycles,
            extrema=str(dict[Any, str](enumerate(EXTREMA)).get(self.extrema, self.extrema)).lower(),
        )
