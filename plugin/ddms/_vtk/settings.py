"""The filter's properties. xml/ddms.xml says what each means."""

from dataclasses import dataclass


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
    embed: bool = False
    gather: bool = False
    threads: int = 0  # Automatic.
