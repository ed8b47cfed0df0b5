"""The Morse boundary of each critical face of a volume: the critical edges that it flows down to.

The edges of a tile are ordered by their higher vertex, and then by their index in that vertex's
spanning tree. An edge's *position* refers to this order. An edge that is matched with a face flows
to the other edges of that face, which all have lower positions. So a face's boundary is held as a
column modulo 2, whose highest edge is replaced until only critical edges are left. An edge that is
matched with a vertex drops out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.hashing import EMPTY, hash_of, slot_of
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.gradient import Gradient, code_of
from ddms_kernels.mesh.matching import OWN_EDGE
from ddms_kernels.mesh.skeleton import Skeleton
from ddms_kernels.pairing.column import Column, flip, new_column, pop_highest
from ddms_kernels.pairing.complex import NONE, Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch

_STEPS_AT_ONCE = 2**22
_MOST_SCANNED = 32  # A vertex with more edges than this gets a hash table of them.
_MOST_SLOTS_PER_EDGE = 4


class _Edges(NamedTuple):
    """The edges of a tile, indexed by their positions and by their ends."""

    tree: Array  # This is `Gradient.edges`.
    vertices: Array  # This is `Gradient.vertices`.
    first_position: Array  # [vertex] -> the position of its first edge
    edge_at: Array  # [position] -> the edge's index in `tree`
    by_lower_end: Array  # This holds the hash tables of the vertices that have many edges.
    rings: Array  # This is `Shapes.rings`.


def with_walls(
    scratch: Scratch,
    gradient: Gradient,
    skeleton: Skeleton,
    rings: Array,
    tile: int,
    partner: Array,
    pause: Callable[[], None],
) -> Complex:
    """Return the skeleton's complex, with the boundaries of the faces that the reduction needs.

    Those are the critical faces that are UNPAIRED in `partner` and have `tile` as their home. The
    other faces get empty boundaries. The rows belong to the scratch. `pause` is called now and
    then, and may raise.
    """
    complex_, (_, low, high, end, _) = skeleton.complex, skeleton.complex.first.tolist()
    faces = gradient.critical[skeleton.order[high:end]]
    is_needed = (partner[high:end] == UNPAIRED) & (faces["home"] == tile)
    if not is_needed.any():
        return complex_
    count, face = int(gradient.vertices["edges"].sum()), 0
    edges = _Edges(
        gradient.edges,
        gradient.vertices,
        scratch.array("first positions", np.int32, len(gradient.vertices)),
        scratch.array("edges by position", np.int32, count),
        scratch.array("edges by lower end", np.int32, _MOST_SLOTS_PER_EDGE * count),
        rings,
    )
    column = scratch.get(new_column, count)
    _index_edges(edges)
    while face < len(faces):
        used = int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, used + 4 * (high - low), used)
        complex_ = complex_._replace(rows=rows)
        face = _flow_some(edges, faces, is_needed, skeleton.cell_of, column, complex_, face)
        pause()
    return complex_


@kernel
def _index_edges(edges: _Edges) -> None:
    """Fill `edges.first_position`, `edges.edge_at` and the hash tables in `edges.by_lower_end`."""
    position = 0
    for vertex in range(len(edges.vertices)):
        first, count = wide(edges.vertices[vertex]["first_edge"]), edges.vertices[vertex]["edges"]
        edges.first_position[vertex] = position
        for index in range(count):
            edges.edge_at[unsigned(position + index)] = first + index
        position += count
        if count > _MOST_SCANNED:
            for slot in range(_MOST_SLOTS_PER_EDGE * first, _MOST_SLOTS_PER_EDGE * (first + count)):
                edges.by_lower_end[slot] = EMPTY
            for edge in range(first, first + count):
                slot = _slot_of(edges, first, count, wide(edges.tree[edge]["lower_end"]))
                edges.by_lower_end[slot] = edge


@inline
def _slot_of(edges: _Edges, first: int, count: int, lower_end: int) -> int:
    """Return the slot of the edge with this lower end, or else the empty one that it would take.

    The slot is in the hash table of the vertex whose `count` edges start at `first`.
    """
    start = _MOST_SLOTS_PER_EDGE * first
    slots = edges.by_lower_end[start : start + (_MOST_SLOTS_PER_EDGE << bits.last(count))]
    return start + slot_of(slots, edges.tree["lower_end"], lower_end, hash_of(lower_end), 1)


@kernel
def _flow_some(
    edges: _Edges,
    faces: Array,
    is_needed: Array,
    cell_of: Array,
    column: Column,
    complex_: Complex,
    face: int,
) -> int:
    """Flow the boundaries of the needed faces from `face` on, and return the next face to do.

    The boundaries are written to `complex_.rows` and `complex_.starts`. The kernel returns early
    after about `_STEPS_AT_ONCE` steps, or when `rows` may be too short for another boundary.
    """
    end, steps = complex_.starts[face], 0
    most = len(complex_.rows) - (complex_.first[2] - complex_.first[1])
    while face < len(faces) and end <= most and steps < _STEPS_AT_ONCE:
        if is_needed[face]:
            first = wide(edges.first_position[faces[face]["vertex"]])
            one, other = first + faces[face]["one"], first + faces[face]["other"]
            flip(column, one)
            _cross_face(edges, column, wide(edges.edge_at[one]), one, other, faces[face]["ring"])
            position = pop_highest(column, max(one, other))
            while position != NONE:
                edge, steps = wide(edges.edge_at[unsigned(position)]), steps + 1
                parent = edges.tree[unsigned(edge)]["parent"]
                ring = edges.tree[unsigned(edge)]["ring"]
                if parent > 0:
                    _cross_face(edges, column, edge, position, position - parent, ring)
                elif parent != OWN_EDGE:
                    complex_.rows[unsigned(end)] = cell_of[code_of(parent)] - complex_.first[1]
                    end += 1
                position = pop_highest(column, position)
        face += 1
        complex_.starts[face] = end
    return face


@inline
def _cross_face(edges: _Edges, column: Column, edge: int, one: int, other: int, ring: int) -> None:
    """Add all the edges of a face but `edge` to the column, modulo 2.

    `edge` is an index into `edges.tree`, and `one` is its position. `other` is the position of the
    face's other edge at the same vertex. `ring` is where the face starts in `edges.rings`, or NONE
    for a triangle. Edges that are matched with a vertex are left out.
    """
    neighbour = edges.tree[unsigned(edge + other - one)]
    if neighbour["parent"] != OWN_EDGE:
        flip(column, other)
    if ring == NONE:
        _add_between(edges, column, edges.tree[unsigned(edge)]["lower_end"], neighbour["lower_end"])
    else:
        for at in range(ring + 1, ring + edges.rings[ring]):
            _add_between(edges, column, edges.rings[at], edges.rings[at + 1])


@inline
def _add_between(edges: _Edges, column: Column, a: int, b: int) -> None:
    """Add the edge from `a` to `b` to the column, unless that edge is matched with a vertex."""
    higher, lower = unsigned(max(a, b)), wide(min(a, b))
    edge = first = wide(edges.vertices[higher]["first_edge"])
    if edges.vertices[higher]["edges"] > _MOST_SCANNED:
        edge = edges.by_lower_end[_slot_of(edges, first, edges.vertices[higher]["edges"], lower)]
    while edges.tree[unsigned(edge)]["lower_end"] != lower:
        edge += 1
    if edges.tree[unsigned(edge)]["parent"] != OWN_EDGE:
        flip(column, edges.first_position[higher] + edge - first)
