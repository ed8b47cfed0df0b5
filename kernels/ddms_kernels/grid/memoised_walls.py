"""The walls of a tile in which `walls` has stalled, because many of them take the same long way.

Here each edge is flowed only once, by the moves of `steepest`, and remembers its *set*: the rows of
the critical edges that it flows to. That is slower than `walls` where walls are small or far apart,
and quick wherever the sets are short.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import split, unsigned, wide
from ddms_kernels.grid.skeleton import CriticalCells, Sites
from ddms_kernels.grid.steepest import links_of, steepen
from ddms_kernels.grid.tables import DROPPED, slots_of_edges
from ddms_kernels.grid.wall_hints import state_in
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE, Complex
from ddms_kernels.pairing.sweeps import UNPAIRED
from ddms_kernels.scratch import Scratch

_MOST_ROWS = 256  # The sets may take this many entries per vertex of the tile.
_MOST_VERTICES = 2**22  # This limit keeps the positions in the memo within 32 bits.
_EMPTY = 0  # The empty set lies at the start of `_Memo.sets`.


class _Tile(NamedTuple):
    """Everything that the kernels read about the tile."""

    words: Array  # [vertex] -> its state, with the hints of `wall_hints`
    keys: Array
    table: Array  # This is `WallTable.moves`.
    sides: Array  # This is `WallTable.far`.
    steps: Array  # [slot] -> the step to that neighbour's index
    edge_steps: Array  # [edge of the star] -> the step to its far end's index
    links: Array  # This is what `steepest.links_of` returns.
    first_row: Array  # [vertex] -> the row of its first critical edge
    sites: Sites
    partner: Array  # This is `Pairing.partner`.


class _Memo(NamedTuple):
    """The moves and the sets that are known so far.

    An edge of the tile is numbered as the index of its higher end times the number of edges in a
    star, plus its number in that star. A set is named by its position in `sets`, where its length
    is followed by its rows in ascending order.
    """

    is_ready: Array  # [vertex] -> whether its edges' entries below have been written
    moves: Array  # [edge] -> the low half of its move
    set_of: Array  # [edge] -> its set, or NONE if that is not yet known
    sets: Array  # `sets[1]` is the number of entries in use.
    stack: Array  # This holds the edges of the depth-first search.


def memoised_walls(
    scratch: Scratch, cells: CriticalCells, partner: Array, pause: Callable[[], None]
) -> Complex | None:
    """Return the complex with the boundaries of the 2-cells that are UNPAIRED in `partner`.

    Return None if the tile or its sets are too large to remember. `flow_walls` must have run
    before, because it leaves each vertex's first row in `cells.spare`.
    """
    complex_ = cells.complex
    star = cells.tables.star
    walls = cells.tables.walls
    size = len(cells.states)
    assert walls
    if size > _MOST_VERTICES:
        return None
    steps, (_, low, high, end, _), face = cells.tile.steps, complex_.first.tolist(), 0
    near = steps, steps[slots_of_edges(star)], links_of(star)
    tile = _Tile(
        cells.states, cells.keys, walls.moves, walls.far, *near, cells.spare, cells.sites, partner
    )
    edges, sets = size * len(tile.edge_steps), np.array([0, 2], np.int32)
    per_edge = np.empty(edges, np.int8), np.empty(edges, np.int32)
    memo = _Memo(np.zeros(size, np.bool_), *per_edge, sets, np.empty(edges + 128, np.int32))
    while face < end - high:
        if (used := int(memo.sets[1])) > _MOST_ROWS * size:
            return None
        sets = np.empty(2 * used + 16 * (high - low + 16), np.int32)
        sets[:used], filled = memo.sets[:used], int(complex_.starts[face])
        rows = scratch.array("rows", np.int32, filled + 8 * (high - low), filled)
        memo, complex_ = memo._replace(sets=sets), complex_._replace(rows=rows)
        face = _flow_some(tile, memo, complex_, face)
        pause()
    return complex_


@kernel
def _flow_some(tile: _Tile, memo: _Memo, complex_: Complex, face: int) -> int:
    """Write boundaries into the complex, from the 2-cell `face` on, until room runs out.

    Return the first 2-cell that is not done. The 2-cells are counted from 0.
    """
    first, sets = complex_.first, memo.sets
    while face < first[3] - first[2]:
        cell, found, end = first[2] + face, _EMPTY, complex_.starts[face]
        if tile.partner[cell] == UNPAIRED and tile.sites.move[cell]:
            found = _boundary(
                tile, memo, first, wide(tile.sites.vertex[cell]), tile.sites.move[cell]
            )
        if found == NONE or end + sets[found] > len(complex_.rows):
            break
        for i in range(sets[found]):
            complex_.rows[end + i] = sets[found + 1 + i]
        face += 1
        complex_.starts[face] = end + sets[found]
    return face


@inline
def _boundary(tile: _Tile, memo: _Memo, first: Array, vertex: int, move: int) -> int:
    """Return the set that is a critical 2-cell's boundary, or NONE if room has run out.

    Within the 2-cell's own lower star, its edges follow the table that made it critical, and not
    the moves of `steepest`.
    """
    edges, count, state = len(tile.edge_steps), 0, state_in(tile.words[vertex])
    for start in (wide(move), move & 0xF0 | tile.table[16 * state + (move >> 4)]):
        edge, other = wide(start) >> 4, wide(start) & 15
        while other != DROPPED and other != edge:
            for side in tile.sides:
                memo.stack[count] = _far_edge(tile, vertex, side[edge << 4 | other])
                count += 1
            edge, other = other, wide(tile.table[16 * state + other])
        memo.stack[count], count = vertex * edges + edge, count + 1
    for i in range(count):
        if not _resolve(tile, memo, first, wide(memo.stack[i]), memo.stack[count:]):
            return NONE
    found = _EMPTY
    for i in range(count):
        if not _has_room(memo, first):
            return NONE
        found = _sum(memo.sets, found, wide(memo.set_of[memo.stack[i]]))
    return found


@inline
def _far_edge(tile: _Tile, vertex: int, ends: Array) -> int:
    """Return the number in the tile of a far side, which `ends` gives as `WallTable.far` does."""
    p, q = vertex + tile.steps[unsigned(ends[0])], vertex + tile.steps[unsigned(ends[1])]
    is_at_p = tile.table[unsigned(16 * state_in(tile.words[unsigned(p)]) + ends[2])] >= 0
    return p * len(tile.edge_steps) + ends[2] if is_at_p else q * len(tile.edge_steps) + ends[3]


@inline
def _has_room(memo: _Memo, first: Array) -> bool:
    """Return whether `memo.sets` has room for three more sets of the largest possible size."""
    return memo.sets[1] + 3 * (first[2] - first[1] + 16) < len(memo.sets)


@inline
def _resolve(tile: _Tile, memo: _Memo, first: Array, edge: int, stack: Array) -> bool:
    """Find an edge's set, depth first, and write it into `memo.set_of`.

    Return False if room has run out. The sets that were finished by then are kept.
    """
    stack[0], depth = edge, 1
    while depth:
        if not _has_room(memo, first):
            return False
        edge = wide(stack[unsigned(depth - 1)])
        vertex, number = split(edge, len(tile.edge_steps))
        if not memo.is_ready[unsigned(vertex)]:
            _prepare_vertex(tile, memo, first, vertex)
        if memo.set_of[unsigned(edge)] != NONE:
            depth -= 1
            continue
        other, before = wide(memo.moves[unsigned(edge)]), depth
        stack[unsigned(depth)] = edge - number + other
        for side in range(len(tile.sides)):
            stack[depth + 1 + side] = _far_edge(tile, vertex, tile.sides[side, number << 4 | other])
        parts = stack[depth : depth + 1 + len(tile.sides)]
        for part in parts:
            is_ready = memo.is_ready[unsigned(split(wide(part), len(tile.edge_steps))[0])]
            if not is_ready or memo.set_of[unsigned(part)] == NONE:
                stack[unsigned(depth)], depth = part, depth + 1
                break
        if depth == before:
            found = _EMPTY
            for part in parts:
                found = _sum(memo.sets, found, wide(memo.set_of[unsigned(part)]))
            memo.set_of[unsigned(edge)], depth = found, depth - 1
    return True


@inline
def _prepare_vertex(tile: _Tile, memo: _Memo, first: Array, vertex: int) -> None:
    """Write a vertex's moves into the memo, and the sets of its edges that move no further.

    A dropped edge has the empty set. A critical edge has its own row, unless the sweeps have paired
    or taken it already, in which case its set is empty too.
    """
    edges, state, sets = len(tile.edge_steps), state_in(tile.words[unsigned(vertex)]), memo.sets
    moves, memo.is_ready[vertex] = memo.moves[vertex * edges : (vertex + 1) * edges], True
    for edge in range(edges):
        moves[edge] = tile.table[unsigned(16 * state + edge)]
    if state < len(tile.links):
        steepen(tile.keys, vertex, tile.edge_steps, tile.links[state], moves)
    for edge in range(edges):
        memo.set_of[unsigned(vertex * edges + edge)] = _EMPTY if moves[edge] == DROPPED else NONE
        if moves[edge] == edge:
            row = wide(tile.first_row[vertex])
            while tile.sites.move[first[1] + row] != edge << 4 | edge:
                row += 1
            is_struck = tile.partner[first[1] + row] != UNPAIRED
            memo.set_of[vertex * edges + edge] = _EMPTY if is_struck else sets[1]
            sets[sets[1]], sets[sets[1] + 1] = 1, row
            sets[1] += 2


@inline
def _sum(sets: Array, one: int, other: int) -> int:
    """Return the sum of two sets modulo 2. If that is a new set, it is appended to `sets`."""
    if min(one, other) == _EMPTY or one == other:
        return one ^ other
    i, j, start = one + 1, other + 1, wide(sets[1])
    i_end, j_end, end = i + sets[one], j + sets[other], start + 1
    while i < i_end or j < j_end:
        a = sets[unsigned(i)] if i < i_end else 2**31 - 1
        b = sets[unsigned(j)] if j < j_end else 2**31 - 1
        sets[unsigned(end)] = min(a, b)
        i, j, end = i + (a <= b), j + (b <= a), end + (a != b)
    if end == start + 1:
        return _EMPTY
    sets[start], sets[1] = end - start - 1, end
    return start
