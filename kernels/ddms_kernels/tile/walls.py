"""The boundary of each critical 2-cell in critical edges: its loop, flowed down the gradient.

An edge that is matched with a 2-cell gives way to that cell's other edges. One that is matched with
a vertex is dropped, and a critical one has arrived. The 2-cells crossed on the way are the *wall*.

Flowing is linear modulo 2, so edges may move in any order, and two copies of one cancel whenever
they meet. Many walls therefore move together, a level at a time from the top. That gives long
loops without branches, in which the processor overlaps its waits, and makes most twins meet.

An edge whose ends both run down along their rows slides with them at once. The strip that it
crosses lies below the 2-cell, so at worst this adds earlier boundaries, which changes no pair.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch
from ddms_kernels.tile.relief import LEVELS, level_in, run_in, state_in
from ddms_kernels.tile.skeleton import Sites
from ddms_kernels.tile.tables import DROPPED, Walls

_BATCH = 1024  # Walls that move together.
_BATCHES_AT_ONCE = 64
_FIRST_ROOM = 2**14
_MEETING_BITS = 4  # The hash table has up to so many bits more than the number of edges.

# A moving edge is one integer. From the top: level, wall, vertex, and a *move* of `Walls.moves`.
_VERTEX_SHIFT, _WALL_SHIFT, _LEVEL_SHIFT = 8, 40, 56
_MOVE, _WALL = 0xFF, 0xFFFF << _WALL_SHIFT  # Masks.
_OTHER_EDGE = 0xF  # Within the move.


class _Front(NamedTuple):
    """The edges that are under way."""

    waiting: Array  # [level, place]
    counts: Array  # [level]
    moving: Array
    far: Array
    arrived: Array
    meeting: Array  # [hash of an edge] -> where it was last seen


class _Ground(NamedTuple):
    words: Array  # [vertex] -> its state, level and run
    moves: Array
    sides: Array  # `Walls.far`
    steps: Array


def _new_front(room: int) -> _Front:
    room = room | 40  # With a power of two, the levels would compete for the same cache lines.
    waiting, counts = np.empty((LEVELS, room), np.int64), np.zeros(LEVELS, np.int64)
    moving, far, arrived = np.empty((3, room), np.int64)
    meeting = np.zeros(1 << (room.bit_length() + _MEETING_BITS), np.uint32)
    return _Front(waiting, counts, moving, far, arrived, meeting)


def flow_walls(
    scratch: Scratch,
    walls: Walls,
    steps: Array,
    words: Array,
    complex_: Complex,
    sites: Sites,
    partner: Array,
    first_row: Array,
    pause: Callable[[], None],
) -> Complex:
    """The complex, with the boundaries of its unpaired 2-cells. `first_row` is by vertex."""
    ground, room, face = _Ground(words, walls.moves, walls.far, steps), _FIRST_ROOM, 0
    _, _, start, end, _ = complex_.first.tolist()
    while True:
        front, used = scratch.get(_new_front, room), int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, used + 8 * len(front.arrived), used)
        complex_, before = Complex(*complex_[:3], rows), face
        face = _flow_some(ground, front, complex_, sites, partner, first_row, face)
        if face == end - start:
            return complex_
        if face == before:
            room = 2 * len(front.arrived)
        pause()


@kernel
def _flow_some(
    ground: _Ground,
    front: _Front,
    complex_: Complex,
    sites: Sites,
    partner: Array,
    first_row: Array,
    face: int,
) -> int:
    """Go on from a 2-cell until time or room runs out. Returns the next one."""
    first = complex_.first
    for edge in range(first[1] if face else first[2], first[1], -1):
        first_row[sites.vertex[edge - 1]] = edge - 1 - first[1]
    end = min(first[3] - first[2], face + _BATCHES_AT_ONCE * _BATCH)
    while face < end:
        count = min(_BATCH, end - face, len(front.moving) // 4)
        for level in range(LEVELS):
            front.counts[level] = 0
        _launch(ground, front, sites, partner, first[2] + face, count)
        arrived = _descend(ground, front)
        if arrived < 0 or complex_.starts[face] + arrived > len(complex_.rows):
            break
        _file(front.arrived[:arrived], complex_, sites, first_row, face, count)
        face += count
    return face


@inline
def _launch(
    ground: _Ground, front: _Front, sites: Sites, partner: Array, start: int, count: int
) -> None:
    """A 2-cell's boundary is one of its edges in the star, and what it would replace that with."""
    for wall in range(count):
        cell = unsigned(start + wall)
        if partner[cell] == UNPAIRED and sites.move[cell]:
            vertex, move = wide(sites.vertex[cell]), wide(sites.move[cell])
            word = ground.words[unsigned(vertex)]
            stem = level_in(word) << _LEVEL_SHIFT | wall << _WALL_SHIFT | vertex << _VERTEX_SHIFT
            _wait(front, stem | move)
            _wait(front, stem | _move_of(ground, word, move >> 4))


@inline
def _descend(ground: _Ground, front: _Front) -> int:
    """Returns how many edges have arrived, or -1 if there was no room."""
    arrived, counts, sides = 0, front.counts, ground.sides
    while True:
        level, fullest = 0, arrived
        for each in range(LEVELS):
            level, fullest = each if counts[each] else level, max(fullest, counts[each])
        if not counts[level]:
            return arrived
        if fullest + (len(sides) + 1) * counts[level] >= len(front.moving):
            return -1
        edges = front.waiting[level, : counts[level]]
        _cancel_twins(edges, front.meeting)
        count, arrived = _set_critical_aside(edges, front, arrived)
        moving = front.moving[:count]
        counts[level] = _cross_within_star(ground, moving, front.waiting[level])
        for side in range(len(sides)):
            _cross_to_far_side(ground, sides[side], moving, front.far)
            for i in range(count):
                _wait(front, front.far[i])


@inline
def _move_of(ground: _Ground, word: int, edge: int) -> int:
    return wide(ground.moves[unsigned(state_in(word) << 4 | edge)])


@inline
def _wait(front: _Front, edge: int) -> None:
    level = unsigned(edge >> _LEVEL_SHIFT)
    count = front.counts[level]
    front.waiting[level, unsigned(count)] = edge
    front.counts[level] = count + (edge & _OTHER_EDGE != DROPPED)


@inline
def _cancel_twins(edges: Array, meeting: Array) -> None:
    """Both become 0. Twins that a collision hides move on side by side, and meet again."""
    shift = unsigned(64 - bits.last(len(edges)) - _MEETING_BITS)
    for i in range(len(edges)):
        edge = edges[i]
        slot = unsigned(edge * bits.SCRAMBLE) >> shift
        j, meeting[slot] = wide(meeting[slot]), i
        if j < i and edges[unsigned(j)] == edge:
            edges[i] = edges[unsigned(j)] = 0


@inline
def _set_critical_aside(edges: Array, front: _Front, arrived: int) -> tuple[int, int]:
    moving = 0
    for i in range(len(edges)):
        edge = edges[i]
        stays = (edge ^ edge >> 4) & _OTHER_EDGE == 0
        front.moving[unsigned(moving)] = front.arrived[unsigned(arrived)] = edge
        moving += not stays
        arrived += stays & (edge != 0)
    return moving, arrived


@inline
def _vertex_of(edge: int) -> int:
    return edge >> _VERTEX_SHIFT & 0xFFFFFFFF


@inline
def _wall_of(edge: int) -> int:
    return unsigned((edge & _WALL) >> _WALL_SHIFT)


@inline
def _cross_within_star(ground: _Ground, edges: Array, following: Array) -> int:
    count = 0
    for i in range(len(edges)):
        edge = edges[i]
        move = _move_of(ground, ground.words[unsigned(_vertex_of(edge))], edge & _OTHER_EDGE)
        following[unsigned(count)] = edge & ~_MOVE | move
        count += move & _OTHER_EDGE != DROPPED
    return count


@inline
def _cross_to_far_side(ground: _Ground, side: Array, edges: Array, following: Array) -> None:
    words = ground.words
    for i in range(len(edges)):
        edge = edges[i]
        ends, vertex = side[unsigned(edge & _MOVE)], _vertex_of(edge)
        p, q = vertex + ground.steps[unsigned(ends[0])], vertex + ground.steps[unsigned(ends[1])]
        run_p, run_q = run_in(words[unsigned(p)]), run_in(words[unsigned(q)])
        slide = max(min(run_p, run_q), 0) + min(max(run_p, run_q), 0)
        at_p, at_q = _hung_at(ground, p + slide, ends[2]), _hung_at(ground, q + slide, ends[3])
        following[i] = max(at_p, at_q) | edge & _WALL


@inline
def _hung_at(ground: _Ground, vertex: int, edge: int) -> int:
    """Negative if the vertex is the edge's lower end."""
    word = ground.words[unsigned(vertex)]
    return level_in(word) << _LEVEL_SHIFT | vertex << _VERTEX_SHIFT | _move_of(ground, word, edge)


@inline
def _file(
    arrived: Array, complex_: Complex, sites: Sites, first_row: Array, face: int, count: int
) -> None:
    """Sort the critical edges by their walls, as rows."""
    ends, total = complex_.starts[face + 1 : face + 1 + count], complex_.starts[face]
    for wall in range(count):
        ends[wall] = 0
    for i in range(len(arrived)):
        ends[_wall_of(arrived[i])] += 1
    for wall in range(count):
        ends[wall], total = total, total + ends[wall]
    for i in range(len(arrived)):
        edge = arrived[i]
        wall, row = _wall_of(edge), wide(first_row[unsigned(_vertex_of(edge))])
        while sites.move[unsigned(complex_.first[1] + row)] != edge & _MOVE:
            row += 1
        complex_.rows[unsigned(ends[wall])] = row
        ends[wall] += 1
