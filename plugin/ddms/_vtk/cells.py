"""This module checks a mesh's cells, and converts VTK's many types to the few that kernels know.

Strips, polylines and poly-vertices are split into simplices, and a cell of a high order keeps only
its corners. Where all cells already have one known type, their corners are not copied.
"""

from typing import Any

import numpy as np

from ddms._input import cells as lists
from ddms._vtk.arrays import to_indices, to_numpy
from ddms_kernels.arrays import Array, runs
from ddms_kernels.mesh import cells as kinds
from ddms_kernels.mesh.cells import Cells

_EMPTY, _POLY_VERTEX, _POLY_LINE, _STRIP, _QUADRATIC_POLYGON = 0, 2, 4, 6, 36
# A cell of one of these types is a chain of simplices. Each run of this many consecutive corners is
# one simplex.
_CHAINS = {_POLY_VERTEX: 1, _POLY_LINE: 2, _STRIP: 3}
# [linear type] -> its number of corners, and the types of its quadratic, Lagrange and Bézier forms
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
    """Return a mesh's cells in the kernels' form, grouped by type. Warnings go into `warnings`.

    `is_kept` has a bool for each cell, or is None to keep them all. Cells without points are
    dropped. The types and the values of the cell arrays are checked here, since VTK and its readers
    check neither.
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
    """Return the types that occur, in ascending order. Counting bytes is faster than sorting."""
    return np.flatnonzero(np.bincount(types)) if types.dtype == np.uint8 else np.unique(types)


def _lists_in(array: Any, what: str) -> tuple[Array, Array]:
    """Return the connectivity and the offsets of a vtkCellArray.

    List i is `entries[starts[i] : starts[i + 1]]`. Raise ValueError, naming the lists `what`, if
    the offsets descend or lie outside the entries.
    """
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
    """Return the VTK array that has the type of each cell of an unstructured grid."""
    is_recent = hasattr(grid.GetCells(), "IsStorageFixedSize")  # VTK has this method from 9.6 on.
    return grid.GetCellTypes() if is_recent else grid.GetCellTypesArray()


def _cell_arrays(dataset: Any) -> list[tuple[Any, Array]]:
    """Return each non-empty vtkCellArray of a mesh, with an array of the types of its cells.

    An unstructured grid has one such array, and polydata has up to four.
    """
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
    """Return cells of the VTK type `kind`, which is not the polyhedron, in the kernels' form.

    Cell i has `sizes[i]` entries of `corners`, from `firsts[i]` on. Cells of a high order add a
    warning to `warnings`.
    """
    if kind in _CHAINS:
        parts = np.maximum(sizes - _CHAINS[kind] + 1, 1)
        firsts, sizes = runs(firsts, parts), np.minimum(sizes, _CHAINS[kind]).repeat(parts)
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
        corners = corners[runs(firsts, sizes)]
    width = int(sizes[0])
    if (width <= 3 or kind == kinds.TETRA) and (sizes == width).all():
        return lists.simplices(corners.reshape(-1, width))
    return lists.new_cells(
        corners, np.append(0, sizes.cumsum()), np.full(len(sizes), kind, np.int64)
    )


def _polyhedra(dataset: Any, rows: Array) -> Cells:
    """Return the polyhedra with the cell indices `rows`, in the kernels' form.

    Each lists the corners of one face after another, and a face's last corner has its bits
    inverted.
    """
    stream, firsts, sizes, counts = faces_of(dataset, rows)
    if counts.min() < 1 or sizes.min() < 1:
        raise ValueError(_NO_FACES)
    corners, ends = stream[runs(firsts, sizes)], sizes.cumsum()
    lists.require_in_range(corners, dataset.GetNumberOfPoints())
    corners[ends - 1] = ~corners[ends - 1]
    starts = np.append(0, ends[counts.cumsum() - 1])
    return lists.new_cells(corners, starts, np.full(len(rows), kinds.POLYHEDRON, np.int64))


def faces_of(dataset: Any, rows: Array) -> tuple[Array, Array, Array, Array]:
    """Return the faces of the polyhedra with the cell indices `rows`, one cell after another.

    The four arrays are a list of point indices, the start of each face in that list, the size of
    each face, and each cell's number of faces.
    """
    if not hasattr(dataset, "GetPolyhedronFaces"):  # VTK has this method from 9.4 on.
        return _faces_in_stream(dataset.GetFaces(), dataset.GetFaceLocations(), rows)
    faces, cells = dataset.GetPolyhedronFaces(), dataset.GetPolyhedronFaceLocations()
    if faces is None or cells is None or not faces.GetNumberOfCells():
        raise ValueError(_NO_FACES)
    (points, starts), (numbers, cell_starts) = (
        _lists_in(faces, "faces"),
        _lists_in(cells, "polyhedra"),
    )
    if rows.max() >= len(cell_starts) - 1:
        raise ValueError(lists.BAD_FACES)
    counts = np.diff(cell_starts)[rows]
    chosen = numbers[runs(cell_starts[rows], counts)]
    if ((chosen < 0) | (chosen >= len(starts) - 1)).any():
        raise ValueError(lists.BAD_FACES)
    return points, starts[chosen], np.diff(starts)[chosen], counts


def _faces_in_stream(faces: Any, locations: Any, rows: Array) -> tuple[Array, Array, Array, Array]:
    """Return what `faces_of` does, from the face stream that VTK has before version 9.4."""
    if faces is None or locations is None:
        raise ValueError(_NO_FACES)
    stream, starts = to_indices(faces, "faces"), to_indices(locations, "locations of faces")
    if rows.max() >= len(starts):
        raise ValueError(lists.BAD_FACES)
    heads, counts, _ = lists.faces_in_stream(stream, starts[rows])
    if counts.min() < 1 or stream[heads].min() < 1:
        raise ValueError(_NO_FACES)
    return stream, heads + 1, stream[heads], counts
