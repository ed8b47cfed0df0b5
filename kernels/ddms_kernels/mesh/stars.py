"""A tile's lower stars: for each vertex, the cells that have edges or faces below it.

A simplex is filed under each of its vertices but the lowest. Any other cell is filed by its
mentions. Stars lie in the order of the points, and are best visited in it: neighbours in space then
stay in the cache, and give the processor similar branches.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.cells import POLYHEDRON, TETRA
from ddms_kernels.mesh.extraction import TileCells
from ddms_kernels.mesh.rings import MENTION, MESH_CELL, SIZES, Shapes, Walk, list_rings, start_cell
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.scratch import Scratch

# An *entry* is a cell, and in two more bits the vertex's place in it. Or it is a mention, and this.
MENTIONED = 3


class Stars(NamedTuple):
    shapes: Shapes
    vertex_of: Array  # [point]
    starts: Array  # [point] -> where its entries start. A last one ends them.
    entries: Array  # In the order of the cells.


def lower_stars(
    scratch: Scratch, tile: TileCells, vertex_of: Array, dimension: int, present: int
) -> Stars:
    """`vertex_of` gives the vertex of each of the tile's points. The result lies in the scratch."""
    vertices, cells, corners = len(vertex_of), len(tile.types), len(tile.corners)
    shapes = Shapes(
        dimension,
        present,
        scratch.array("mesh cells", MESH_CELL, cells + corners // 3),
        scratch.array("tiles of cells", np.int32, cells + corners // 3),
        scratch.array("mentions", MENTION, corners),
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
    """Of top cells with the same boundary, only the first stays one. Any matching is undone.

    The same vertices are not enough: all tiles must agree, and each only looks at shared facets.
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
    """Count each vertex's entries. `ends` gets where each cell's mentions end, or else NONE."""
    for cell in range(len(tile.types)):
        start, stop = wide(tile.starts[cell]), wide(tile.starts[cell + 1])
        is_solid = tile.types[cell] == POLYHEDRON
        if not is_solid and stop - start <= 3 + (tile.types[cell] == TETRA):
            _list_simplex(shapes, shapes.cells[cell], tile.corners, start, stop, vertex_of, counts)
            ends[cell] = NONE
        elif list_rings(shapes, walk, cell, tile.corners[start:stop], vertex_of, is_solid):
            ends[cell] = shapes.sizes[0]["mentions"]
        else:
            return False
    for mention in shapes.mentions[: shapes.sizes[0]["mentions"]]:
        counts[unsigned(mention["vertex"])] += 1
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
    """Its distinct vertices are sorted, the highest first."""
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
    """A counting sort. Each vertex's count becomes the place for its next entry."""
    shapes, total, mention = stars.shapes, 0, 0
    for point in range(len(stars.vertex_of)):
        vertex, stars.starts[point] = unsigned(stars.vertex_of[point]), total
        counts[vertex], total = total, total + counts[vertex]
    stars.starts[len(stars.vertex_of)] = total
    for cell in range(len(ends)):
        vertices = shapes.cells[cell]["vertices"]
        for place in range(3):
            if ends[cell] == NONE and vertices[place + 1] != NONE:
                _file(stars, counts, vertices[place], cell << 2 | place)
        while mention < ends[cell]:
            _file(stars, counts, shapes.mentions[mention]["vertex"], mention << 2 | MENTIONED)
            mention += 1


@inline
def _file(stars: Stars, places: Array, vertex: int, entry: int) -> None:
    place = places[unsigned(vertex)]
    stars.entries[unsigned(place)], places[unsigned(vertex)] = entry, place + 1


@inline
def lower_ends(shapes: Shapes, entry: int) -> tuple[int, int, int]:
    """Those of the edges that an entry gives its vertex, and then NONE."""
    place = entry & 3
    if place == MENTIONED:
        mention = shapes.mentions[unsigned(entry >> 2)]
        return wide(mention["one"]), wide(mention["other"]), NONE
    vertices = shapes.cells[unsigned(entry >> 2)]["vertices"]
    c, d = wide(vertices[unsigned(min(place + 2, 3))]), wide(vertices[3])
    return wide(vertices[unsigned(place + 1)]), c | -wide(place > 1), d | -wide(place > 0)
