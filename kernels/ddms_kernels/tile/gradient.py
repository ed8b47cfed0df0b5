"""The pass over every vertex of a tile: its state, and whether that has a critical cell."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.sorting import Sorter
from ddms_kernels.tile.geometry import Tile, faces_across, wraps_along
from ddms_kernels.tile.states import States, state_of

_CHUNK = 1024  # Masks that stay in the first-level cache while each slot adds its bit.


@kernel
def compare_neighbours(tile: Tile, padded: Array, slots: int, masks: Array) -> None:
    """`padded` holds the keys, with room for the longest step on either side."""
    steps, count = tile.steps, tile.shape[0] * tile.shape[1] * tile.shape[2]
    for start in range(0, count, _CHUNK):
        chunk, centre = masks[start : min(start + _CHUNK, count)], steps[slots - 1] + start
        for i in range(len(chunk)):
            chunk[i] = 0
        for slot in range(slots // 2):
            earlier, later = padded[centre + steps[slot] :], padded[centre - steps[slot] :]
            _compare(chunk, padded[centre:], earlier, later, 1 << slot, 1 << (slots - 1 - slot))


@inline
def _compare(
    masks: Array, keys: Array, earlier: Array, later: Array, earlier_bit: int, later_bit: int
) -> None:
    """A tie makes the neighbour with the smaller id the lower one."""
    for i in range(len(masks)):
        below = np.int32(earlier_bit if earlier[i] <= keys[i] else 0)
        above = np.int32(later_bit if later[i] < keys[i] else 0)
        masks[i] |= below | above


@kernel
def mend_seams(tile: Tile, offsets: Array, keys: Array, masks: Array) -> None:
    """A wrapped layer has the smallest ids, so a step into it breaks ties the other way."""
    slots, count = len(offsets), len(masks)
    for slot in range(slots // 2, slots):
        axis = 0 if offsets[slot, 0] else 1 if offsets[slot, 1] else 2  # This one orders the ids.
        if not wraps_along(tile, axis):
            continue
        layer = (tile.shape[1] * tile.shape[2], tile.shape[2], 1)[axis]
        step, period = tile.steps[slot], layer * tile.shape[axis]
        for start in range(period - 2 * layer, count, period):
            for i in range(start, min(start + layer, count - step)):
                if keys[unsigned(i)] == keys[unsigned(i + step)]:
                    masks[i] ^= 1 << slot
                    masks[i + step] ^= 1 << (slots - 1 - slot)


@kernel
def drop_diagonals(diagonals: Array, masks: Array) -> None:
    """Those whose cell is not in the lower star: they would only multiply the states."""
    for start in range(0, len(masks), _CHUNK):
        chunk = masks[start : start + _CHUNK]
        for row in range(len(diagonals)):
            others, cell = np.int32(~diagonals[row, 0]), diagonals[row, 1]
            for i in range(len(chunk)):
                mask = chunk[i]
                chunk[i] = mask if np.int32(mask & cell) == cell else np.int32(mask & others)


@kernel
def find_states(
    tile: Tile, table: States, is_dense: bool, counts: Array, states: Array, critical: Array
) -> int:
    """Turn the masks into states, in place. Lists the critical vertices by id, and counts them.

    If the table is dense, an inner vertex's state is its mask.
    """
    (depth, height, width), found = tile.shape, 0
    for plane in range(depth):
        z = _in_order_of_ids(tile, 0, plane)
        for line in range(height):
            y = _in_order_of_ids(tile, 1, line)
            start = (z * height + y) * width
            row, place = states[start : start + width], _faces(z, depth, 0) | _faces(y, height, 1)
            for x in range(0, width, max(width - 1, 1)):
                row[x] = state_of(table, place | _faces(x, width, 2), row[x])
            for x in range(1, width - 1 if place or not is_dense else 0):
                row[unsigned(x)] = state_of(table, place, row[unsigned(x)])
            wraps = wraps_along(tile, 2)
            critical[unsigned(found)] = start + width - 1
            found += wraps & (counts[unsigned(row[width - 1])] != 0)
            for x in range(width - wraps):
                critical[unsigned(found)] = start + x
                found += counts[unsigned(row[x])] != 0
    return found


@inline
def _in_order_of_ids(tile: Tile, axis: int, turn: int) -> int:
    at = turn - wraps_along(tile, axis)
    return at if at >= 0 else tile.shape[axis] - 1


@inline
def _faces(at: int, length: int, axis: int) -> int:
    return faces_across(axis, at == 0, at == length - 1) if length > 1 else 0


@kernel
def gather_keys(keys: Array, vertices: Array, sorter: Sorter) -> None:
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], keys[unsigned(vertices[i])]
