"""The edges and faces of polygons and polyhedra, listed as incidences.

An *incidence* records that one cell has one edge or one face. It belongs to the highest vertex of
that edge or face. The incidence of a face also stands for the face's two edges at that vertex.

A ring that visits a vertex twice is split into simple *loops*, so a degenerate cell counts as
whatever is left of it.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.cells import point_at
from ddms_kernels.pairing.complex import NONE

# `vertex` is the highest vertex of the edge or face, and `one` and `other` are its neighbours
# there. An edge has NONE for `other`. `ring` is where a face starts in `Shapes.rings`, or NONE for
# an edge or a triangle.
INCIDENCE = np.dtype(
    [(name, np.int32) for name in ("vertex", "one", "other", "ring", "cell", "is_facet")],
    align=True,
)
MESH_CELL = np.dtype(
    [
        # The signature is a hash of the cell's vertices, and of its facets too unless it is a
        # simplex.
        ("signature", np.int64),
        # The highest vertex comes first. A simplex has its other vertices next, padded with NONE.
        ("vertices", np.int32, 4),
        # A duplicate, or a cell with a missing point, does not count as a top cell.
        ("is_top", np.int32),
        # The last three fields are for `gradient`. `free` counts the cell's free facets, and
        # `facets` is the XOR of their indices. `next` is NONE at first, and then the origin of the
        # next cell on the V-path up, or the code of a critical cell.
        ("free", np.int32),
        ("facets", np.int32),
        ("next", np.int32),
    ],
    align=True,
)
SIZES = np.dtype([(name, np.int64) for name in ("cells", "incidences", "rings")], align=True)


class Shapes(NamedTuple):
    """A tile's cells, in terms of its vertices."""

    dimension: int
    present: int  # The vertices from this one on are missing points.
    # [cell] -> its MESH_CELL record. If a polygon splits into several loops, the further ones come
    # after all the tile's cells.
    cells: Array
    tiles: Array  # [cell] -> the tile that it belongs to
    incidences: Array  # [incidence] -> its INCIDENCE record
    # Each face with more than three corners has a count here, followed by that many vertices: all
    # but its highest, in order from `one` to `other`.
    rings: Array
    sizes: Array  # This one record says how much of `cells`, `incidences` and `rings` is in use.


class Walk(NamedTuple):
    """The buffers with which `list_rings` splits rings into simple loops."""

    loop: Array  # This holds the vertices of the path along the current ring.
    index_of: Array  # [vertex] -> its index in `loop`, if it is there
    last_cell: Array  # [vertex] -> the last polyhedron that had it


@inline
def start_cell(shapes: Shapes, cell: Any, dimension: int, highest: int, signature: int) -> None:
    """Initialise the MESH_CELL record `cell` as unmatched. `highest` is its highest vertex."""
    cell["signature"], cell["vertices"][0] = signature, highest
    cell["is_top"] = (dimension == shapes.dimension) & (highest < shapes.present)
    cell["free"], cell["facets"], cell["next"] = 0, 0, NONE


@inline
def list_rings(
    shapes: Shapes, walk: Walk, cell: int, corners: Array, vertex_of: Array, is_solid: bool
) -> bool:
    """Write the record and the incidences of a polygon or a polyhedron to `shapes`.

    Returns False for a polyhedron that is not closed, and else True. A hash of the edges tells
    whether they cancel modulo 2, as they do in a closed polyhedron. A hash of the faces tells
    whether those cancel too, in which case the polyhedron is flat and is not a top cell.
    """
    depth, polygon, at, ends_ring = 0, cell, 0, False
    all_edges = all_faces = signature = highest = vertices = longest = 0
    start_cell(shapes, shapes.cells[cell], 0, 0, 0)
    while at < len(corners) or ends_ring:
        if ends_ring:  # The rest of the path is the ring's last loop.
            loop, depth, ends_ring = walk.loop[:depth], 0, False
        else:
            loop, depth = _walk_to(walk, depth, wide(vertex_of[unsigned(point_at(corners, at))]))
            ends_ring, at = corners[at] < 0 or at + 1 == len(corners), at + 1
        if len(loop) == 2:
            _add_edge_incidence(shapes, cell, loop[0], loop[1], False)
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
    """Extend the path `walk.loop[:depth]` to a ring's next vertex.

    Returns the loop that this step closes, which is empty if the vertex is not on the path, and the
    new length of the path. A loop that closes is cut off the path.
    """
    index = wide(walk.index_of[unsigned(vertex)])
    if index < depth and walk.loop[unsigned(index)] == vertex:
        return walk.loop[index:depth], index + 1
    walk.loop[unsigned(depth)], walk.index_of[unsigned(vertex)] = vertex, depth
    return walk.loop[0:0], depth + 1


@inline
def _spare_cell(shapes: Shapes, cell: int) -> int:
    """Append a cell for a further loop of the polygon `cell`, in its tile, and return its index."""
    spare = shapes.sizes[0]["cells"]
    shapes.sizes[0]["cells"], shapes.tiles[spare] = spare + 1, shapes.tiles[cell]
    return spare


@inline
def _add_incidence(
    shapes: Shapes, cell: int, vertex: int, one: int, other: int, is_facet: bool
) -> Any:
    """Append an incidence with no ring to `shapes.incidences`, and return its record."""
    incidence = shapes.incidences[unsigned(shapes.sizes[0]["incidences"])]
    shapes.sizes[0]["incidences"] += 1
    incidence["vertex"], incidence["one"], incidence["other"] = vertex, one, other
    incidence["ring"], incidence["cell"], incidence["is_facet"] = NONE, cell, is_facet
    return incidence


@inline
def _add_edge_incidence(shapes: Shapes, cell: int, one: int, other: int, is_facet: bool) -> None:
    """Append the incidence of the edge between the vertices `one` and `other`."""
    _add_incidence(shapes, cell, max(one, other), min(one, other), NONE, is_facet)


@inline
def _hash_of_edge(one: int, other: int) -> int:
    return scrambled(wide(max(one, other)) << 32 | min(one, other))


@inline
def _list_polygon(shapes: Shapes, cell: int, loop: Array) -> None:
    """Make a loop of a surface the top cell `cell`, and add an incidence for each of its edges."""
    signature = highest = 0
    for i in range(len(loop)):
        _add_edge_incidence(shapes, cell, loop[i - 1], loop[i], True)
        signature, highest = signature + scrambled(wide(loop[i])), max(highest, loop[i])
        signature += _hash_of_edge(loop[i - 1], loop[i]) * (len(loop) > 3)
    start_cell(shapes, shapes.cells[cell], 2, highest, signature)


@inline
def _list_face(shapes: Shapes, cell: int, loop: Array) -> int:
    """Add the incidences of a loop of a volume, which is a face. Return a hash of its edges.

    The face gets one incidence, and so does each edge that does not touch its highest vertex. The
    ring is stored from the higher of that vertex's two neighbours, so that all cells store a common
    face alike.
    """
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
            _add_edge_incidence(shapes, cell, ring[i - 1], ring[i], False)
    incidence = _add_incidence(shapes, cell, loop[top], ring[1], ring[size - 1], True)
    if size > 3:
        incidence["ring"], shapes.sizes[0]["rings"] = start, start + size
    return edges
