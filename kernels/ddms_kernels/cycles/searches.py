"""Two searches of a window: a flood of the later points, and shortest paths among the earlier."""

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.cycles.window import BIRTH, MISSING, Steps, place_of, step_from
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE

FLOODED = 8  # A mark is this, and the axes whose seams were crossed an odd number of times.
UNREACHED = 2**30
_SHORTEST, _PER_TURN = 8, 3  # Steps along 1, 2 and 3 axes are about as long as 8, 11 and 14.


@kernel
def flood(
    steps: Steps, ages: Array, least: int, seeds: Array, marks: Array, stack: Array
) -> tuple[bool, int, int]:
    """Mark all that the seeds reach through points of some age or more, within the window.

    Returns whether it stayed within, how many missing points it met, and its *windings*: bit n is
    set if one of its loops crosses just the seams of the axes n an odd number of times.
    """
    missing = windings = 0
    for seed in seeds:
        count = 0 if marks[seed] else 1
        stack[0], marks[seed] = seed, marks[seed] | FLOODED
        while count:
            count -= 1
            point = wide(stack[unsigned(count)])
            missing += ages[unsigned(point)] == MISSING
            place, is_inner = place_of(steps, point)
            for slot in range(len(steps.strides)):
                other, seams = point + steps.strides[slot], 0
                if not is_inner:
                    other, seams = step_from(steps, place, slot)
                    if other == NONE:
                        return False, missing, windings
                mark = marks[unsigned(point)] ^ seams
                if marks[unsigned(other)]:
                    windings |= 1 << (marks[unsigned(other)] ^ mark)
                elif ages[unsigned(other)] >= least:
                    marks[unsigned(other)], stack[unsigned(count)] = mark, other
                    count += 1
    return True, missing, windings


@kernel
def order_by_distance(
    steps: Steps, ages: Array, birth: int, queues: Array, ends: Array, keys: Array, parent: Array
) -> None:
    """Keys for the points up to the birth: in each component, the distance from one of its points.

    The birth is that point for its own component, which comes last. `parent` is the way back.
    """
    for i in range(len(keys)):
        keys[i] = UNREACHED if ages[i] <= BIRTH else UNREACHED + ages[i]
    _search(steps, birth, 0, queues, ends, keys, parent)
    for i in range(len(keys)):
        if keys[i] == UNREACHED:
            _search(steps, i, -UNREACHED, queues, ends, keys, parent)


@inline
def _search(
    steps: Steps, source: int, first: int, queues: Array, ends: Array, keys: Array, parent: Array
) -> None:
    """Dijkstra's. Each length of step has a plain queue, which stays sorted, so no heap is needed.

    `queues` is [length, place, point or distance], and `ends` is [length, head or tail].
    """
    for length in range(3):
        ends[length, 0] = ends[length, 1] = 0
    point, distance, keys[source], parent[source] = source, first, first, source
    while point != NONE:
        place, is_inner = place_of(steps, point)
        for slot in range(len(steps.strides) if distance == keys[unsigned(point)] else 0):
            other = point + steps.strides[slot] if is_inner else step_from(steps, place, slot)[0]
            length = unsigned(steps.turns[slot])
            further = distance + _SHORTEST + _PER_TURN * wide(length)
            key = keys[unsigned(max(other, 0))]
            if (other != NONE) & (further < key) & (key <= UNREACHED):
                keys[unsigned(other)], parent[unsigned(other)] = further, point
                tail = unsigned(ends[length, 1])
                queues[length, tail, 0], queues[length, tail, 1] = other, further
                ends[length, 1] += 1
        point, distance, nearest = NONE, UNREACHED, 0
        for queue in range(3):
            head = unsigned(ends[queue, 0])
            if ends[queue, 0] < ends[queue, 1] and queues[queue, head, 1] < distance:
                point = wide(queues[queue, head, 0])
                distance = wide(queues[queue, head, 1])
                nearest = queue
        ends[nearest, 0] += 1
