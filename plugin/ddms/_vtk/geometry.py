"""Where a grid's points lie in space. Only this differs between the three kinds of grid."""

from typing import Any

import numpy as np

from ddms._input.box import Box
from ddms._input.inputs import Placement
from ddms._vtk.arrays import to_numpy
from ddms._vtk.ghosts import over_corners
from ddms_kernels.arrays import Array


def frame_of(dataset: Any, outline: Box) -> Any:
    """An image's origin and steps, a rectilinear grid's axes, or None if the points are listed."""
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
    """From each piece's points and frame. None for a grid that lists its points."""
    centred = [cells and n > 1 for n in whole.shape]
    if kind == "vtkImageData":
        origin, matrix = outlines[0][1]
        return _image(origin, matrix, np.add(whole.low, np.multiply(0.5, centred)))
    return _rectilinear(outlines, whole, centred) if kind == "vtkRectilinearGrid" else None


def listed_points(dataset: Any, outline: Box, cells: bool) -> Array | None:
    if not dataset.IsA("vtkStructuredGrid"):
        return None
    points = to_numpy(dataset.GetPoints().GetData()).reshape(*outline.shape, 3)
    return over_corners(lambda a, b: (a + b) / 2, points) if cells else points


def _image(origin: Any, matrix: Array, corner: Array) -> Placement:
    def place(z: Array, y: Array, x: Array) -> tuple[Array, ...]:
        index = x + corner[2], y + corner[1], z + corner[0]
        return tuple(
            sum((step * i for step, i in zip(row, index, strict=True) if step), start)
            for start, row in zip(origin, matrix, strict=True)
        )

    return place


def _rectilinear(outlines: list[Any], whole: Box, centred: list[bool]) -> Placement:
    axes: list[Array] = [np.zeros(n) for n in whole.shape]
    for outline, coordinates in outlines:
        for axis, span, part in zip(axes, outline.within(whole), coordinates, strict=True):
            axis[span] = part
    axes = [(a[:-1] + a[1:]) / 2 if mid else a for a, mid in zip(axes, centred, strict=True)]
    return lambda z, y, x: (axes[2][x], axes[1][y], axes[0][z])
