"""The few loops over finished pairs that NumPy has no quick way to do."""

from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel

_SEARCHES = 256  # Binary searches that take their steps together, so that their waits overlap.


@kernel
def find_boxes(boxes: Array, points: Array, found: Array) -> None:
    """Which of the disjoint boxes that cover the grid holds each point. It is mostly the last."""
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
    """How many of the ascending cuts, (key, vertex) each, a row has reached. Counts each result."""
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
    its_key, its_vertex = cuts[unsigned(cut), 0], cuts[unsigned(cut), 1]
    return (its_key < key) | ((its_key == key) & (its_vertex <= vertex))


@kernel
def take_places(ranges: Array, starts: Array) -> None:
    """Replace each row's range by the next free place in it."""
    for i in range(len(ranges)):
        its_range = unsigned(ranges[i])
        ranges[i] = starts[its_range]
        starts[its_range] += 1


@kernel
def scatter(column: Array, places: Array, whole: Array) -> None:
    """`whole[places] = column`, without Python's lock."""
    for i in range(len(places)):
        whole[unsigned(places[i])] = column[i]


class Ranking(NamedTuple):
    """The columns that order pairs, the weightiest first. Each has 64 bits."""

    birth_keys: Array
    births: Array  # The vertex, and in two more bits the dimension.
    death_keys: Array
    deaths: Array  # The vertex, and a bit for an essential class.


@kernel
def settle_ties(order: Array, ranking: Ranking, most_steps: int) -> bool:
    """Sort by insertion the rows of equal birth keys. Returns False if that takes too long."""
    keys, births, death_keys, deaths = ranking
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
