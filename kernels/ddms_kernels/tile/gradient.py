"""The pass over every vertex of a tile: its state, and whether that has a critical cell."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.sorting import Sorter
from ddms_kernels.tile.geometry import Tile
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
def find_states(tile: Tile, table: States, counts: Array, states: Array, critical: Array) -> int:
    """Turn the masks into states, in place. Lists the critical vertices, and counts them."""
    depth, height, width = tile.shape
    found = 0
    for z in range(depth):
        for y in range(height):
            start = (z * height + y) * width
            row, place = states[start : start + width], _faces(z, depth, 0) | _faces(y, height, 1)
            for x in range(0, width, 1 if place else max(width - 1, 1)):  # Inside, it is the mask.
                row[x] = state_of(table, place | _faces(x, width, 2), row[x])
            for x in range(width):
                critical[unsigned(found)] = start + x
                found += counts[unsigned(row[x])] != 0
    return found


@inline
def _faces(at: int, length: int, axis: int) -> int:
    return (at == 0) << axis | (at == length - 1) << (3 + axis) if length > 1 else 0


@kernel
def gather_keys(keys: Array, vertices: Array, sorter: Sorter) -> None:
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], keys[unsigned(vertices[i])]
