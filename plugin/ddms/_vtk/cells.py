"""VTK's many types of cell, as the few that the kernels know. Those are not copied."""

from typing import Any

import numpy as np

from ddms._input import cells as lists
from ddms._vtk.arrays import to_numpy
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


def cells_of(dataset: Any, is_kept: Array | None, warnings: set[str]) -> Cells:
    found, first = [], 0
    for array, types in _cell_arrays(dataset):
        corners, starts = to_numpy(array.GetConnectivityArray()), to_numpy(array.GetOffsetsArray())
        sizes = np.diff(starts)
        if (
            len(types) != len(sizes)
            or sizes.min() < 0
            or starts[0] < 0
            or starts[-1] > len(corners)
        ):
            raise ValueError("the mesh is damaged: its cells' offsets do not fit their points")
        corners = corners[: starts[-1]]
        lists.require_in_range(corners, dataset.GetNumberOfPoints())
        is_wanted = sizes > 0 if is_kept is None else is_kept[first:][: len(sizes)] & (sizes > 0)
        first += len(sizes)
        is_uniform = types.min() == types.max()
        for kind in (types[:1] if is_uniform else np.flatnonzero(np.bincount(types))).tolist():
            is_chosen = is_wanted if is_uniform else is_wanted & (types == kind)
            rows: Any = slice(None) if is_chosen.all() else np.flatnonzero(is_chosen)
            if kind == kinds.POLYHEDRON and is_chosen.any():
                found.append(_polyhedra(dataset, np.flatnonzero(is_chosen)))
            elif kind != _EMPTY and is_chosen.any():
                found.append(_of_one_type(kind, corners, starts[:-1][rows], sizes[rows], warnings))
    return lists.joined_cells(found)


def _cell_arrays(dataset: Any) -> list[tuple[Any, Array]]:
    """Those that have cells, each with their types."""
    if not dataset.GetNumberOfCells():
        return []
    if dataset.IsA("vtkUnstructuredGrid"):
        is_recent = hasattr(dataset.GetCells(), "IsStorageFixedSize")  # From VTK 9.6 on.
        types = dataset.GetCellTypes() if is_recent else dataset.GetCellTypesArray()
        return [(dataset.GetCells(), to_numpy(types))]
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
            kind, sizes = _LINEAR_OF[kind], np.full(len(sizes), size)
    elif kind != kinds.POLYGON:
        raise TypeError(
            f"cells of VTK's type {kind} have no fixed faces: apply Tetrahedralize first"
        )
    if sizes.sum() != len(corners) or (np.diff(firsts) != sizes[:-1]).any():
        corners = corners[lists.runs(firsts, sizes)]
    width = int(sizes[0])
    if (width <= 3 or kind == kinds.TETRA) and (sizes == width).all():
        return lists.simplices(corners.reshape(-1, width))
    return lists.new_cells(corners, np.append(0, sizes.cumsum()), np.full(len(sizes), kind))


def _polyhedra(dataset: Any, rows: Array) -> Cells:
    stream, firsts, sizes, counts = _faces_of(dataset, rows)
    if counts.min() < 1 or sizes.min() < 1:
        raise ValueError("the mesh is damaged: a polyhedron has no faces, or a face has no points")
    corners, ends = stream[lists.runs(firsts, sizes)], sizes.cumsum()
    lists.require_in_range(corners, dataset.GetNumberOfPoints())
    corners[ends - 1] = ~corners[ends - 1]
    starts = np.append(0, ends[counts.cumsum() - 1])
    return lists.new_cells(corners, starts, np.full(len(rows), kinds.POLYHEDRON))


def _faces_of(dataset: Any, rows: Array) -> tuple[Array, Array, Array, Array]:
    """A list of points, the start and size of each face in it, and each cell's number of faces."""
    if hasattr(dataset, "GetPolyhedronFaces"):  # From VTK 9.4 on.
        faces, cells = dataset.GetPolyhedronFaces(), dataset.GetPolyhedronFaceLocations()
        starts, places = to_numpy(faces.GetOffsetsArray()), to_numpy(cells.GetOffsetsArray())
        counts = np.diff(places)[rows]
        chosen = to_numpy(cells.GetConnectivityArray())[lists.runs(places[rows], counts)]
        return (
            to_numpy(faces.GetConnectivityArray()),
            starts[chosen],
            np.diff(starts)[chosen],
            counts,
        )
    # Before, a cell is its number of faces, and each face its number of points and then those.
    stream, at = to_numpy(dataset.GetFaces()), to_numpy(dataset.GetFaceLocations())[rows]
    counts, at = stream[at], at + 1
    heads = np.empty(counts.sum(), np.int64)
    first_face = counts.cumsum() - counts
    left = np.arange(len(at))
    for face in range(counts.max()):
        left = left[counts[left] > face]
        heads[first_face[left] + face] = at[left]
        at[left] += stream[at[left]] + 1
    return stream, heads + 1, stream[heads], counts
