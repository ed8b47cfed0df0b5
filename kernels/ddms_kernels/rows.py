"""Kernels that locate and sort the rows of a table of pairs, where NumPy has no quick way."""

from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel

_SEARCHES = 256  # This many binary searches run in lockstep, so that their cache misses overlap.


@kernel
def find_boxes(boxes: Array, points: Array, found: Array) -> None:
    """Write to `found` the number of the box that holds each point.

    `boxes` is [box, low or high, axis], and must cover the grid without overlap. `points` is
    [axis, point]. The search starts at the previous point's box, which is usually the right one.
    """
    box = 0
    for i in range(len(found)):
        while not _holds(boxes[box, 0], boxes[box, 1], points[0, i], points[1, i], points[2, i]):
            box = (box + 1) % len(boxes)
        found[i] = box


@inline
def _holds(low: Array, high: Array, z: int, y: int, x: int) -> bool:
    return bool(low[0] <= z < high[0] and low[1] <= y < high[1] and low[2] <= x < high[2])


@kernel
def find_ranges(cuts: Array, keys: Array, vertices: Array, ranges: Array, counts: Array) -> None:
    """Write to `ranges` how many of the cuts are at most each row's (key, vertex).

    `cuts` has ascending rows of (key, vertex), which divide the table into ranges. `counts[r]`
    grows by the number of rows in range r.
    """
    for start in range(0, len(keys), _SEARCHES):
        stop, left = min(start + _SEARCHES, len(keys)), len(cuts) + 1
        rows = range(unsigned(start), unsigned(stop))
        for i in rows:
            ranges[i] = 0
        while left > 1:
            half, left = left >> 1, left - (left >> 1)
            for i in rows:
                reaches = _reaches(cuts, ranges[i] + half - 1, keys[i], vertices[i])
                ranges[i] += half & -wide(reaches)
        for i in rows:
            counts[unsigned(ranges[i])] += 1


@inline
def _reaches(cuts: Array, cut: int, key: int, vertex: int) -> bool:
    """Return whether (key, vertex) is at least the cut with this number."""
    its_key, its_vertex = cuts[unsigned(cut), 0], cuts[unsigned(cut), 1]
    return (its_key < key) | ((its_key == key) & (its_vertex <= vertex))


@kernel
def take_positions(ranges: Array, starts: Array) -> None:
    """Replace each entry of `ranges` by the next free position in its range, as in a counting sort.

    `starts` has the first free position of each range, and is advanced.
    """
    for i in range(len(ranges)):
        its_range = unsigned(ranges[i])
        ranges[i] = starts[its_range]
        starts[its_range] += 1


@kernel
def scatter(column: Array, positions: Array, whole: Array) -> None:
    """Do `whole[positions] = column`, without holding the GIL."""
    for i in range(len(positions)):
        whole[unsigned(positions[i])] = column[i]


class SortKeys(NamedTuple):
    """The sort keys of pairs, as columns of 64 bits, from the most significant to the least."""

    birth_keys: Array
    births: Array  # [pair] -> birth vertex << 2 | dimension
    death_keys: Array
    deaths: Array  # [pair] -> death vertex << 1 | whether the class is essential


@kernel
def settle_ties(order: Array, sort_keys: SortKeys, most_steps: int) -> bool:
    """Finish sorting `order` in place, by an insertion sort of each run of equal birth keys.

    `order` is a permutation that is sorted by birth key already. Returns False, with the work
    unfinished, if that takes more than `most_steps` swaps.
    """
    keys, births, death_keys, deaths = sort_keys
    for i in range(1, len(order)):
        while i > 0 and keys[unsigned(order[i - 1])] == keys[unsigned(order[i])]:
            a, b = unsigned(order[i - 1]), unsigned(order[i])
            if (births[a], death_keys[a], deaths[a]) <= (births[b], death_keys[b], deaths[b]):
                break
            order[i - 1], order[i] = b, a
            i, most_steps = i - 1, most_steps - 1
        if most_steps < 0:
            return False
    return True
