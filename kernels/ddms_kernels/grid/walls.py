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
from ddms_kernels.grid.skeleton import CriticalCells, Sites
from ddms_kernels.grid.tables import DROPPED, edge_offsets
from ddms_kernels.grid.wall_hints import LEVELS, level_in, run_in, state_in
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch

_BATCH = 1024  # Walls that move together.
_BATCHES_AT_ONCE = 64
_FIRST_ROOM = 2**14
# A tile's walls have stalled beyond so many moves a vertex: at their start, and at their end.
_FIRST_MOVES, _MOST_MOVES = 3, 15
_NO_ROOM, _STALLED = -1, -2
_MEETING_BITS = 4  # The hash table has up to so many bits more than the number of edges.

# A moving edge is one integer. From the top: level, wall, vertex, and a *move* of `WallTable`.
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
    budget: Array  # One number: how many more moves may be made.


class _Gradient(NamedTuple):
    words: Array  # [vertex] -> its state, level and run
    moves: Array
    sides: Array  # `WallTable.far`
    steps: Array


def _new_front(room: int) -> _Front:
    room = room | 40  # With a power of two, the levels would compete for the same cache lines.
    waiting, counts = np.empty((LEVELS, room), np.int64), np.zeros(LEVELS, np.int64)
    moving, far, arrived = np.empty((3, room), np.int64)
    meeting = np.zeros(1 << (room.bit_length() + _MEETING_BITS), np.uint32)
    return _Front(waiting, counts, moving, far, arrived, meeting, np.zeros(1, np.int64))


def _gradient_of(cells: CriticalCells) -> _Gradient:
    walls = cells.tables.walls
    assert walls
    return _Gradient(cells.states, walls.moves, walls.far, cells.tile.steps)


def flow_walls(
    scratch: Scratch,
    cells: CriticalCells,
    partner: Array,
    pause: Callable[[], None],
    may_give_up: bool,
) -> Complex | None:
    """The complex, with the boundaries of its unpaired 2-cells. None if they stall, and may."""
    gradient, complex_, room, face = _gradient_of(cells), cells.complex, _FIRST_ROOM, 0
    sites, first_row, (_, _, start, end, _) = cells.sites, cells.spare, complex_.first.tolist()
    budget = _FIRST_MOVES * len(cells.states) if may_give_up else 2**62
    wage = (_MOST_MOVES - _FIRST_MOVES) * len(cells.states) / (end - start or 1)
    while face != _STALLED:
        front, used = scratch.get(_new_front, room), int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, used + 8 * len(front.arrived), used)
        complex_, before, front.budget[0] = Complex(*complex_[:3], rows), face, budget
        face = _flow_some(gradient, front, complex_, sites, partner, first_row, face, wage)
        if face == end - start:
            return complex_
        if face == before:
            room = 2 * len(front.arrived)
        else:
            budget = int(front.budget[0])
        pause()
    return None


def flow_loop(scratch: Scratch, cells: CriticalCells, ends: Array, offsets: Array) -> Array:
    """After `flow_walls`: the critical edges that any loop flows to, some of them twice.

    Each of its edges is given by its two vertices, and by the offset from the first to the second.
    """
    along = edge_offsets(cells.tables.star)
    numbers = [(way * offsets[:, None] == along).all(axis=2).argmax(axis=1) for way in (1, -1)]
    edges, room = np.column_stack([ends, *numbers]), max(_FIRST_ROOM, 4 * len(ends))
    while True:
        front = scratch.get(_new_front, room)
        front.budget[0] = 2**62
        count = _flow_edges(
            _gradient_of(cells), front, edges, cells.complex, cells.sites, cells.spare
        )
        if count >= 0:
            return front.arrived[:count]
        room = 2 * len(front.arrived)


@kernel
def _flow_edges(
    gradient: _Gradient,
    front: _Front,
    edges: Array,
    complex_: Complex,
    sites: Sites,
    first_row: Array,
) -> int:
    """As `_descend`, but what has arrived becomes rows."""
    for level in range(LEVELS):
        front.counts[level] = 0
    for edge in edges:
        _wait(
            front, max(_hung_at(gradient, edge[0], edge[2]), _hung_at(gradient, edge[1], edge[3]))
        )
    arrived = _descend(gradient, front)
    for i in range(arrived):
        front.arrived[i] = _row_of(front.arrived[i], complex_, sites, first_row)
    return arrived


@kernel
def _flow_some(
    gradient: _Gradient,
    front: _Front,
    complex_: Complex,
    sites: Sites,
    partner: Array,
    first_row: Array,
    face: int,
    wage: float,
) -> int:
    """Go on from a 2-cell until time or room runs out. Returns the next one, or _STALLED.

    Each 2-cell adds the wage to the budget.
    """
    first = complex_.first
    for edge in range(first[1] if face else first[2], first[1], -1):
        first_row[sites.vertex[edge - 1]] = edge - 1 - first[1]
    end = min(first[3] - first[2], face + _BATCHES_AT_ONCE * _BATCH)
    while face < end:
        count = min(_BATCH, end - face, len(front.moving) // 4)
        front.budget[0] += int(wage * count)
        for level in range(LEVELS):
            front.counts[level] = 0
        _launch(gradient, front, sites, partner, first[2] + face, count)
        arrived = _descend(gradient, front)
        if arrived == _STALLED:
            return _STALLED
        if arrived == _NO_ROOM or complex_.starts[face] + arrived > len(complex_.rows):
            break
        _file(front.arrived[:arrived], complex_, sites, first_row, face, count)
        face += count
    return face


@inline
def _launch(
    gradient: _Gradient, front: _Front, sites: Sites, partner: Array, start: int, count: int
) -> None:
    """A 2-cell's boundary is one of its edges in the star, and what it would replace that with."""
    for wall in range(count):
        cell = unsigned(start + wall)
        if partner[cell] == UNPAIRED and sites.move[cell]:
            vertex, move = wide(sites.vertex[cell]), wide(sites.move[cell])
            word = gradient.words[unsigned(vertex)]
            stem = level_in(word) << _LEVEL_SHIFT | wall << _WALL_SHIFT | vertex << _VERTEX_SHIFT
            _wait(front, stem | move)
            _wait(front, stem | _move_of(gradient, word, move >> 4))


@inline
def _is_critical(edge: int) -> bool:
    return (edge ^ edge >> 4) & _OTHER_EDGE == 0


@inline
def _descend(gradient: _Gradient, front: _Front) -> int:
    """Returns how many edges have arrived, or else _NO_ROOM or _STALLED."""
    arrived, counts, sides = 0, front.counts, gradient.sides
    while True:
        level, fullest = 0, arrived
        for each in range(LEVELS):
            level, fullest = each if counts[each] else level, max(fullest, counts[each])
        if not counts[level]:
            return arrived
        if fullest + (len(sides) + 1) * counts[level] >= len(front.moving):
            return _NO_ROOM
        front.budget[0] -= counts[level]
        if front.budget[0] < 0:
            return _STALLED
        edges = front.waiting[level, : counts[level]]
        _cancel_twins(edges, front.meeting, front.far)
        count, arrived = _set_critical_aside(edges, front, arrived)
        moving = front.moving[:count]
        counts[level] = _cross_within_star(gradient, moving, front.waiting[level])
        for side in sides:
            for i in range(count):
                front.far[i] = _far_ends(gradient, side, moving[i])
            for i in range(count):
                front.far[i] = _far_side(gradient, side, moving[i], front.far[i])
            for i in range(count):
                _wait(front, front.far[i])


@inline
def _move_of(gradient: _Gradient, word: int, edge: int) -> int:
    return wide(gradient.moves[unsigned(state_in(word) << 4 | edge)]) | edge << 4


@inline
def _wait(front: _Front, edge: int) -> None:
    level = unsigned(edge >> _LEVEL_SHIFT)
    count = front.counts[level]
    front.waiting[level, unsigned(count)] = edge
    front.counts[level] = count + (edge & _OTHER_EDGE != DROPPED)


@inline
def _cancel_twins(edges: Array, meeting: Array, twins: Array) -> None:
    """Both become 0. Twins that a collision hides move on side by side, and meet again.

    Listing them first takes no branch, and half the time. Of three, one stays.
    """
    shift, count = unsigned(64 - bits.last(len(edges)) - _MEETING_BITS), 0
    for i in range(len(edges)):
        slot = unsigned(edges[i] * bits.SCRAMBLE) >> shift
        j, meeting[slot] = wide(meeting[slot]), i
        twins[unsigned(count)] = i << 32 | j
        count += (j < i) & (edges[unsigned(min(j, i))] == edges[i])
    for places in twins[:count]:
        later, earlier = unsigned(places >> 32), unsigned(places & 0xFFFFFFFF)
        edges[later] ^= edges[earlier]
        edges[earlier] = 0


@inline
def _set_critical_aside(edges: Array, front: _Front, arrived: int) -> tuple[int, int]:
    moving = 0
    for i in range(len(edges)):
        edge = edges[i]
        stays = _is_critical(edge)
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
def _cross_within_star(gradient: _Gradient, edges: Array, following: Array) -> int:
    count = 0
    for i in range(len(edges)):
        edge = edges[i]
        move = _move_of(gradient, gradient.words[unsigned(_vertex_of(edge))], edge & _OTHER_EDGE)
        following[unsigned(count)] = edge & ~_MOVE | move
        count += move & _OTHER_EDGE != DROPPED
    return count


@inline
def _far_ends(gradient: _Gradient, side: Array, edge: int) -> int:
    """Both ends, in one word, of a side of an edge's 2-cell that misses its vertex. They slide."""
    ends, vertex = side[unsigned(edge & _MOVE)], _vertex_of(edge)
    p, q = vertex + gradient.steps[unsigned(ends[0])], vertex + gradient.steps[unsigned(ends[1])]
    run_p, run_q = run_in(gradient.words[unsigned(p)]), run_in(gradient.words[unsigned(q)])
    slide = max(min(run_p, run_q), 0) + min(max(run_p, run_q), 0)
    return p + slide << 32 | q + slide


@inline
def _far_side(gradient: _Gradient, side: Array, edge: int, far_ends: int) -> int:
    """That side, as an edge of its higher end."""
    ends = side[unsigned(edge & _MOVE)]
    at_p = _hung_at(gradient, far_ends >> 32, ends[2])
    return max(at_p, _hung_at(gradient, far_ends & 0xFFFFFFFF, ends[3])) | edge & _WALL


@inline
def _hung_at(gradient: _Gradient, vertex: int, edge: int) -> int:
    """Negative if the vertex is the edge's lower end."""
    word = gradient.words[unsigned(vertex)]
    return level_in(word) << _LEVEL_SHIFT | vertex << _VERTEX_SHIFT | _move_of(gradient, word, edge)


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
        wall = _wall_of(arrived[i])
        complex_.rows[unsigned(ends[wall])] = _row_of(arrived[i], complex_, sites, first_row)
        ends[wall] += 1


@inline
def _row_of(edge: int, complex_: Complex, sites: Sites, first_row: Array) -> int:
    row = wide(first_row[unsigned(_vertex_of(edge))])
    while sites.move[unsigned(complex_.first[1] + row)] != edge & _MOVE:
        row += 1
    return row
