"""Cutting a mesh into compact tiles, and finding where the tiles touch.

If the mesh is small and its cells are in a spatial order, runs of consecutive cells make compact
tiles. Otherwise, *parts* are grown by breadth-first search on the *sample*, a graph of randomly
chosen edges. A point's *turn* is its position, from 1, in the order in which the parts reach the
points. The cells are then sorted by the turns of their corners. No choice that is made here changes
a pair of the diagram.
"""

from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import prefetch
from ddms_kernels.mesh.cells import Cells, point_at, span_of

# A point's row in the sample holds the number of its sampled edges, the other ends of up to six of
# them, and its turn.
_COUNT, TURN, SAMPLE_ROW = 0, 7, 8
# A point with this many sampled edges often has long ones, along which a part would scatter. So no
# part grows on from such a point.
_HUB = 11
# Rows are prefetched this many steps ahead, since in a shuffled mesh each one is a cache miss.
_AHEAD = 8
# The cells are sorted by batches of 128 turns, so that neighbours come close in memory.
BATCH_BITS = 7


@kernel
def mark_points(corners: Array, is_used: Array) -> None:
    """Set `is_used[point]` for each point that occurs in `corners`."""
    for at in range(len(corners)):
        is_used[unsigned(point_at(corners, at))] = True


@kernel
def list_points(cells: Cells, chosen: Array, seen: Array, points: Array) -> int:
    """Write the distinct points of the `chosen` cells to `points`, and return their number.

    `seen` has a bit for each point of the mesh, in words of 64 bits. The bits must start as 0, and
    are set for the points that are listed.
    """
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
    """Add the random edges with the numbers from `first` up to `first + samples` to `sample`.

    Edge `i` joins two random corners of the cell `int(i * stride)`. Several threads may fill one
    sample at once. They then lose an edge now and then, which does no harm.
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
    """Return the points of two corners of the cell `int(number * stride)`, picked by a hash."""
    start, stop = span_of(cells, int(number * stride))
    size, lot = stop - start, scrambled(number)
    one = (lot >> 40 & 0xFFFF) * size >> 16
    other = one + 1 + ((lot >> 24 & 0xFFFF) * (size - 1) >> 16)
    other -= size * (other >= size)
    return point_at(cells.corners, start + one), point_at(cells.corners, start + other)


@kernel
def grow_parts(sample: Array, size: int, queue: Array) -> int:
    """Grow parts over the sample, write each point's turn to it, and return the number of turns.

    Each part takes about `size` points. It starts from the earliest reached point that has not been
    expanded yet. A point with no edge in the sample keeps the turn 0. `queue` is room for one more
    than the number of points.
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
        else:  # This component of the sample is exhausted, so start the next one.
            while seed < len(sample) and (sample[seed, TURN] or not sample[seed, _COUNT]):
                seed += 1
            if seed == len(sample):
                return reached
            queue[reached], sample[seed, TURN], reached = seed, reached + 1, reached + 1
            continue
        row = sample[unsigned(point)]
        for column in range(1, min(row[_COUNT] + 1, TURN) if row[_COUNT] < _HUB else 0):
            queue[unsigned(reached)] = other = unsigned(row[unsigned(column)])
            turn = sample[other, TURN]
            reached += turn == 0
            sample[other, TURN] = turn if turn else reached
        row[_COUNT] = 0  # The point is expanded, so a second visit need not read its edges.


@kernel
def assign_cells(cells: Cells, first: int, turn_of: Array, last_turn: int, found: Array) -> None:
    """Write the batch of the cell `first + i` to `found[i]`, for all of `found`.

    A cell goes to the batch of the earliest turn among its corners. No turn is later than
    `last_turn`.
    """
    for i in range(len(found)):
        start, stop = span_of(cells, first + i)
        turn = last_turn
        for at in range(start, stop):
            turn = min(turn, turn_of[unsigned(point_at(cells.corners, at))])
        found[i] = turn >> BATCH_BITS


class Sharers(NamedTuple):
    """The tiles that have each point, in compressed sparse rows."""

    is_shared: Array  # [point] -> whether more than one tile has it
    starts: Array  # [point] -> where its tiles start in `tiles`
    tiles: Array


@kernel
def list_border(
    cells: Cells, chosen: Array, tile: int, sharers: Sharers, last: Array, found: Array
) -> tuple[int, int]:
    """List the `chosen` cells of a tile that touch other tiles, as rows of (other tile, cell).

    The rows are written to `found`, and the listing stops early when that is nearly full. Returns
    the number of cells that are done and the number of rows. `last` must start with NONE for every
    tile, and is overwritten.
    """
    count = 0
    for i in range(len(chosen)):
        start, stop = span_of(cells, wide(chosen[i]))
        for at in range(start, stop):
            point = point_at(cells.corners, at)
            if not sharers.is_shared[unsigned(point)]:
                continue
            for entry in range(
                sharers.starts[unsigned(point)], sharers.starts[unsigned(point + 1)]
            ):
                other = wide(sharers.tiles[unsigned(entry)])
                found[unsigned(count), 0], found[unsigned(count), 1] = other, chosen[i]
                count += (last[unsigned(other)] != i) & (other != tile)
                last[unsigned(other)] = i
        if count + len(last) >= len(found):
            return i + 1, count
    return len(chosen), count
