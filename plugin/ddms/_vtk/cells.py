"""VTK's many types of cell, as the few that the kernels know. Those are not copied."""

from typing import Any

import numpy as np

from ddms._input import cells as lists
from ddms._vtk.arrays import to_indices, to_numpy
from ddms_kernels.arrays import Array
from ddms_kernels.mesh import cells as kinds
from ddms_kernels.mesh.cells import Cells

_EMPTY, _POLY_VERTEX, _POLY_LINE, _STRIP, _QUADRATIC_POLYGON = 0, 2, 4, 6, 36
# Every run of so many corners of these is a simplex.
_CHAINS = {_POLY_VERTEX: 1, _POLY_LINE: 2, _STRIP: 3}
# The number of corners of each linear type, and its quadratic, Lagrange and Bézier forms.
_LINEAR = {
    kinds.VERTEX: (1, ()),
    kinds.LINE: (2, (21, 35, 68, 75)),
    kinds.TRIANGLE: (3, (22, 34, 69, 76)),
    kinds.PIXEL: (4, ()),
    kinds.QUAD: (4, (23, 28, 30, 70, 77)),
    kinds.TETRA: (4, (24, 71, 78)),
    kinds.VOXEL: (8, ()),
    kinds.HEXAHEDRON: (8, (25, 29, 33, 72, 79)),
    kinds.WEDGE: (6, (26, 31, 32, 73, 80)),
    kinds.PYRAMID: (5, (27, 37, 74, 81)),
    kinds.PENTAGONAL_PRISM: (10, ()),
    kinds.HEXAGONAL_PRISM: (12, ()),
}
_LINEAR_OF = {form: kind for kind, (_, forms) in _LINEAR.items() for form in (kind, *forms)}
_HIGH_ORDER = "the mesh has cells of a high order: only the values at their corners count"
_NO_FACES = "the mesh is damaged: a polyhedron has no faces, or a face has no points"


def cells_of(dataset: Any, is_kept: Array | None, warnings: set[str]) -> Cells:
    """The data set's cells, or those that `is_kept` marks, checked for the kernels.

    VTK and its readers check neither the types of these arrays nor their values.
    """
    found, first = [], 0
    for array, types in _cell_arrays(dataset):
        corners, starts = _lists_in(array, "cells")
        sizes = np.diff(starts)
        if types.shape != sizes.shape or types.dtype.kind not in "iu":
            raise ValueError("the mesh is damaged: it does not have one type for each cell")
        lists.require_in_range(corners, dataset.GetNumberOfPoints())
        if sizes.min() == 0 and (types[sizes == 0] == kinds.POLYHEDRON).any():
            raise ValueError(_NO_FACES)  # VTK's readers empty a polyhedron whose faces they miss.
        is_wanted = sizes > 0 if is_kept is None else is_kept[first:][: len(sizes)] & (sizes > 0)
        first += len(sizes)
        is_uniform = types.min() == types.max()
        for kind in (types[:1] if is_uniform else _distinct(types)).tolist():
            is_chosen = is_wanted if is_uniform else is_wanted & (types == kind)
            rows: Any = slice(None) if is_chosen.all() else np.flatnonzero(is_chosen)
            if kind == kinds.POLYHEDRON and is_chosen.any():
                found.append(_polyhedra(dataset, np.flatnonzero(is_chosen)))
            elif kind != _EMPTY and is_chosen.any():
                found.append(_of_one_type(kind, corners, starts[:-1][rows], sizes[rows], warnings))
    return lists.joined_cells(found)


def _distinct(types: Array) -> Array:
    """The types that occur, in ascending order. Counting bytes is faster than sorting them."""
    return np.flatnonzero(np.bincount(types)) if types.dtype == np.uint8 else np.unique(types)


def _lists_in(array: Any, what: str) -> tuple[Array, Array]:
    """The entries of a vtkCellArray's lists, and offsets that ascend within those entries."""
    entries = to_indices(array.GetConnectivityArray(), f"entries of {what}")
    starts = to_indices(array.GetOffsetsArray(), f"offsets of {what}")
    if (
        not len(starts)
        or starts[0] < 0
        or starts[-1] > len(entries)
        or (starts[1:] < starts[:-1]).any()
    ):
        raise ValueError(f"the mesh is damaged: its offsets of {what} do not fit their entries")
    return entries[: starts[-1]], starts


def cell_types(grid: Any) -> Any:
    """VTK's array of the type of each cell of an unstructured grid."""
    is_recent = hasattr(grid.GetCells(), "IsStorageFixedSize")  # From VTK 9.6 on.
    return grid.GetCellTypes() if is_recent else grid.GetCellTypesArray()


def _cell_arrays(dataset: Any) -> list[tuple[Any, Array]]:
    """Those that have cells, each with their types."""
    if not dataset.GetNumberOfCells():
        return []
    if dataset.IsA("vtkUnstructuredGrid"):
        types = cell_types(dataset)
        return [(dataset.GetCells(), np.empty(0) if types is None else to_numpy(types))]
    arrays = dataset.GetVerts(), dataset.GetLines(), dataset.GetPolys(), dataset.GetStrips()
    return [
        (array, np.full(array.GetNumberOfCells(), kind, np.uint8))
        for array, kind in zip(
            arrays, (_POLY_VERTEX, _POLY_LINE, kinds.POLYGON, _STRIP), strict=True
        )
        if array.GetNumberOfCells()
    ]


def _of_one_type(
    kind: int, corners: Array, firsts: Array, sizes: Array, warnings: set[str]
) -> Cells:
    if kind in _CHAINS:
        parts = np.maximum(sizes - _CHAINS[kind] + 1, 1)
        firsts, sizes = lists.runs(firsts, parts), np.minimum(sizes, _CHAINS[kind]).repeat(parts)
        kind = int(kinds.SIMPLEX_OF_SIZE[_CHAINS[kind]])
    elif kind == _QUADRATIC_POLYGON:
        warnings.add(_HIGH_ORDER)
        kind, sizes = kinds.POLYGON, (sizes + 1) // 2
    elif kind in _LINEAR_OF:
        size, is_linear = _LINEAR[_LINEAR_OF[kind]][0], kind in _LINEAR
        if sizes.min() < size or (is_linear and sizes.max() > size):
            raise ValueError(
                f"the mesh is damaged: a cell of type {kind} has a wrong number of points"
            )
        if not is_linear:
            warnings.add(_HIGH_ORDER)
            kind, sizes = _LINEAR_OF[kind], np.full(len(sizes), size, np.int64)
    elif kind != kinds.POLYGON:
        raise TypeError(
            f"cells of VTK's type {kind} have no fixed faces: apply Tetrahedralize first"
        )
    if sizes.sum() != len(corners) or (np.diff(firsts) != sizes[:-1]).any():
        corners = corners[lists.runs(firsts, sizes)]
    width = int(sizes[0])
    if (width <= 3 or kind == kinds.TETRA) and (sizes == width).all():
        return lists.simplices(corners.reshape(-1, width))
    return lists.new_cells(
        corners, np.append(0, sizes.cumsum()), np.full(len(sizes), kind, np.int64)
    )


def _polyhedra(dataset: Any, rows: Array) -> Cells:
    """The cells of these rows, which are polyhedra, each as the rings of its faces."""
    stream, firsts, sizes, counts = faces_of(dataset, rows)
    if counts.min() < 1 or sizes.min() < 1:
        raise ValueError(_NO_FACES)
    corners, ends = stream[lists.runs(firsts, sizes)], sizes.cumsum()
    lists.require_in_range(corners, dataset.GetNumberOfPoints())
    corners[ends - 1] = ~corners[ends - 1]
    starts = np.append(0, ends[counts.cumsum() - 1])
    return lists.new_cells(corners, starts, np.full(len(rows), kinds.POLYHEDRON, np.int64))


def faces_of(dataset: Any, rows: Array) -> tuple[Array, Array, Array, Array]:
    """The faces of the polyhedra in these rows, one cell after another.

    Returns a list of points, the start and the size of each face in it, and each cell's number of
    faces.
    """
    if not hasattr(dataset, "GetPolyhedronFaces"):  # Before VTK 9.4.
        return _faces_in_stream(dataset.GetFaces(), dataset.GetFaceLocations(), rows)
    faces, cells = dataset.GetPolyhedronFaces(), dataset.GetPolyhedronFaceLocations()
    if faces is None or cells is None or not faces.GetNumberOfCells():
        raise ValueError(_NO_FACES)
    (points, starts), (numbers, places) = _lists_in(faces, "faces"), _lists_in(cells, "polyhedra")
    if rows.max() >= len(places) - 1:
        raise ValueError(lists.BAD_FACES)
    counts = np.diff(places)[rows]
    chosen = numbers[lists.runs(places[rows], counts)]
    if ((chosen < 0) | (chosen >= len(starts) - 1)).any():
        raise ValueError(lists.BAD_FACES)
    return points, starts[chosen], np.diff(starts)[chosen], counts


def _faces_in_stream(faces: Any, locations: Any, rows: Array) -> tuple[Array, Array, Array, Array]:
    """As `faces_of`, from VTK's older layout."""
    if faces is None or locations is None:
        raise ValueError(_NO_FACES)
    stream, starts = to_indices(faces, "faces"), to_indices(locations, "locations of faces")
    if rows.max() >= len(starts):
        raise ValueError(lists.BAD_FACES)
    heads, counts, _ = lists.faces_in_stream(stream, starts[rows])
    if counts.min() < 1 or stream[heads].min() < 1:
        raise ValueError(_NO_FACES)
    return stream, heads + 1, stream[heads], counts
