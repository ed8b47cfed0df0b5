"""This module finds where a grid's points lie in space. The three kinds of grid differ only here.

A piece's *frame* is the few numbers from which all its coordinates follow. An image and a
rectilinear grid have one, whereas a structured grid lists its points. Where a function takes
`cells`, True means that the field is cell data, whose points are the centres of the cells.
"""

from typing import Any

import numpy as np

from ddms._input.box import Box
from ddms._input.inputs import Placement
from ddms._vtk.arrays import to_numpy
from ddms._vtk.ghosts import over_corners
from ddms_kernels.arrays import Array


def frame_of(dataset: Any, outline: Box) -> Any:
    """Return the frame of a grid whose points fill the box `outline`.

    An image's frame is its origin and a matrix whose columns are the steps along x, y and z. A
    rectilinear grid's is a list of its z, y and x coordinates. A structured grid's is None. Raise
    ValueError if the coordinates do not fit the box.
    """
    if dataset.IsA("vtkImageData"):
        direction = dataset.GetDirectionMatrix()
        matrix = [[direction.GetElement(row, column) for column in range(3)] for row in range(3)]
        return dataset.GetOrigin(), np.multiply(matrix, dataset.GetSpacing())
    if dataset.IsA("vtkRectilinearGrid"):
        axes = dataset.GetZCoordinates(), dataset.GetYCoordinates(), dataset.GetXCoordinates()
        if tuple(axis.GetNumberOfTuples() for axis in axes) != outline.shape:
            raise ValueError("the grid's coordinates do not match its extent")
        return [np.array(to_numpy(axis)) for axis in axes]
    if dataset.GetNumberOfPoints() != outline.volume:
        raise ValueError(
            f"the grid has {dataset.GetNumberOfPoints():,} of {outline.volume:,} points"
        )
    return None


def placement(
    kind: str, outlines: list[tuple[Box, Any]], whole: Box, cells: bool
) -> Placement | None:
    """Return the function from the field's indices to coordinates, or None for a structured grid.

    `kind` is the VTK class of the grid. `outlines` has the box of points and the frame of every
    piece, and `whole` is the box of points of the whole grid.
    """
    centred = [cells and n > 1 for n in whole.shape]
    if kind == "vtkImageData":
        origin, matrix = outlines[0][1]
        return _image(origin, matrix, np.add(whole.low, np.multiply(0.5, centred)))
    return _rectilinear(outlines, whole, centred) if kind == "vtkRectilinearGrid" else None


def listed_points(dataset: Any, outline: Box, cells: bool) -> Array | None:
    """Return a structured grid's coordinates as [z, y, x, (x, y, z)], or None for other grids."""
    if not dataset.IsA("vtkStructuredGrid"):
        return None
    points = to_numpy(dataset.GetPoints().GetData()).reshape(*outline.shape, 3)
    return over_corners(lambda a, b: (a + b) / 2, points) if cells else points


def _image(origin: Any, matrix: Array, corner: Array) -> Placement:
    """Return an image's placement. `corner` is VTK's index (z, y, x) of the field's first point."""

    def place(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
        index = x + corner[2], y + corner[1], z + corner[0]
        return tuple(
            sum((step * i for step, i in zip(row, index, strict=True) if step), start)
            for start, row in zip(origin, matrix, strict=True)
        )

    return place


def _rectilinear(outlines: list[Any], whole: Box, centred: list[bool]) -> Placement:
    """Return a rectilinear grid's placement, with its axes joined from those of all pieces.

    Along each axis where `centred` is set, the field's points lie midway between the grid's.
    """
    axes: list[Array] = [np.zeros(n) for n in whole.shape]
    for outline, coordinates in outlines:
        for axis, span, part in zip(axes, outline.within(whole), coordinates, strict=True):
            axis[span] = part
    axes = [(a[:-1] + a[1:]) / 2 if mid else a for a, mid in zip(axes, centred, strict=True)]
    return lambda z, y, x: (axes[2][x], axes[1][y], axes[0][z])
