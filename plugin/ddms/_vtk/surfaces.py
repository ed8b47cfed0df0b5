"""This module makes the surfaces of the regions' cores, which `_domains.borders` defines.

A region's whole surface goes to the rank that has the region's row. So its normals have no seams,
and depend on neither the tiles nor the ranks.
"""

from typing import Any, NamedTuple

import numpy as np
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkImageData, vtkPolyData
from vtkmodules.vtkFiltersCore import (
    vtkFlyingEdges2D,
    vtkFlyingEdges3D,
    vtkTriangleMeshPointNormals,
)

from ddms._domains.borders import Border, Tracer, joined
from ddms._domains.field import Field
from ddms._parallel.post import all_to_all_objects, query_ranks
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import add_columns, copy_of, to_numpy
from ddms_kernels.arrays import Array

# The regions at an even depth below their roots have the cool colours, and the others the warm.
_COOL = "2f7ed8", "1fb58f", "8e6bd9", "56c8ee", "5fb336", "4450b8", "a5e0b4"
_WARM = "f28e1c", "d93a34", "f2d335", "f08fb0", "a8642e", "ffc48a", "b0305f"
_PALETTE = np.array([[[*bytes.fromhex(c)] for c in half] for half in (_COOL, _WARM)], np.uint8)


class Surfaces(NamedTuple):
    """The surfaces of the regions whose rows this rank has."""

    border: Border
    places: Array  # [vertex, (x, y, z)] -> a coordinate


def contour(image: Array) -> tuple[Array, Array]:
    """Return the border in an image of zeros and ones, as `tile_shapes.Contour` describes it."""
    data, is_solid = vtkImageData(), image.ndim == 3
    data.SetDimensions(*(*image.shape[::-1], 1)[:3])
    data.GetPointData().SetScalars(copy_of("inside", image.reshape(-1)))
    edges = vtkFlyingEdges3D() if is_solid else vtkFlyingEdges2D()
    edges.SetInputData(data)
    edges.SetValue(0, 0.5)
    edges.ComputeScalarsOff()
    if is_solid:
        edges.ComputeNormalsOff()
    edges.Update()
    found = edges.GetOutput()
    if not found.GetNumberOfCells():
        return np.empty((0, image.ndim)), np.empty((0, image.ndim), np.int64)
    cells = to_numpy((found.GetPolys() if is_solid else found.GetLines()).GetConnectivityArray())
    middles = to_numpy(found.GetPoints().GetData())[:, image.ndim - 1 :: -1]
    return middles.copy(order="F"), cells.astype(np.int64).reshape(-1, image.ndim)


def gather_surfaces(field: Field, tracer: Tracer, rows: int) -> Surfaces:
    """Collective. Return the surfaces of this rank's regions, of which there are `rows`."""
    runtime, parcels = field.runtime, []
    lasts = runtime.team.offsets(rows)[1:]
    for tile, border in tracer.borders.items():
        ranks = lasts.searchsorted(border.labels)[border.cells[:, 0]]
        owners = np.flatnonzero(np.bincount(ranks)).tolist()
        for rank in owners:
            part = border.of_cells(ranks == rank) if len(owners) > 1 else border
            parcels.append((rank, (tile, part)))
    arrived = sorted(all_to_all_objects(runtime, parcels), key=lambda parcel: parcel[0])
    border = joined([part for _, part in arrived], field.dimension)
    inner = field.places_of(border.inner)
    outwards = field.places_of(border.outer) - inner
    places = inner + border.shares[:, None] * outwards
    is_oriented = all(runtime.team.allgather(tracer.is_oriented))
    if field.dimension == 3 and not is_oriented:
        first, second, third = (inner + outwards / 2)[border.cells.T]
        normals, ways = np.cross(second - first, third - first), outwards[border.cells].sum(axis=1)
        is_inverted = (normals * ways).sum(axis=1) < 0
        border.cells[is_inverted] = border.cells[is_inverted, ::-1]
    return Surfaces(border, places)


def colours_of(runtime: Runtime, labels: Array, parents: Array) -> Array:
    """Collective. Return [row, (red, green, blue)], such that no region looks like its parent.

    The depths in the tree of parents come from pointer jumping.
    """
    team = runtime.team
    offsets = team.offsets(len(labels))
    # [row] -> an ancestor, or 0 above the root, and the number of steps up to it
    jumps = np.column_stack([parents, parents > 0]).astype(np.int64)
    while any(team.allgather(bool(jumps[:, 0].any()))):
        rows = np.flatnonzero(jumps[:, 0])
        asked, ranks = jumps[rows, 0], offsets[1:].searchsorted(jumps[rows, 0])
        found = query_ranks(runtime, asked, ranks, lambda of: jumps[of - 1 - offsets[team.rank]])
        jumps[rows, 0] = found[:, 0]
        jumps[rows, 1] += found[:, 1]
    return _PALETTE[jumps[:, 1] % 2, (labels - 1) % _PALETTE.shape[1]]


def poly_data(surfaces: Surfaces, columns: dict[str, Array], colours: Array) -> Any:
    """Return the surfaces as a vtkPolyData. The columns and colours have a row for each region.

    The columns become point arrays, and the colours the cell array Colour.
    """
    (border, places), output, cells = surfaces, vtkPolyData(), vtkCellArray()
    count, corners = border.cells.shape
    output.SetPoints(vtkPoints())
    output.GetPoints().SetData(copy_of("Points", places))
    offsets = np.arange(0, corners * count + 1, corners, dtype=np.int64)
    cells.SetData(copy_of("offsets", offsets), copy_of("connectivity", border.cells.reshape(-1)))
    (output.SetVerts, output.SetLines, output.SetPolys)[corners - 1](cells)
    if corners == 3:
        output.GetPointData().SetNormals(_normals(output))
    rows = border.labels - columns["Label"][:1].sum(dtype=np.int64)
    add_columns(output.GetPointData(), {name: each[rows] for name, each in columns.items()})
    add_columns(output.GetCellData(), {"Colour": colours.take(rows[border.cells[:, 0]], axis=0)})
    return output


def _normals(triangles: Any) -> Any:
    """Return the VTK array of the normals at the points of some triangles."""
    if not triangles.GetNumberOfCells():
        return copy_of("Normals", np.zeros((triangles.GetNumberOfPoints(), 3), np.float32))
    normals = vtkTriangleMeshPointNormals()
    normals.SetInputData(triangles)
    normals.Update()
    return normals.GetOutput().GetPointData().GetNormals()
