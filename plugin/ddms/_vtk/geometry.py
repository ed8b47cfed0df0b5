"""Where a grid's points lie in space. Only this differs between the three kinds of grid."""

from typing import Any

import numpy as np

from ddms._grid.box import Box
from ddms._grid.source import Placement
from ddms._parallel.team import Team
from ddms._vtk.arrays import to_numpy
from ddms._vtk.ghosts import over_corners
from ddms_kernels.arrays import Array


def placement(team: Team, dataset: Any, piece: Box, whole: Box, cells: bool) -> Placement | None:
    """Collective. The boxes are extents of points. None for a grid that lists its points."""
    described = [d for d in team.allgather(_describe(dataset, piece)) if d is not None]
    centred = [cells and n > 1 for n in whole.shape]
    if described[0][0] == "image":
        _, origin, matrix = described[0]
        return _image(origin, matrix, np.add(whole.low, np.multiply(0.5, centred)))
    if described[0][0] == "rectilinear":
        return _rectilinear([d[1:] for d in described], whole, centred)
    return None


def listed_points(dataset: Any, piece: Box, cells: bool) -> Array | None:
    if not dataset.IsA("vtkStructuredGrid"):
        return None
    if dataset.GetNumberOfPoints() != piece.volume:
        raise ValueError(f"the grid has {dataset.GetNumberOfPoints():,} of {piece.volume:,} points")
    points = to_numpy(dataset.GetPoints().GetData()).reshape(*piece.shape, 3)
    return over_corners(lambda a, b: (a + b) / 2, points) if cells else points


def _describe(dataset: Any, piece: Box) -> tuple[Any, ...] | None:
    if not piece.volume:
        return None
    if dataset.IsA("vtkImageData"):
        direction = dataset.GetDirectionMatrix()
        matrix = [[direction.GetElement(row, column) for column in range(3)] for row in range(3)]
        return "image", dataset.GetOrigin(), np.multiply(matrix, dataset.GetSpacing())
    if dataset.IsA("vtkRectilinearGrid"):
        axes = dataset.GetZCoordinates(), dataset.GetYCoordinates(), dataset.GetXCoordinates()
        if tuple(axis.GetNumberOfTuples() for axis in axes) != piece.shape:
            raise ValueError("the grid's coordinates do not match its extent")
        return "rectilinear", piece, [np.array(to_numpy(axis)) for axis in axes]
    return ("structured",)


def _image(origin: Any, matrix: Array, corner: Array) -> Placement:
    def place(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
        index = x + corner[2], y + corner[1], z + corner[0]
        return tuple(
            sum((step * i for step, i in zip(row, index, strict=True) if step), start)
            for start, row in zip(origin, matrix, strict=True)
        )

    return place


def _rectilinear(pieces: list[Any], whole: Box, centred: list[bool]) -> Placement:
    axes: list[Array] = [np.empty(n) for n in whole.shape]
    for piece, coordinates in pieces:
        for axis, span, part in zip(axes, piece.within(whole), coordinates, strict=True):
            axis[span] = part
    axes = [(a[:-1] + a[1:]) / 2 if mid else a for a, mid in zip(axes, centred, strict=True)]
    return lambda z, y, x: (axes[2][x], axes[1][y], axes[0][z])
