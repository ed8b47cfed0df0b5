"""The edges and faces of polygons and polyhedra, as *mentions*: one cell has one edge or face.

A face's mention also stands for its two edges at its highest vertex. A ring that meets itself falls
into simple loops, so a cell that has collapsed counts as what is left of it.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.cells import point_at
from ddms_kernels.pairing.complex import NONE

# `one` and `other` are the neighbours of the highest vertex. An edge has only the first.
MENTION = np.dtype(
    [(name, np.int32) for name in ("vertex", "one", "other", "ring", "cell", "is_facet")],
    align=True,
)
MESH_CELL = np.dtype(
    [
        ("signature", np.int64),  # A hash of its vertices, and unless a simplex of its facets.
        ("vertices", np.int32, 4),  # The highest. Those of a simplex follow, and then NONE.
        ("is_top", np.int32),  # Also false for one that is repeated, or has a missing point.
        ("free", np.int32),  # The last three are for `gradient`.
        ("facets", np.int32),
        ("next", np.int32),
    ],
    align=True,
)
SIZES = np.dtype([(name, np.int64) for name in ("cells", "mentions", "rings")], align=True)


class Shapes(NamedTuple):
    """A tile's cells in terms of its vertices."""

    dimension: int
    present: int  # The vertices from here on are missing points.
    cells: Array  # Of MESH_CELL. A polygon's further loops come after all the tile's cells.
    tiles: Array  # [cell]
    mentions: Array
    rings: Array  # For each face of over three corners: how many follow, from `one` to `other`.
    sizes: Array  # One record: how much of three of those arrays is in use.


class Walk(NamedTuple):
    loop: Array  # The vertices of the ring in hand.
    places: Array  # [vertex] -> its place in `loop`, if it is there
    last_cell: Array  # [vertex] -> the last polyhedron that had it


@inline
def start_cell(shapes: Shapes, cell: Any, dimension: int, highest: int, signature: int) -> None:
    cell["signature"], cell["vertices"][0] = signature, highest
    cell["is_top"] = (dimension == shapes.dimension) & (highest < shapes.present)
    cell["free"], cell["facets"], cell["next"] = 0, 0, NONE


@inline
def list_rings(
    shapes: Shapes, walk: Walk, cell: int, corners: Array, vertex_of: Array, is_solid: bool
) -> bool:
    """Returns False for a polyhedron that is not closed.

    Hashes of its edges, and of its faces, tell whether these cancel modulo 2.
    """
    depth, polygon, at, ends_ring = 0, cell, 0, False
    all_edges = all_faces = signature = highest = vertices = longest = 0
    start_cell(shapes, shapes.cells[cell], 0, 0, 0)
    while at < len(corners) or ends_ring:
        if ends_ring:  # What is left in hand is the last loop.
            loop, depth, ends_ring = walk.loop[:depth], 0, False
        else:
            loop, depth = _walk_to(walk, depth, wide(vertex_of[unsigned(point_at(corners, at))]))
            ends_ring, at = corners[at] < 0 or at + 1 == len(corners), at + 1
        if len(loop) == 2:
            _mention_edge(shapes, cell, loop[0], loop[1], False)
        elif len(loop) > 2 and shapes.dimension == 2:
            _list_polygon(shapes, _spare_cell(shapes, cell) if polygon == NONE else cell, loop)
            polygon = NONE
        elif len(loop) > 2:
            edges = _list_face(shapes, cell, loop)
            all_edges, all_faces = all_edges ^ edges, all_faces ^ scrambled(edges)
            longest = max(longest, len(loop))
            for vertex in loop:
                is_new = walk.last_cell[vertex] != cell
                signature += scrambled(wide(vertex)) * is_new
                vertices += is_new
                walk.last_cell[vertex], highest = cell, max(highest, vertex)
    if is_solid and all_faces:
        is_simplex = vertices == 4 and longest == 3
        start_cell(shapes, shapes.cells[cell], 3, highest, signature + all_faces * (not is_simplex))
    return not (is_solid and all_edges)


@inline
def _walk_to(walk: Walk, depth: int, vertex: int) -> tuple[Array, int]:
    """Go on to a ring's next corner. Returns the loop that this closes, if any, and the depth."""
    place = wide(walk.places[unsigned(vertex)])
    if place < depth and walk.loop[unsigned(place)] == vertex:
        return walk.loop[place:depth], place + 1
    walk.loop[unsigned(depth)], walk.places[unsigned(vertex)] = vertex, depth
    return walk.loop[0:0], depth + 1


@inline
def _spare_cell(shapes: Shapes, cell: int) -> int:
    spare = shapes.sizes[0]["cells"]
    shapes.sizes[0]["cells"], shapes.tiles[spare] = spare + 1, shapes.tiles[cell]
    return spare


@inline
def _mention(shapes: Shapes, cell: int, vertex: int, one: int, other: int, is_facet: bool) -> Any:
    mention = shapes.mentions[unsigned(shapes.sizes[0]["mentions"])]
    shapes.sizes[0]["mentions"] += 1
    mention["vertex"], mention["one"], mention["other"] = vertex, one, other
    mention["ring"], mention["cell"], mention["is_facet"] = NONE, cell, is_facet
    return mention


@inline
def _mention_edge(shapes: Shapes, cell: int, one: int, other: int, is_facet: bool) -> None:
    _mention(shapes, cell, max(one, other), min(one, other), NONE, is_facet)


@inline
def _hash_of_edge(one: int, other: int) -> int:
    return scrambled(wide(max(one, other)) << 32 | min(one, other))


@inline
def _list_polygon(shapes: Shapes, cell: int, loop: Array) -> None:
    """A loop of a surface, where it is a top cell."""
    signature = highest = 0
    for i in range(len(loop)):
        _mention_edge(shapes, cell, loop[i - 1], loop[i], True)
        signature, highest = signature + scrambled(wide(loop[i])), max(highest, loop[i])
        signature += _hash_of_edge(loop[i - 1], loop[i]) * (len(loop) > 3)
    start_cell(shapes, shapes.cells[cell], 2, highest, signature)


@inline
def _list_face(shapes: Shapes, cell: int, loop: Array) -> int:
    """A loop of a volume. Returns a hash of its edges."""
    size, top, edges, start = len(loop), 0, 0, shapes.sizes[0]["rings"]
    for i in range(size):
        top = i if loop[i] > loop[top] else top
        edges ^= _hash_of_edge(loop[i - 1], loop[i])
    way = 1 if loop[top + 1 - size] > loop[top - 1] else -1
    ring, at = shapes.rings[start : start + size], top
    ring[0] = size - 1
    for i in range(1, size):
        at += way
        ring[i] = loop[at - size if at >= size else at]
        if i > 1:
            _mention_edge(shapes, cell, ring[i - 1], ring[i], False)
    mention = _mention(shapes, cell, loop[top], ring[1], ring[size - 1], True)
    if size > 3:
        mention["ring"], shapes.sizes[0]["rings"] = start, start + size
    return edges
