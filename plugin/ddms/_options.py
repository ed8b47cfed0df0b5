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
        if not (isinstance(least, numbers.Real) and least >= 0):
            raise ValueError(f"the minimum persistence must be 0 or more, not {least!r}")
        if not (isinstance(share, numbers.Real) and 0 <= share <= 1):
            raise ValueError(f"a share of the range must be from 0 to 1, not {share!r}")


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
