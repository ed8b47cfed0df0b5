"""Cutting a mesh into compact tiles, and finding where these touch.

Runs of cells are compact if the mesh is small and in order. Otherwise parts are grown, breadth
first, on a random sample of the edges. No choice here changes a pair.
"""

from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import prefetch
from ddms_kernels.mesh.cells import Cells, point_at, span_of

# A point's row in the sample: how many neighbours it has there, up to six of them, and its turn.
_COUNT, TURN, SAMPLE_ROW = 0, 7, 8
_HUB = 11  # With so many, a point often has long edges, along which a part would scatter.
_AHEAD = 8  # In a shuffled mesh, every row is a miss of the cache.
BATCH_BITS = 7  # Cells are sorted in batches of 128 points, so neighbours come close in memory.


@kernel
def mark_points(corners: Array, is_used: Array) -> None:
    for at in range(len(corners)):
        is_used[unsigned(point_at(corners, at))] = True


@kernel
def list_points(cells: Cells, chosen: Array, seen: Array, points: Array) -> int:
    """List the points of some cells, each once, and count them. `seen` has a bit for each."""
    count = 0
    for cell in chosen:
        start, stop = span_of(cells, wide(cell))
        for at in range(start, stop):
            point = point_at(cells.corners, at)
            if not seen[unsigned(point >> 6)] >> (point & 63) & 1:
                seen[unsigned(point >> 6)] |= 1 << (point & 63)
                points[unsigned(count)] = point
                count += 1
    return count


@kernel
def sample_edges(cells: Cells, stride: float, samples: int, first: int, sample: Array) -> None:
    """Join two random corners of every so many cells, for the samples from the first given.

    Threads may do this at once. They then lose an edge now and then, which does no harm.
    """
    for i in range(first, first + samples):
        for point in _random_edge(cells, stride, min(i + _AHEAD, first + samples - 1)):
            prefetch(sample, point * SAMPLE_ROW)
        one, other = _random_edge(cells, stride, i)
        for here, there in ((one, other), (other, one)):
            row = sample[unsigned(here)]
            row[_COUNT] = count = row[_COUNT] + 1
            row[unsigned(min(count, TURN - 1))] = there


@inline
def _random_edge(cells: Cells, stride: float, number: int) -> tuple[int, int]:
    start, stop = span_of(cells, int(number * stride))
    size, lot = stop - start, scrambled(number)
    one = (lot >> 40 & 0xFFFF) * size >> 16
    other = one + 1 + ((lot >> 24 & 0xFFFF) * (size - 1) >> 16)
    other -= size * (other >= size)
    return point_at(cells.corners, start + one), point_at(cells.corners, start + other)


@kernel
def grow_parts(sample: Array, size: int, queue: Array) -> int:
    """Give the sample's points their turns, as parts reach them. Returns how many there are.

    Each part takes so many points, and starts where the oldest one left off.
    """
    done = reached = oldest = seed = end = 0
    while True:
        if reached >= end:
            end, done = end + size, reached
        if done < reached:
            point, done = wide(queue[unsigned(done)]), done + 1
            for other in sample[unsigned(queue[min(done + _AHEAD, reached - 1)]), 1:TURN]:
                prefetch(sample, wide(other) * SAMPLE_ROW)
        elif oldest < reached:
            point, oldest = wide(queue[unsigned(oldest)]), oldest + 1
            prefetch(sample, wide(queue[min(oldest + _AHEAD, reached - 1)]) * SAMPLE_ROW)
        else:  # Another component.
            while seed < len(sample) and (sample[seed, TURN] or not sample[seed, _COUNT]):
                seed += 1
            if seed == len(sample):
                return reached
            queue[reached], sample[seed, TURN], reached = seed, reached + 1, reached + 1
            continue
        row = sample[unsigned(point)]
        for place in range(1, min(row[_COUNT] + 1, TURN) if row[_COUNT] < _HUB else 0):
            queue[unsigned(reached)] = other = unsigned(row[unsigned(place)])
            turn = sample[other, TURN]
            reached += turn == 0
            sample[other, TURN] = turn if turn else reached
        row[_COUNT] = 0  # It has nothing more to give.


@kernel
def assign_cells(cells: Cells, first: int, turn_of: Array, last_turn: int, found: Array) -> None:
    """Each cell, from the first given, goes to the batch of the earliest of its corners."""
    for i in range(len(found)):
        start, stop = span_of(cells, first + i)
        turn = last_turn
        for at in range(start, stop):
            turn = min(turn, turn_of[unsigned(point_at(cells.corners, at))])
        found[i] = turn >> BATCH_BITS


class Sharers(NamedTuple):
    """The tiles that have each point."""

    is_shared: Array
    starts: Array  # [point] -> where its tiles start
    tiles: Array


@kernel
def list_border(
    cells: Cells, chosen: Array, tile: int, sharers: Sharers, last: Array, found: Array
) -> tuple[int, int]:
    """List a tile's cells that touch other tiles, as rows of (other tile, cell).

    `last` has NONE for every tile. It stops when room runs out, and returns how many cells are
    done and how many rows are found.
    """
    count = 0
    for i in range(len(chosen)):
        start, stop = span_of(cells, wide(chosen[i]))
        for at in range(start, stop):
            point = point_at(cells.corners, at)
            if not sharers.is_shared[unsigned(point)]:
                continue
            for place in range(
                sharers.starts[unsigned(point)], sharers.starts[unsigned(point + 1)]
            ):
                other = wide(sharers.tiles[unsigned(place)])
                found[unsigned(count), 0], found[unsigned(count), 1] = other, chosen[i]
                count += (last[unsigned(other)] != i) & (other != tile)
                last[unsigned(other)] = i
        if count + len(last) >= len(found):
            return i + 1, count
    return len(chosen), count
