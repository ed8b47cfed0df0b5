"""What the user asked for."""

import numbers
from dataclasses import dataclass
from typing import Any

CONSTRUCTIONS = ("freudenthal", "V", "T")
EXTREMA = ("both", "minima", "maxima")


@dataclass(frozen=True)
class Options:
    """The choices that shape the diagram. All ranks must make the same."""

    dimensions: tuple[int, ...] | None = None  # By default, all.
    superlevel: bool = False
    min_persistence: float = 0
    min_persistence_share: float = 0
    drop_zero_persistence: bool = False
    ignore_boundary: bool = False
    periodic: tuple[bool, ...] = (False, False, False)  # z, y, x
    construction: str = "freudenthal"
    cycles: int = 0  # For so many of the most persistent pairs of each dimension from 1.
    extrema: str = "both"  # Those that a simplification removes.

    def __post_init__(self) -> None:
        if not all(is_integer(d) and 0 <= d <= 3 for d in self.dimensions or ()):
            raise wrong_dimensions(self.dimensions)
        if self.construction not in CONSTRUCTIONS:
            raise ValueError(
                f"the construction must be 'freudenthal', 'V' or 'T', not {self.construction!r}"
            )
        if not (is_integer(self.cycles) and self.cycles >= 0):
            raise ValueError(f"cycles must be a whole number from 0 up, not {self.cycles!r}")
        if self.extrema not in EXTREMA:
            raise ValueError(f"extrema must be 'both', 'minima' or 'maxima', not {self.extrema!r}")
        least, share = self.min_persistence, self.min_persistence_share
        if not (is_real(least) and least >= 0):
            raise ValueError(f"the minimum persistence must be 0 or more, not {least!r}")
        if not (is_real(share) and 0 <= share <= 1):
            raise ValueError(f"a share of the range must be from 0 to 1, not {share!r}")

    @property
    def wanted(self) -> tuple[int, ...]:
        return (0, 1, 2, 3) if self.dimensions is None else self.dimensions

    def least_persistence(self, span: float) -> float:
        """For a field whose finite values have this range."""
        share = self.min_persistence_share
        return max(self.min_persistence, share and share * span)


@dataclass(frozen=True)
class Selection:
    """Which of a data set's arrays to use, and how."""

    # An array goes by its name, or in VTK by the number of an attribute, such as SCALARS.
    array: Any = None  # By default the active scalars, or the only array.
    association: str | None = None  # "points" or "cells". By default wherever the array is.
    component: int | str | None = None
    order_array: Any = None
    mask_array: Any = None
    fill_value: float | None = None
    use_blanking: bool = True
    merges_points: bool = False  # Whether a mesh's points at one place are one.


def wrong_dimensions(dimensions: Any) -> ValueError:
    return ValueError(
        f"dimensions must be among 0, 1 and 2, or 3 with periodic axes or a mesh, not {dimensions}"
    )


def construction_named(name: Any) -> Any:
    """In any case of letters. What is no such name stays as it is, for `Options` to refuse."""
    return {known.lower(): known for known in CONSTRUCTIONS}.get(str(name).lower(), name)


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
