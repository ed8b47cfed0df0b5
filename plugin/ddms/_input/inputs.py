"""A rank's input, with what is needed to place its points in space."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ddms._input.affine import Placement as Placement
from ddms._input.description import Description
from ddms._input.piece import Piece
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.mesh.cells import Cells


@dataclass(frozen=True)
class _Input:
    pieces: list[Piece]
    _: KW_ONLY
    name: str = ""
    field_data: Any = None  # A vtkFieldData to pass on.
    warnings: set[str] = field(default_factory=set)  # This rank's. Reading may add to them.
    association: str = "points"  # Or on a grid "cells", whose centres are then the points.
    component_suffix: str = ""  # Such as _Magnitude, if the array has several components.

    @property
    def id_limit(self) -> int | None:
        """A number above every point's id, or None if that is not known beforehand."""
        return None

    @property
    def locate(self) -> Callable[[Array], Array] | None:
        """A function from ids to [point, (x, y, z)], or None if the pieces list their points."""
        return None


@dataclass(frozen=True)
class GridInput(_Input):
    shape: Triple
    place: Placement | None  # None if the pieces carry their points.
    description: Description = field(default_factory=Description)

    @property
    def id_limit(self) -> int | None:
        return math.prod(self.shape)

    @property
    def locate(self) -> Callable[[Array], Array] | None:
        return self._locate if self.place else None

    def _locate(self, ids: Array) -> Array:
        assert self.place
        line, z = ids // self.shape[2], ids // (self.shape[1] * self.shape[2])
        places = np.empty((len(ids), 3))
        for axis, each in enumerate(
            self.place(z, line - z * self.shape[1], ids - line * self.shape[2])
        ):
            places[:, axis] = each
        return places


@dataclass(frozen=True)
class MeshInput(_Input):
    """Each piece has its points in one row, and its own cells, which number them from 0."""

    cells: list[Cells]
    ids: list[Array] | None = None  # Global ones. Without them, pieces join by their coordinates.
    data: Any = None  # The VTK object that it came from, if any.
    ghost_points: list[Array] = field(default_factory=list)  # Each piece's flagged duplicates.
    merges_points: bool = False  # Whether points at one place are one, even within a piece.


Input = GridInput | MeshInput


def by_index(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    return x, y, z


def nowhere(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    return (np.full(len(x), np.nan, np.float64),) * 3
