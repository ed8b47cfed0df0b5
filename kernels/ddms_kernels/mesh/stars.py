"""The lower stars of a tile: for each vertex, the cells that have an edge or a face in its star.

A star is stored as a list of *entries*. A simplex has an entry at each of its vertices but the
lowest. Any other cell has an entry for each of its incidences, which `rings` defines.

The stars are stored in the order of the points, and are best visited in that order: neighbours in
space then stay in the cache, and give the processor similar branches to predict.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.cells import POLYHEDRON, TETRA
from ddms_kernels.mesh.extraction import TileCells
from ddms_kernels.mesh.rings import (
    INCIDENCE,
    MESH_CELL,
    SIZES,
    Shapes,
    Walk,
    list_rings,
    start_cell,
)
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.scratch import Scratch

# A simplex has the entry `cell << 2 | position`, where the position is that of the star's vertex
# among the simplex's vertices, counted from the highest. An incidence has its index in the high
# bits, and BY_INCIDENCE in the low two.
BY_INCIDENCE = 3


class Stars(NamedTuple):
    """The cells of a tile, and the entries of the lower star of each of its points."""

    shapes: Shapes
    vertex_of: Array  # [point] -> its vertex
    starts: Array  # [point] -> where its entries start. One more element ends the last star.
    entries: Array  # Within each star, the entries are in the order of the cells.


def lower_stars(
    scratch: Scratch, tile: TileCells, vertex_of: Array, dimension: int, present: int
) -> Stars:
    """Return the lower stars of all the tile's points, in arrays that belong to the scratch.

    `vertex_of` gives the vertex of each point, and `dimension` is that of the mesh. The vertices
    from `present` on are missing points. Raises ValueError if a polyhedron is not closed.
    """
    vertices, cells, corners = len(vertex_of), len(tile.types), len(tile.corners)
    shapes = Shapes(
        dimension,
        present,
        scratch.array("mesh cells", MESH_CELL, cells + corners // 3),
        scratch.array("tiles of cells", np.int32, cells + corners // 3),
        scratch.array("incidences", INCIDENCE, corners),
        scratch.array("rings", np.int32, 2 * corners),
        np.array([(cells, 0, 0)], SIZES),
    )
    shapes.tiles[:cells] = tile.tiles
    walk = Walk(*(np.full(vertices, filler, np.int32) for filler in (0, 0, NONE)))
    counts, ends = np.zeros(vertices + 1, np.int32), scratch.array("ends", np.int32, cells)
    if not _list_cells(tile, vertex_of, shapes, walk, counts, ends):
        raise ValueError("a polyhedron is not closed: one of its edges has an odd number of faces")
    shapes = shapes._replace(cells=shapes.cells[: shapes.sizes[0]["cells"]])
    entries = scratch.array("entries", np.int32, corners + 1)[: corners + 1]
    stars = Stars(shapes, vertex_of, np.empty(vertices + 1, np.int32), entries)
    _file_cells(stars, counts, ends[:cells])
    return stars


def drop_repeats(cells: Array) -> None:
    """Clear `is_top` in each top cell that has the same boundary as an earlier one.

    `cells` holds MESH_CELL records. Any matching that they hold is reset too.

    Cells that merely have the same vertices do not count as duplicates. All tiles must agree on the
    duplicates, and a tile only notices those that share a facet.
    """
    tops = np.flatnonzero(cells["is_top"])
    keys = np.array([cells["signature"][tops], cells["vertices"][tops, 0]])
    order = np.lexsort(keys)
    cells["is_top"][tops[order[1:][(keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)]]] = (
        False
    )
    cells["free"], cells["facets"], cells["next"] = 0, 0, NONE


@kernel
def _list_cells(
    tile: TileCells, vertex_of: Array, shapes: Shapes, walk: Walk, counts: Array, ends: Array
) -> bool:
    """Fill `shapes` from the tile's cells. Return False if a polyhedron is not closed.

    `counts[vertex]` receives the number of the vertex's entries. `ends[cell]` receives the end of
    the cell's incidences in `shapes.incidences`, or NONE for a simplex.
    """
    for cell in range(len(tile.types)):
        start, stop = wide(tile.starts[cell]), wide(tile.starts[cell + 1])
        is_solid = tile.types[cell] == POLYHEDRON
        if not is_solid and stop - start <= 3 + (tile.types[cell] == TETRA):
            _list_simplex(shapes, shapes.cells[cell], tile.corners, start, stop, vertex_of, counts)
            ends[cell] = NONE
        elif list_rings(shapes, walk, cell, tile.corners[start:stop], vertex_of, is_solid):
            ends[cell] = shapes.sizes[0]["incidences"]
        else:
            return False
    for incidence in shapes.incidences[: shapes.sizes[0]["incidences"]]:
        counts[unsigned(incidence["vertex"])] += 1
    return True


@inline
def _list_simplex(
    shapes: Shapes,
    cell: Any,
    corners: Array,
    start: int,
    stop: int,
    vertex_of: Array,
    counts: Array,
) -> None:
    """Fill the record `cell` for the simplex `corners[start:stop]`, and count its entries.

    The record gets the simplex's distinct vertices in descending order, padded with NONE. The
    entries are added to `counts`.
    """
    a = wide(vertex_of[unsigned(corners[unsigned(start)])])
    b = wide(vertex_of[unsigned(corners[unsigned(start + 1)])]) if stop > start + 1 else NONE
    c = wide(vertex_of[unsigned(corners[unsigned(start + 2)])]) if stop > start + 2 else NONE
    d = wide(vertex_of[unsigned(corners[unsigned(start + 3)])]) if stop > start + 3 else NONE
    a, b, c, d = max(a, b), min(a, b), max(c, d), min(c, d)
    a, b, c, d = max(a, c), max(b, d), min(a, c), min(b, d)
    b, c = max(b, c), min(b, c)
    if c == d:
        d = NONE
    if b == c:
        c, d = d, NONE
    if a == b:
        b, c, d = c, d, NONE
    signature = scrambled(a) + scrambled(b) + scrambled(c) + scrambled(d)
    start_cell(shapes, cell, (b != NONE) + (c != NONE) + (d != NONE), a, signature)
    cell["vertices"][1], cell["vertices"][2], cell["vertices"][3] = b, c, d
    for vertex, lower in ((a, b), (b, c), (c, d)):
        if lower != NONE:
            counts[unsigned(vertex)] += 1


@kernel
def _file_cells(stars: Stars, counts: Array, ends: Array) -> None:
    """Fill `stars.starts` and `stars.entries` by a counting sort.

    `counts` and `ends` come from `_list_cells`. Each vertex's count is overwritten with the index
    for its next entry.
    """
    shapes, total, incidence = stars.shapes, 0, 0
    for point in range(len(stars.vertex_of)):
        vertex, stars.starts[point] = unsigned(stars.vertex_of[point]), total
        counts[vertex], total = total, total + counts[vertex]
    stars.starts[len(stars.vertex_of)] = total
    for cell in range(len(ends)):
        vertices = shapes.cells[cell]["vertices"]
        for position in range(3):
            if ends[cell] == NONE and vertices[position + 1] != NONE:
                _file(stars, counts, vertices[position], cell << 2 | position)
        while incidence < ends[cell]:
            _file(
                stars, counts, shapes.incidences[incidence]["vertex"], incidence << 2 | BY_INCIDENCE
            )
            incidence += 1


@inline
def _file(stars: Stars, cursors: Array, vertex: int, entry: int) -> None:
    """Append an entry to a vertex's star at the index `cursors[vertex]`, and advance that index."""
    at = cursors[unsigned(vertex)]
    stars.entries[unsigned(at)], cursors[unsigned(vertex)] = entry, at + 1


@inline
def lower_ends(shapes: Shapes, entry: int) -> tuple[int, int, int]:
    """Return the lower ends of the one to three edges that an entry gives its vertex.

    The tuple is padded with NONE.
    """
    position = entry & 3
    if position == BY_INCIDENCE:
        incidence = shapes.incidences[unsigned(entry >> 2)]
        return wide(incidence["one"]), wide(incidence["other"]), NONE
    vertices = shapes.cells[unsigned(entry >> 2)]["vertices"]
    c, d = wide(vertices[unsigned(min(position + 2, 3))]), wide(vertices[3])
    return wide(vertices[unsigned(position + 1)]), c | -wide(position > 1), d | -wide(position > 0)
