"""This module holds the values of a filter's properties, and converts them to options.

A *property* is what the user sets, and xml/ddms.xml says what each means. A *setting* is the entry
of `Settings` that stores a property's value.
"""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ddms._analyses.analysis import Analysis
from ddms._options import DEFAULTS, OFFERS, Options, Selection, as_option

if TYPE_CHECKING:
    from ddms._domains.field import Field

# Every filter has these properties. Each is mapped to the setting that it changes.
_OF_THE_FIELD = {
    "ScalarField": "scalar_field",
    "Component": "component",
    "UseBlanking": "use_blanking",
    "UseMaskField": "use_mask_field",
    "MaskField": "mask_field",
    "UseFillValue": "use_fill_value",
    "FillValue": "fill_value",
    "ThreadNumber": "threads",
}
_OF_THE_ORDER = {"ForceInputOffsetField": "force_offset_field", "InputOffsetField": "offset_field"}
# Each option has its properties here, with their settings. The options that are spelled out here
# are those that `OFFERS` does not declare.
_OF_OPTIONS = {
    "min_persistence": {"MinimumPersistence": "min_persistence"},
    "min_persistence_share": {"RelativePersistence": "relative"},
    "strongest": {"Strongest": "strongest"},
    "periodic": {"PeriodicX": "periodic_x", "PeriodicY": "periodic_y", "PeriodicZ": "periodic_z"},
    "dimensions": {
        "ComputeMinSad": "minimum_saddle",
        "ComputeSadSad": "saddle_saddle",
        "ComputeSadMax": "saddle_maximum",
    },
} | {name: {offer.property: name} for name, offer in OFFERS.items()}


def properties_of(analysis: Analysis[Any]) -> dict[str, str]:
    """Return the properties that an analysis's filter needs, each mapped to its setting."""
    found = _OF_THE_FIELD | (_OF_THE_ORDER if analysis.takes_order else {})
    for name in analysis.options:
        found |= _OF_OPTIONS.get(name, {})
    return found


def _offered_defaults() -> dict[str, Any]:
    """Return the default setting of each option in `OFFERS`.

    A choice is stored as its index among the choices, since that is how ParaView sets it.
    """
    return {
        n: o.choices.index(DEFAULTS[n]) if o.choices else DEFAULTS[n] for n, o in OFFERS.items()
    }


@dataclass(slots=True)
class Settings:
    """The settings hold the current value of every property that a filter may have."""

    scalar_field: str | int | None = None  # An array is a name, or an attribute such as SCALARS.
    association: str | None = None
    component: int = -1  # -1 stands for the magnitude.
    force_offset_field: bool = False
    offset_field: str | int | None = None
    use_blanking: bool = True
    use_mask_field: bool = False
    mask_field: str | int | None = None
    measured_arrays: tuple[str, ...] = ()
    use_fill_value: bool = False
    fill_value: float = 1e35
    threads: int = 0  # 0 stands for the rank's share of the cores.
    periodic_x: bool = False
    periodic_y: bool = False
    periodic_z: bool = False
    minimum_saddle: bool = True
    saddle_saddle: bool = True
    saddle_maximum: bool = True
    min_persistence: float = 0.0
    strongest: int = 0  # This stands for all pairs.
    relative: bool = False  # If this is set, `min_persistence` is a share of the field's range.
    # [name of an option in `OFFERS`] -> its setting
    offered: dict[str, Any] = dataclasses.field(default_factory=_offered_defaults)
    # The remaining settings change only how a result is shown.
    result_name: str = ""
    light_up_cores: bool = False
    surfaces: bool = True
    dendrogram: bool = False
    smoothing: int = 0
    embed: bool = False
    gather: bool = False

    def change(self, setting: str, value: Any) -> bool:
        """Give a setting a value, and return whether that differs from the value that it had."""
        if setting in self.offered:
            is_new, self.offered[setting] = self.offered[setting] != value, value
        elif is_new := getattr(self, setting) != value:
            setattr(self, setting, value)
        return bool(is_new)

    def selection(self) -> Selection:
        """Return the arrays that make the field. Raise ValueError if a needed one is not chosen."""

        def required(is_on: bool, name: str | int | None, caption: str) -> str | int | None:
            if is_on and name in (None, ""):
                raise ValueError(f"{caption} is switched on, but no array is chosen for it")
            return name if is_on else None

        array = None if self.scalar_field == "" else self.scalar_field
        return Selection(
            array=array,
            association=None if array is None else self.association,
            component="magnitude" if self.component == -1 else self.component,
            order_array=required(self.force_offset_field, self.offset_field, "the offset field"),
            mask_array=required(self.use_mask_field, self.mask_field, "the mask field"),
            measured=self.measured_arrays,
            fill_value=self.fill_value if self.use_fill_value else None,
            use_blanking=self.use_blanking,
        )

    def options(self, analysis: Analysis[Any], field: "Field") -> Options:
        """Collective. Return the options that these settings give an analysis on this field."""
        periodic = tuple(map(bool, (self.periodic_z, self.periodic_y, self.periodic_x)))
        given: dict[str, Any] = {
            "dimensions": self._dimensions(field.dimension, field.has_top_class(periodic)),
            "min_persistence": 0 if self.relative else self.min_persistence,
            "min_persistence_share": self.min_persistence if self.relative else 0,
            "strongest": self.strongest or None,
            "periodic": periodic,
            "in_space": True,
        }
        for name, value in self.offered.items():
            by_position: dict[Any, str] = dict(enumerate(OFFERS[name].choices))
            given[name] = as_option(name, by_position.get(value, value))
        return Options(**{name: given[name] for name in analysis.options})

    def _dimensions(self, dimension: int, has_top_class: bool) -> tuple[int, ...]:
        """Return the dimensions of pairs that the three switches ask for.

        `dimension` is that of the domain. As in TTK, the last switch is for the highest pairs, so
        the middle one counts only in 3D. With `has_top_class`, the last one is also for the class
        of a whole periodic grid or closed mesh.
        """
        switches = [self.minimum_saddle, self.saddle_saddle, self.saddle_maximum]
        switches += [self.saddle_maximum] * has_top_class
        if dimension < 3:
            del switches[1]
        return tuple(d for d, is_on in enumerate(switches) if is_on)
