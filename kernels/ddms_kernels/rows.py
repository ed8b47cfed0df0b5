"""The few loops over finished pairs that NumPy has no quick way to do."""

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel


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
    low = 0
    for i in range(len(keys)):
        if (low and not _reaches(cuts, low - 1, keys[i], vertices[i])) or (
            low < len(cuts) and _reaches(cuts, low, keys[i], vertices[i])
        ):  # Rows come in ascending runs, so this is rare.
            low, high = 0, len(cuts)
            while low < high:
                middle = (low + high) >> 1
                if _reaches(cuts, middle, keys[i], vertices[i]):
                    low = middle + 1
                else:
                    high = middle
        ranges[i] = low
        counts[unsigned(low)] += 1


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
def settle_ties(order: Array, births: Array, keys: Array, deaths: Array, is_finite: Array) -> None:
    """Sort by death the few rows that share an entry of `births`."""
    for i in range(1, len(order)):
        while i > 0 and births[unsigned(order[i - 1])] == births[unsigned(order[i])]:
            a, b = order[i - 1], order[i]
            if (keys[a], deaths[a], not is_finite[a]) <= (keys[b], deaths[b], not is_finite[b]):
                break
            order[i - 1], order[i] = b, a
            i -= 1
