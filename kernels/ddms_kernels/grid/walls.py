"""The boundaries of a tile's critical 2-cells, as sets of critical edges.

A 2-cell's boundary in the Morse complex is found by flowing its edges down the gradient. An edge
that is matched with a 2-cell is replaced by that cell's other edges, which is one *move*. An edge
that is matched with a vertex is dropped, and a critical edge has *arrived*. The 2-cells that are
crossed on the way form the *wall*. A *row* is the number of a critical edge in the boundary matrix.

Flowing is linear modulo 2, so edges may move in any order, and two copies of an edge in one wall
cancel whenever they meet. A *batch* of many walls therefore moves together, one band of keys at a
time from the top (see `wall_hints`). That gives long loops over lanes, whose bodies are short
enough for the processor to overlap their waits for memory. It also makes most copies meet.

If the gradient runs along x from both ends of an edge, in the same direction, the edge *slides*
that far in one go. The strip that it crosses lies below the 2-cell, so at worst this adds
boundaries of earlier cells, which changes no pair.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.skeleton import CriticalCells, Sites
from ddms_kernels.grid.tables import DROPPED, edge_offsets
from ddms_kernels.grid.wall_hints import BANDS, band_in, run_in, state_in
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, gather, load, narrowed, store, where, widened
from ddms_kernels.pairing.complex import Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch

_BATCH = 1024  # Up to this many walls move together.
# A kernel pauses after this many moves, even within a batch. On a large plateau, one batch may take
# far more.
_MOVES_AT_ONCE = 2**22
_FIRST_ROOM = 2**14  # Each queue holds this many edges at first, and grows when one is full.
# A tile's walls have *stalled* if they exceed a budget of moves per vertex. It grows evenly from
# _FIRST_MOVES before the first 2-cell to _MOST_MOVES at the last.
_FIRST_MOVES, _MOST_MOVES = 3, 15
_NO_ROOM, _STALLED, _PAUSED = -1, -2, -3
_EXTRA_HASH_BITS = 3  # A hash has up to this many bits more than the number of edges has.
# Copies of an edge move side by side, so it is enough to seek them once in this many rounds.
_ROUNDS_APART = 4

# A moving edge is one int64. From the highest bits down, it holds its band, its wall's number in
# the batch, the index of its higher end, and its move code as `WallTable` defines it.
_VERTEX_SHIFT, _WALL_SHIFT, _BAND_SHIFT = 8, 40, 56
_MOVE, _WALL = 0xFF, 0xFFFF << _WALL_SHIFT  # These masks select the move and the wall.
_OTHER_EDGE = 0xF  # This mask selects the low half of the move.
_ARRIVED = BANDS  # Critical edges are queued in this extra band.
_NOWHERE = DROPPED << 4 | DROPPED  # This move marks a cancelled edge, and fills unused lanes.


class _Front(NamedTuple):
    """The moving edges of one batch, with a queue for each band and one for the arrived edges."""

    waiting: Array  # [band, position] -> a moving edge
    counts: Array  # [band] -> the number of edges in its queue
    moved: Array  # This holds the edges that a round has made, until they are queued.
    # Each column describes a far side: its two vertices, and then its numbers as an edge of the
    # first and of the second, in four bits each.
    ends: Array
    last_seen: Array  # [hash of an edge] -> the position at which that hash was last seen
    budget: Array  # Its only entry is the number of moves that may still be made.
    # The only entry is the number of moves until the next pause. It is negative during a pause.
    until_pause: Array


class _Gradient(NamedTuple):
    """A tile's gradient, laid out for the kernels that move edges."""

    words: Array  # [vertex] -> its state, band and run
    moves: Array  # This is `WallTable.moves`.
    steps: Array  # [far side, move] -> the steps to the side's ends, 32 bits each
    numbers: Array  # [far side, move] -> the side's number as an edge of each end, 4 bits each


def _new_front(room: int) -> _Front:
    """Allocate an empty front in which each queue holds at least `room` edges."""
    room = room | 40  # With a power of two, the queues would compete for the same cache lines.
    waiting, counts = np.empty((BANDS + 1, room), np.int64), np.zeros(BANDS + 1, np.int64)
    moved, ends = np.empty(room, np.int64), np.empty((3, room), np.int32)
    last_seen = np.zeros(1 << (room.bit_length() + _EXTRA_HASH_BITS), np.uint32)
    return _Front(
        waiting, counts, moved, ends, last_seen, np.zeros(1, np.int64), np.zeros(1, np.int64)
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
    """Return the complex with the boundaries of the 2-cells that are UNPAIRED in `partner`.

    Return None if the walls exceed their budget of moves and `may_give_up` is set. A 2-cell whose
    home is another tile gets an empty boundary. `cells.states` must hold the words of `wall_hints`.
    Afterwards, `cells.spare` leads from each vertex that has critical edges to the first one's row.
    """
    gradient, complex_, room, face = _gradient_of(cells), cells.complex, _FIRST_ROOM, 0
    sites, first_row, (_, _, start, end, _) = cells.sites, cells.spare, complex_.first.tolist()
    budget = _FIRST_MOVES * len(cells.states) if may_give_up else 2**62
    moves_per_wall = (_MOST_MOVES - _FIRST_MOVES) * len(cells.states) / (end - start or 1)
    is_paused = False
    while face != _STALLED:
        front, used = scratch.get(_new_front, room), int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, used + 8 * len(front.moved), used)
        complex_, before, front.budget[0] = Complex(*complex_[:3], rows), face, budget
        front.until_pause[0] = _MOVES_AT_ONCE
        face = _flow_some(
            gradient, front, complex_, sites, partner, first_row, face, moves_per_wall, is_paused
        )
        if face == end - start:
            return complex_
        is_paused = bool(front.until_pause[0] < 0)
        if face == before and not is_paused:
            room = 2 * len(front.moved)
            del front  # The old front need not stay in memory beside the larger one.
        else:
            budget = int(front.budget[0])
        pause()
    return None


def flow_loop(scratch: Scratch, cells: CriticalCells, ends: Array, offsets: Array) -> Array:
    """Return the rows of the critical edges that a loop of the tile's edges flows to.

    A row may occur several times, and counts modulo 2. `ends` has the indices of each edge's two
    vertices, and `offsets` the (z, y, x) from the first to the second. `flow_walls` must have run
    on these cells before. The result lies in the scratch.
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
    """Flow `edges` as one wall, and leave the resulting rows in `front.waiting[_ARRIVED]`.

    Each edge is given by its two vertices, and then its number in the star of each. Return the
    number of rows, or else a negative code as `_descend` does.
    """
    for i in range(len(edges) + WIDTH):
        one, other, at_one, at_other = edges[min(i, len(edges) - 1)]
        front.ends[0, i], front.ends[1, i], front.ends[2, i] = one, other, at_one << 4 | at_other
        front.moved[i] = 0  # All edges belong to wall 0.
    _attach_sides(gradient, front.moved, len(edges), front.ends, front.moved)
    _clear(front)
    _enqueue_moved(front, len(edges))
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
    moves_per_wall: float,
    is_paused: bool,
) -> int:
    """Write boundaries into the complex, from the 2-cell `face` on, until time or room runs out.

    Return the first 2-cell that is not done, or _STALLED if the budget has run out. The 2-cells are
    counted from 0, and a call that starts there also fills `first_row`.

    Each 2-cell adds `moves_per_wall` to the budget. `is_paused` says that the last call ran out of
    time, and left the batch that starts at `face` in the front.
    """
    first = complex_.first
    for edge in range(first[1] if face else first[2], first[1], -1):
        first_row[sites.vertex[edge - 1]] = edge - 1 - first[1]
    end = first[3] - first[2]
    while face < end:
        count = min(_BATCH, end - face, len(front.moved) // 4)
        if not is_paused:
            front.budget[0] += int(moves_per_wall * count)
            front.until_pause[0] -= count
            _clear(front)
            _launch(gradient, front, sites, partner, first[2] + face, count)
        arrived, is_paused = _descend(gradient, front), False
        if arrived == _STALLED:
            return _STALLED
        if arrived < 0 or complex_.starts[face] + arrived > len(complex_.rows):
            break
        _write_boundaries(
            front.waiting[_ARRIVED, :arrived], complex_, sites, first_row, face, count
        )
        face += count
    return face


@inline
def _clear(front: _Front) -> None:
    for band in range(len(front.counts)):
        front.counts[band] = 0


@inline
def _launch(
    gradient: _Gradient, front: _Front, sites: Sites, partner: Array, start: int, count: int
) -> None:
    """Queue the edges of the unpaired 2-cells among the `count` cells from `start` on.

    A 2-cell's boundary is queued as two moving edges, both for its first edge in the star. One has
    that edge's usual move. The other moves as if it were matched with the 2-cell, and so turns into
    all the other edges.
    """
    launched = 0
    for wall in range(count):
        cell = unsigned(start + wall)
        if partner[cell] == UNPAIRED and sites.move[cell]:
            vertex, move = wide(sites.vertex[cell]), wide(sites.move[cell])
            stem = wall << _WALL_SHIFT | vertex << _VERTEX_SHIFT
            _enqueue(front, band_in(gradient.words[unsigned(vertex)]) << _BAND_SHIFT | stem | move)
            front.moved[unsigned(launched)], launched = stem | move >> 4, launched + 1
    store(front.moved, launched, _NOWHERE)
    _cross_within_star(gradient, front.moved, launched, front.moved)
    _enqueue_moved(front, launched)


@inline
def _descend(gradient: _Gradient, front: _Front) -> int:
    """Move the queued edges, the highest band first, until all have arrived or are dropped.

    Return how many edges are then in `front.waiting[_ARRIVED]`. If the work has to stop early,
    return _NO_ROOM, _STALLED or _PAUSED. After _PAUSED, another call can go on with it.
    """
    counts, sides, last, rounds = front.counts, len(gradient.steps), -1, 0
    while True:
        if front.until_pause[0] < 0:
            return _PAUSED
        band, fullest = 0, counts[_ARRIVED]
        for each in range(BANDS):
            band, fullest = each if counts[each] else band, max(fullest, counts[each])
        count, edges = counts[band], front.waiting[band]
        if not count:
            arrived = front.waiting[_ARRIVED, :fullest]
            _cancel_duplicates(arrived, front.last_seen, front.moved)
            return _leave_out_dropped(arrived)
        if fullest + (sides + 1) * count + WIDTH >= len(front.moved):
            return _NO_ROOM
        front.budget[0] -= count
        front.until_pause[0] -= count
        if front.budget[0] < 0:
            return _STALLED
        last, rounds = band, rounds + 1 if band == last else 0
        if rounds % _ROUNDS_APART == 0:
            _cancel_duplicates(edges[:count], front.last_seen, front.moved)
        store(edges, count, _NOWHERE)
        _cross_within_star(gradient, edges, count, front.moved)
        for side in range(sides):
            _find_sides(gradient, side, edges, count, front.ends)
            _attach_sides(gradient, edges, count, front.ends, front.moved[(1 + side) * count :])
        counts[band] = 0
        _enqueue_moved(front, (sides + 1) * count)


@inline
def _enqueue_moved(front: _Front, count: int) -> None:
    """Queue the first `count` edges of `front.moved` by their bands, except the dropped ones."""
    for i in range(_leave_out_dropped(front.moved[:count])):
        _enqueue(front, front.moved[i])


@inline
def _leave_out_dropped(edges: Array) -> int:
    """Move the edges that are not dropped to the start of `edges`, and return their number."""
    count = 0
    for i in range(len(edges)):
        edge = edges[unsigned(count)] = edges[i]
        count += edge & _OTHER_EDGE != DROPPED
    return count


@inline
def _enqueue(front: _Front, edge: int) -> None:
    band = unsigned(edge >> _BAND_SHIFT)
    count = front.counts[band]
    front.waiting[band, unsigned(count)], front.counts[band] = edge, count + 1


@inline
def _cancel_duplicates(edges: Array, last_seen: Array, duplicates: Array) -> None:
    """Mark pairs of equal entries in `edges` as dropped. Of three equal ones, one stays.

    `last_seen` is the hash table, and `duplicates` is working space. Copies that a hash collision
    hides move on side by side, and meet again later. Listing the pairs before marking them takes no
    branch, and half the time.
    """
    shift, count = unsigned(64 - bits.last(len(edges) | 1) - _EXTRA_HASH_BITS), 0
    for i in range(len(edges)):
        slot = unsigned(edges[i] * bits.SCRAMBLE) >> shift
        j, last_seen[slot] = wide(last_seen[slot]), i
        duplicates[unsigned(count)] = i << 32 | j
        count += (j < i) & (edges[unsigned(min(j, i))] == edges[i])
    for positions in duplicates[:count]:
        later, earlier = unsigned(positions >> 32), unsigned(positions & 0xFFFFFFFF)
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
    """Write into `moved`, for each edge, the other edge that its 2-cell has in the same star."""
    for i in range(0, count, WIDTH):
        edge = load(edges, i)
        vertex = narrowed(edge >> _VERTEX_SHIFT)
        word = gather(gradient.words, vertex)
        move = _move_of(gradient, word, narrowed(edge) & _OTHER_EDGE)
        store(moved, i, _in_wall_of(edge, vertex, word, move))


@inline
def _find_sides(gradient: _Gradient, side: int, edges: Array, count: int, ends: Array) -> None:
    """Write into `ends` the far side with the number `side` of each edge's 2-cell.

    If both of its ends have runs in the same direction, the side slides by the shorter run.
    """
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
def _attach_sides(gradient: _Gradient, edges: Array, count: int, ends: Array, moved: Array) -> None:
    """Turn each side in `ends` into a moving edge of its higher end, and write it into `moved`.

    Each new edge belongs to the same wall as the entry of `edges` at its position.
    """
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
    """Return lanes with the move of the edge `number` at the vertex that has this word.

    A move is negative if the edge is not in that vertex's lower star.
    """
    return gather(gradient.moves, state_in(word) << 4 | number) | number << 4


@inline
def _in_wall_of(edge: Any, vertex: Any, word: Any, move: Any) -> Any:
    """Return lanes of new moving edges, in the same walls as `edge`.

    A critical edge gets the band _ARRIVED, and any other the band in its vertex's word.
    """
    band = where((move ^ move >> 4) & _OTHER_EDGE == 0, _ARRIVED, band_in(word))
    return widened(band) << _BAND_SHIFT | edge & _WALL | widened(vertex) << _VERTEX_SHIFT | move


@inline
def _write_boundaries(
    arrived: Array, complex_: Complex, sites: Sites, first_row: Array, face: int, count: int
) -> None:
    """Write the boundaries of `count` 2-cells, from `face` on, into the complex's rows and starts.

    This is a counting sort of the arrived edges by their walls.
    """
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
    """Return the row of a moving edge that has arrived."""
    row = wide(first_row[unsigned(_vertex_of(edge))])
    while sites.move[unsigned(complex_.first[1] + row)] != edge & _MOVE:
        row += 1
    return row
