"""The boundary of each critical 2-cell in critical edges: its loop, flowed down the gradient.

An edge that is matched with a 2-cell gives way to that cell's other edges. One that is matched with
a vertex is dropped, and a critical one has arrived. The 2-cells crossed on the way are the *wall*.

Flowing is linear modulo 2, so edges may move in any order, and two copies of one cancel whenever
they meet. Many walls therefore move together, a level at a time from the top. That gives long
loops on lanes, short enough for the processor to overlap their waits, and makes most twins meet.

An edge whose ends both run down along their rows slides with them at once. The strip that it
crosses lies below the 2-cell, so at worst this adds earlier boundaries, which changes no pair.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.skeleton import CriticalCells, Sites
from ddms_kernels.grid.tables import DROPPED, edge_offsets
from ddms_kernels.grid.wall_hints import LEVELS, level_in, run_in, state_in
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, gather, load, narrowed, store, where, widened
from ddms_kernels.pairing.complex import Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch

_BATCH = 1024  # Walls that move together.
_MOVES_AT_ONCE = 2**22  # Between two pauses. One batch on a large plateau may take far more.
_FIRST_ROOM = 2**14
# A tile's walls have stalled beyond so many moves a vertex: at their start, and at their end.
_FIRST_MOVES, _MOST_MOVES = 3, 15
_NO_ROOM, _STALLED, _PAUSED = -1, -2, -3
_MEETING_BITS = 3  # The hash table has up to so many bits more than the number of edges.
_ROUNDS_APART = 4  # Twins move side by side, so they need not be sought in every round.

# A moving edge is one integer. From the top: level, wall, vertex, and a *move* of `WallTable`.
_VERTEX_SHIFT, _WALL_SHIFT, _LEVEL_SHIFT = 8, 40, 56
_MOVE, _WALL = 0xFF, 0xFFFF << _WALL_SHIFT  # Masks.
_OTHER_EDGE = 0xF  # Within the move.
_ARRIVED = LEVELS  # The level of a critical edge.
_NOWHERE = DROPPED << 4 | DROPPED  # The move of a cancelled edge, and what fills the last lanes.


class _Front(NamedTuple):
    """The edges that are under way."""

    waiting: Array  # [level, place]
    counts: Array  # [level]
    moved: Array
    ends: Array  # [0 or 1, place] -> the vertices of a side. [2, place] -> its number at each.
    meeting: Array  # [hash of an edge] -> where it was last seen
    budget: Array  # One number: how many more moves may be made.
    until_pause: Array  # One number: the moves until the next pause. Negative while a batch waits.


class _Gradient(NamedTuple):
    words: Array  # [vertex] -> its state, level and run
    moves: Array
    steps: Array  # [side in `WallTable.far`, move] -> the steps to its ends, 32 bits each
    numbers: Array  # [side, move] -> which edge it is at each end, 4 bits each


def _new_front(room: int) -> _Front:
    room = room | 40  # With a power of two, the levels would compete for the same cache lines.
    waiting, counts = np.empty((LEVELS + 1, room), np.int64), np.zeros(LEVELS + 1, np.int64)
    moved, ends = np.empty(room, np.int64), np.empty((3, room), np.int32)
    meeting = np.zeros(1 << (room.bit_length() + _MEETING_BITS), np.uint32)
    return _Front(
        waiting, counts, moved, ends, meeting, np.zeros(1, np.int64), np.zeros(1, np.int64)
    )


def _gradient_of(cells: CriticalCells) -> _Gradient:
    walls = cells.tables.walls
    assert walls
    one, other, at_one, at_other = walls.far.transpose(2, 0, 1)
    steps = cells.tile.steps[one] << 32 | cells.tile.steps[other] & 0xFFFFFFFF
    return _Gradient(cells.states, walls.moves, steps, at_one << 4 | at_other)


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
    is_paused = False
    while face != _STALLED:
        front, used = scratch.get(_new_front, room), int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, used + 8 * len(front.moved), used)
        complex_, before, front.budget[0] = Complex(*complex_[:3], rows), face, budget
        front.until_pause[0] = _MOVES_AT_ONCE
        face = _flow_some(
            gradient, front, complex_, sites, partner, first_row, face, wage, is_paused
        )
        if face == end - start:
            return complex_
        is_paused = bool(front.until_pause[0] < 0)
        if face == before and not is_paused:
            room = 2 * len(front.moved)
            del front  # The larger one need not lie beside it.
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
        front.budget[0] = front.until_pause[0] = 2**62
        count = _flow_edges(
            _gradient_of(cells), front, edges, cells.complex, cells.sites, cells.spare
        )
        if count >= 0:
            return front.waiting[_ARRIVED, :count]
        room = 2 * len(front.moved)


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
    for i in range(len(edges) + WIDTH):
        one, other, at_one, at_other = edges[min(i, len(edges) - 1)]
        front.ends[0, i], front.ends[1, i], front.ends[2, i] = one, other, at_one << 4 | at_other
        front.moved[i] = 0  # The wall.
    _hang_sides(gradient, front.moved, len(edges), front.ends, front.moved)
    _clear(front)
    _hand_out(front, len(edges))
    count, arrived = _descend(gradient, front), front.waiting[_ARRIVED]
    for i in range(count):
        arrived[i] = _row_of(arrived[i], complex_, sites, first_row)
    return count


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
    is_paused: bool,
) -> int:
    """Go on from a 2-cell until time or room runs out. Returns the next one, or _STALLED.

    Each 2-cell adds the wage to the budget. `is_paused` says that the last call ran out of time,
    and left the batch that starts at this 2-cell in the front.
    """
    first = complex_.first
    for edge in range(first[1] if face else first[2], first[1], -1):
        first_row[sites.vertex[edge - 1]] = edge - 1 - first[1]
    end = first[3] - first[2]
    while face < end:
        count = min(_BATCH, end - face, len(front.moved) // 4)
        if not is_paused:
            front.budget[0] += int(wage * count)
            front.until_pause[0] -= count
            _clear(front)
            _launch(gradient, front, sites, partner, first[2] + face, count)
        arrived, is_paused = _descend(gradient, front), False
        if arrived == _STALLED:
            return _STALLED
        if arrived < 0 or complex_.starts[face] + arrived > len(complex_.rows):
            break
        _file(front.waiting[_ARRIVED, :arrived], complex_, sites, first_row, face, count)
        face += count
    return face


@inline
def _clear(front: _Front) -> None:
    for level in range(len(front.counts)):
        front.counts[level] = 0


@inline
def _launch(
    gradient: _Gradient, front: _Front, sites: Sites, partner: Array, start: int, count: int
) -> None:
    """A 2-cell's boundary is one of its edges in the star, and what it would replace that with."""
    launched = 0
    for wall in range(count):
        cell = unsigned(start + wall)
        if partner[cell] == UNPAIRED and sites.move[cell]:
            vertex, move = wide(sites.vertex[cell]), wide(sites.move[cell])
            stem = wall << _WALL_SHIFT | vertex << _VERTEX_SHIFT
            _wait(front, level_in(gradient.words[unsigned(vertex)]) << _LEVEL_SHIFT | stem | move)
            front.moved[unsigned(launched)], launched = stem | move >> 4, launched + 1
    store(front.moved, launched, _NOWHERE)
    _cross_within_star(gradient, front.moved, launched, front.moved)
    _hand_out(front, launched)


@inline
def _descend(gradient: _Gradient, front: _Front) -> int:
    """Returns how many edges have arrived, or else _NO_ROOM, _STALLED or _PAUSED."""
    counts, sides, last, rounds = front.counts, len(gradient.steps), -1, 0
    while True:
        if front.until_pause[0] < 0:
            return _PAUSED
        level, fullest = 0, counts[_ARRIVED]
        for each in range(LEVELS):
            level, fullest = each if counts[each] else level, max(fullest, counts[each])
        count, edges = counts[level], front.waiting[level]
        if not count:
            arrived = front.waiting[_ARRIVED, :fullest]
            _cancel_twins(arrived, front.meeting, front.moved)
            return _leave_out_dropped(arrived)
        if fullest + (sides + 1) * count + WIDTH >= len(front.moved):
            return _NO_ROOM
        front.budget[0] -= count
        front.until_pause[0] -= count
        if front.budget[0] < 0:
            return _STALLED
        last, rounds = level, rounds + 1 if level == last else 0
        if rounds % _ROUNDS_APART == 0:
            _cancel_twins(edges[:count], front.meeting, front.moved)
        store(edges, count, _NOWHERE)
        _cross_within_star(gradient, edges, count, front.moved)
        for side in range(sides):
            _find_sides(gradient, side, edges, count, front.ends)
            _hang_sides(gradient, edges, count, front.ends, front.moved[(1 + side) * count :])
        counts[level] = 0
        _hand_out(front, (sides + 1) * count)


@inline
def _hand_out(front: _Front, count: int) -> None:
    """Let so many moved edges wait at their levels."""
    for i in range(_leave_out_dropped(front.moved[:count])):
        _wait(front, front.moved[i])


@inline
def _leave_out_dropped(edges: Array) -> int:
    count = 0
    for i in range(len(edges)):
        edge = edges[unsigned(count)] = edges[i]
        count += edge & _OTHER_EDGE != DROPPED
    return count


@inline
def _wait(front: _Front, edge: int) -> None:
    level = unsigned(edge >> _LEVEL_SHIFT)
    count = front.counts[level]
    front.waiting[level, unsigned(count)], front.counts[level] = edge, count + 1


@inline
def _cancel_twins(edges: Array, meeting: Array, twins: Array) -> None:
    """Twins that a collision hides move on side by side, and meet again.

    Listing them first takes no branch, and half the time. Of three, one stays.
    """
    shift, count = unsigned(64 - bits.last(len(edges) | 1) - _MEETING_BITS), 0
    for i in range(len(edges)):
        slot = unsigned(edges[i] * bits.SCRAMBLE) >> shift
        j, meeting[slot] = wide(meeting[slot]), i
        twins[unsigned(count)] = i << 32 | j
        count += (j < i) & (edges[unsigned(min(j, i))] == edges[i])
    for places in twins[:count]:
        later, earlier = unsigned(places >> 32), unsigned(places & 0xFFFFFFFF)
        mark = _NOWHERE * (edges[later] == edges[earlier])
        edges[later] |= mark
        edges[earlier] |= mark


@inline
def _vertex_of(edge: int) -> int:
    return edge >> _VERTEX_SHIFT & 0xFFFFFFFF


@inline
def _wall_of(edge: int) -> int:
    return unsigned((edge & _WALL) >> _WALL_SHIFT)


@inline
def _cross_within_star(gradient: _Gradient, edges: Array, count: int, moved: Array) -> None:
    """From each edge to the other one that its 2-cell has in the same star."""
    for i in range(0, count, WIDTH):
        edge = load(edges, i)
        vertex = narrowed(edge >> _VERTEX_SHIFT)
        word = gather(gradient.words, vertex)
        move = _move_of(gradient, word, narrowed(edge) & _OTHER_EDGE)
        store(moved, i, _in_wall_of(edge, vertex, word, move))


@inline
def _find_sides(gradient: _Gradient, side: int, edges: Array, count: int, ends: Array) -> None:
    """Of each edge's 2-cell, a side that misses its vertex. It slides."""
    for i in range(0, count, WIDTH):
        edge = load(edges, i)
        vertex, move = narrowed(edge >> _VERTEX_SHIFT), narrowed(edge) & _MOVE
        steps = gather(gradient.steps[side], move)
        p, q = vertex + narrowed(steps >> 32), vertex + narrowed(steps)
        at_p, at_q = run_in(gather(gradient.words, p)), run_in(gather(gradient.words, q))
        least, most = where(at_p < at_q, at_p, at_q), where(at_p < at_q, at_q, at_p)
        slide = where(least > 0, least, 0) + where(most < 0, most, 0)
        store(ends[0], i, p + slide)
        store(ends[1], i, q + slide)
        store(ends[2], i, gather(gradient.numbers[side], move))


@inline
def _hang_sides(gradient: _Gradient, edges: Array, count: int, ends: Array, moved: Array) -> None:
    """Each side becomes an edge of its higher end."""
    for i in range(0, count, WIDTH):
        p, q, numbers = load(ends[0], i), load(ends[1], i), load(ends[2], i)
        at_p, at_q = gather(gradient.words, p), gather(gradient.words, q)
        from_p = _move_of(gradient, at_p, numbers >> 4)
        from_q = _move_of(gradient, at_q, numbers & _OTHER_EDGE)
        is_p = from_p >= 0
        higher = where(is_p, p, q), where(is_p, at_p, at_q), where(is_p, from_p, from_q)
        store(moved, i, _in_wall_of(load(edges, i), *higher))


@inline
def _move_of(gradient: _Gradient, word: Any, number: Any) -> Any:
    """Negative if the vertex is the edge's lower end."""
    return gather(gradient.moves, state_in(word) << 4 | number) | number << 4


@inline
def _in_wall_of(edge: Any, vertex: Any, word: Any, move: Any) -> Any:
    """Lanes of new edges."""
    level = where((move ^ move >> 4) & _OTHER_EDGE == 0, _ARRIVED, level_in(word))
    return widened(level) << _LEVEL_SHIFT | edge & _WALL | widened(vertex) << _VERTEX_SHIFT | move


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
