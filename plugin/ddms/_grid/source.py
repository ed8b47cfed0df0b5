"""A rank's input, with what is needed to place its points in space."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddms._grid.field import Field
from ddms_kernels.arrays import Array, Triple

# From indices (z, y, x) in the whole grid to coordinates (x, y, z).
Placement = Callable[[Array, Array, Array], tuple[Array, ...]]


@dataclass(frozen=True)
class Source:
    fields: list[Field]
    shape: Triple
    place: Placement | None  # None if the fields carry their points.
    name: str
    field_data: Any = None  # A vtkFieldData to pass on.
    warning: str | None = None


def by_index(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    return x, y, z


def nowhere(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    return (np.full(len(x), np.nan),) * 3
