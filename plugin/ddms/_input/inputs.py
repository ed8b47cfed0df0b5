"""A rank's input: its pieces of a grid or a mesh, and the geometry that places them in space."""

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
    """These are the fields that the inputs of grids and of meshes have in common."""

    pieces: list[Piece]
    _: KW_ONLY
    name: str = ""
    field_data: Any = None  # This vtkFieldData, if any, is passed on to the outputs.
    # These are this rank's warnings. Reading the values may add to them.
    warnings: set[str] = field(default_factory=set)
    # On a grid this may also be "cells". The centres of the cells are then the field's points.
    association: str = "points"
    # If the array has several components, this names the chosen one, as in "_0" or "_Magnitude".
    component_suffix: str = ""

    @property
    def full_name(self) -> str:
        """Return the name of the field's array, with that of its component if it has several."""
        return self.name and self.name + self.component_suffix

    @property
    def id_limit(self) -> int | None:
        """Return a number above every point's id, or None if that is not known beforehand."""
        return None

    @property
    def locate(self) -> Callable[[Array], Array] | None:
        """Return a function from ids to [point, (x, y, z)], or None if the pieces list points."""
        return None


@dataclass(frozen=True)
class GridInput(_Input):
    """A grid input has this rank's pieces, and the shape (z, y, x) of the whole grid."""

    shape: Triple
    place: Placement | None  # This is None if the pieces list their points' coordinates.
    description: Description = field(default_factory=Description)

    @property
    def id_limit(self) -> int | None:
        return math.prod(self.shape)

    @property
    def locate(self) -> Callable[[Array], Array] | None:
        return self._locate if self.place else None

    def _locate(self, ids: Array) -> Array:
        """Return [point, (x, y, z)] for ids, which number the grid's points in C order."""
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
    """A mesh input has this rank's pieces of a mesh, each of shape (1, 1, points).

    Each piece has its own list of cells, which numbers the piece's points from 0.
    """

    cells: list[Cells]
    # [piece] -> its points' global ids. Without ids, the pieces are joined by their coordinates.
    ids: list[Array] | None = None
    data: Any = None  # This is the VTK data object that the mesh came from, if any.
    # [piece] -> the points that VTK's ghost array flags as duplicates
    ghost_points: list[Array] = field(default_factory=list)
    # If True, points with the same coordinates are merged, even within one piece.
    merges_points: bool = False


Input = GridInput | MeshInput


def by_index(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    """Return the indices as coordinates (x, y, z). This is the placement of a bare array."""
    return x, y, z


def nowhere(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
    """Return NaN for every x, y and z. This is the placement of points of unknown position."""
    return (np.full(len(x), np.nan, np.float64),) * 3
