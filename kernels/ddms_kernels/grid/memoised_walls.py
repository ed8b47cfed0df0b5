"""The walls of a tile in which `walls` has stalled, because many of them take the same long way.

Here each edge is flowed only once, by the moves of `steepest`, and remembers the rows that it flows
to. That is slower where walls are small or apart, and quick wherever their columns are short.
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

_MOST_ROWS = 256  # Remembered for each vertex of the tile.
_MOST_VERTICES = 2**22  # So that all places fit in 32 bits.
_EMPTY = 0  # A set is where it lies in `_Memo.sets`: its length, and then its rows in order.


class _Tile(NamedTuple):
    words: Array
    keys: Array
    table: Array  # `WallTable.moves`
    sides: Array  # `WallTable.far`
    steps: Array  # [slot]
    edge_steps: Array
    links: Array
    first_row: Array  # [vertex]
    sites: Sites
    partner: Array


class _Memo(NamedTuple):
    """An edge goes by its vertex times the edges of a star, plus its number there."""

    is_ready: Array  # [vertex]
    moves: Array  # [edge]
    set_of: Array  # [edge], or NONE so far
    sets: Array  # The second entry says how much is in use.
    stack: Array


def memoised_walls(
    scratch: Scratch, cells: CriticalCells, partner: Array, pause: Callable[[], None]
) -> Complex | None:
    """As `flow_walls`, which has filled `cells.spare`. None if there is too much to remember."""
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
    """Go on from a 2-cell until room runs out. Returns the next one."""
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
    """A critical 2-cell's set. In its own star, it follows the table that made it critical."""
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
    p, q = vertex + tile.steps[unsigned(ends[0])], vertex + tile.steps[unsigned(ends[1])]
    is_at_p = tile.table[unsigned(16 * state_in(tile.words[unsigned(p)]) + ends[2])] >= 0
    return p * len(tile.edge_steps) + ends[2] if is_at_p else q * len(tile.edge_steps) + ends[3]


@inline
def _has_room(memo: _Memo, first: Array) -> bool:
    return memo.sets[1] + 3 * (first[2] - first[1] + 16) < len(memo.sets)


@inline
def _resolve(tile: _Tile, memo: _Memo, first: Array, edge: int, stack: Array) -> bool:
    """Find an edge's set, depth first. Returns False if room has run out."""
    stack[0], depth = edge, 1
    while depth:
        if not _has_room(memo, first):
            return False
        edge = wide(stack[unsigned(depth - 1)])
        vertex, number = split(edge, len(tile.edge_steps))
        if not memo.is_ready[unsigned(vertex)]:
            _get_ready(tile, memo, first, vertex)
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
def _get_ready(tile: _Tile, memo: _Memo, first: Array, vertex: int) -> None:
    """Give a vertex its moves, and its edges that go no further their sets."""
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
    """Modulo 2."""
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
