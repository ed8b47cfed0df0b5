"""Two searches of a window: a flood fill after the birth, and shortest paths up to the birth."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.cycles.window import (
    BIRTH,
    MISSING,
    Steps,
    Window,
    place_of,
    step_from,
    steps_within,
)
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE

# The mark of a flooded point is FLOODED, plus a bit for each axis whose seam the flood crossed an
# odd number of times on its way there.
FLOODED = 8
UNREACHED = 2**30
_SHORTEST, _PER_EXTRA_AXIS = 8, 3  # Steps along 1, 2 and 3 axes are about as long as 8, 11 and 14.
_POINTS_AT_ONCE = 2**20  # A kernel handles this many points between two pauses.
_FLOODING = np.dtype([(name, np.int64) for name in ("seeds", "stacked", "missing", "windings")])
_UNFINISHED, _FINISHED, _ESCAPED = range(3)


class Flood(NamedTuple):
    """The result of a flood fill, which stops as soon as it leaves its window."""

    marks: Array  # [point] -> its mark, or 0 if it was not reached
    is_within: bool  # This is False if the flood left the window, and so is incomplete.
    missing: int  # This counts the missing points that the flood reached.
    # Bit n is set if the flood has found a loop that crosses the seams of exactly the axes in n an
    # odd number of times, where n has a bit for each axis.
    windings: int


def flood(workspace: Workspace, window: Window, offsets: Array, seeds: Array, least: int) -> Flood:
    """Flood from the seeds, by steps of these offsets, through points of age `least` or more."""
    steps, ages = steps_within(window, offsets), window.ages.ravel()
    marks, stack = np.zeros(ages.size, np.uint8), workspace.array("stack", np.int32, ages.size)
    state, outcome = np.zeros(1, _FLOODING), _UNFINISHED
    while outcome == _UNFINISHED:
        workspace.pause()
        outcome = _flood_some(steps, ages, least, seeds, marks, stack, state)
    return Flood(marks, outcome == _FINISHED, int(state["missing"][0]), int(state["windings"][0]))


@kernel
def _flood_some(
    steps: Steps, ages: Array, least: int, seeds: Array, marks: Array, stack: Array, state: Array
) -> int:
    """Continue a flood for up to `_POINTS_AT_ONCE` points, writing to `marks`, `stack` and `state`.

    Returns _UNFINISHED, _FINISHED, or _ESCAPED if the flood has left the window. `state` is one
    record, with the number of seeds used, the number of points on the stack, and the `missing` and
    `windings` of `Flood`.
    """
    own, outcome = state[0], _UNFINISHED
    used, count, missing, windings = own["seeds"], own["stacked"], own["missing"], own["windings"]
    for _ in range(_POINTS_AT_ONCE):
        while not count and used < len(seeds):
            seed, used = seeds[used], used + 1
            count = 0 if marks[seed] else 1
            stack[0], marks[seed] = seed, marks[seed] | FLOODED
        if not count:
            outcome = _FINISHED
            break
        count -= 1
        point = wide(stack[unsigned(count)])
        missing += ages[unsigned(point)] == MISSING
        place, is_inner = place_of(steps, point)
        for slot in range(len(steps.strides)):
            other, seams = point + steps.strides[slot], 0
            if not is_inner:
                other, seams = step_from(steps, place, slot)
                if other == NONE:
                    outcome = _ESCAPED
                    break
            mark = marks[unsigned(point)] ^ seams
            if marks[unsigned(other)]:
                windings |= 1 << (marks[unsigned(other)] ^ mark)
            elif ages[unsigned(other)] >= least:
                marks[unsigned(other)], stack[unsigned(count)] = mark, other
                count += 1
        if outcome == _ESCAPED:
            break
    own["seeds"], own["stacked"], own["missing"], own["windings"] = used, count, missing, windings
    return outcome


def order_by_distance(workspace: Workspace, window: Window, offsets: Array) -> tuple[Array, Array]:
    """Return a key for each point of the window, and each point's parent in a shortest-path forest.

    The forest spans the points up to the birth, and a root is its own parent. The root of the
    birth's component is the birth, and the keys there are the distances from it. In any other
    component, a key is the distance from the root minus UNREACHED, so the birth's component comes
    last. A later point has UNREACHED plus its age for a key, and its parent is undefined. Both
    arrays are flat, and belong to the workspace.
    """
    steps, ages = steps_within(window, offsets), window.ages.ravel()
    keys, parent = (
        workspace.array(name, np.int32, ages.size)[: ages.size] for name in ("distances", "parents")
    )
    np.multiply(ages, ages > BIRTH, out=keys)
    keys += UNREACHED
    room = int(np.count_nonzero(ages <= BIRTH)) + 1
    workspace.reserve("queues", 6 * room * keys.itemsize)
    queues, ends, cursor = np.empty((3, room, 2), np.int32), np.zeros((3, 2), np.int64), 0
    _start_at(window.index_of(window.birth), 0, queues, ends, keys, parent)
    while cursor != NONE:
        workspace.pause()
        cursor = _search_some(steps, cursor, queues, ends, keys, parent)
    workspace.reserve("queues", 0)
    return keys, parent


@kernel
def _search_some(
    steps: Steps, cursor: int, queues: Array, ends: Array, keys: Array, parent: Array
) -> int:
    """Continue Dijkstra's search for `_POINTS_AT_ONCE` points, writing to `keys` and `parent`.

    Returns the next `cursor`, or NONE once all points are reached. No point with an index below
    `cursor` is unreached.

    Each of the three lengths of step has its own first-in, first-out queue, which stays sorted, so
    no heap is needed. `queues` is [length, item, point or distance], and `ends` is
    [length, head or tail].
    """
    for _ in range(_POINTS_AT_ONCE):
        point, distance = _pop_nearest(queues, ends)
        if point == NONE:
            while cursor < len(keys) and keys[cursor] != UNREACHED:
                cursor += 1
            if cursor == len(keys):
                return NONE
            _start_at(cursor, -UNREACHED, queues, ends, keys, parent)
            continue
        place, is_inner = place_of(steps, point)
        for slot in range(len(steps.strides) if distance == keys[unsigned(point)] else 0):
            other = point + steps.strides[slot] if is_inner else step_from(steps, place, slot)[0]
            length = unsigned(steps.extra_axes[slot])
            further = distance + _SHORTEST + _PER_EXTRA_AXIS * wide(length)
            key = keys[unsigned(max(other, 0))]
            if (other != NONE) & (further < key) & (key <= UNREACHED):
                keys[unsigned(other)], parent[unsigned(other)] = further, point
                tail = unsigned(ends[length, 1])
                queues[length, tail, 0], queues[length, tail, 1] = other, further
                ends[length, 1] += 1
    return cursor


@inline
def _start_at(
    source: int, key: int, queues: Array, ends: Array, keys: Array, parent: Array
) -> None:
    """Begin the search of a component, with its source as the only point in the queues."""
    for length in range(3):
        ends[length, 0] = ends[length, 1] = 0
    keys[source], parent[source] = key, source
    queues[0, 0, 0], queues[0, 0, 1], ends[0, 1] = source, key, 1


@inline
def _pop_nearest(queues: Array, ends: Array) -> tuple[int, int]:
    """Remove and return the nearest point and its distance. The point is NONE if there is none."""
    point, distance, nearest = NONE, UNREACHED, 0
    for queue in range(3):
        head = unsigned(ends[queue, 0])
        if ends[queue, 0] < ends[queue, 1] and queues[queue, head, 1] < distance:
            point = wide(queues[queue, head, 0])
            distance = wide(queues[queue, head, 1])
            nearest = queue
    ends[nearest, 0] += 1
    return point, distance
