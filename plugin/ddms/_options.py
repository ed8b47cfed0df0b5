"""What the user asked for."""

import numbers
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Options:
    """The choices that shape the diagram. All ranks must make the same."""

    dimensions: tuple[int, ...] = (0, 1, 2)
    superlevel: bool = False
    min_persistence: float = 0
    min_persistence_share: float = 0
    drop_zero_persistence: bool = False
    ignore_boundary: bool = False

    def __post_init__(self) -> None:
        if not all(is_integer(d) and 0 <= d <= 2 for d in self.dimensions):
            raise ValueError(f"dimensions must be among 0, 1 and 2, not {self.dimensions}")
        least, share = self.min_persistence, self.min_persistence_share
        if not (is_real(least) and least >= 0):
            raise ValueError(f"the minimum persistence must be 0 or more, not {least!r}")
        if not (is_real(share) and 0 <= share <= 1):
            raise ValueError(f"a share of the range must be from 0 to 1, not {share!r}")


@dataclass(frozen=True)
class Selection:
    """Which of a data set's arrays to use, and how."""

    array: str | None = None  # By default the active scalars, or the only array.
    association: str | None = None  # "points" or "cells". By default wherever the array is.
    component: int | str | None = None
    order_array: str | None = None
    mask_array: str | None = None
    fill_value: float | None = None
    use_blanking: bool = True


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
