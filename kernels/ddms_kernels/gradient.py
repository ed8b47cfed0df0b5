"""The passes over every vertex of a block: its masks, its critical vertices and its summit."""

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.block import Block, index_at, mask_at
from ddms_kernels.jit import inline, kernel

_CHUNK = 2048  # Masks that stay in the first-level cache while each slot adds its bit.


@kernel
def compare_neighbours(block: Block, keys: Array) -> None:
    """Fill in the masks. Those of the halo, and the bits that point outside, are meaningless."""
    steps = block.index_steps
    reach = steps[-1]
    for start in range(reach, len(keys) - reach, _CHUNK):
        stop = min(start + _CHUNK, len(keys) - reach)
        masks = block.masks[start:stop]
        for i in range(len(masks)):
            masks[i] = 0
        for slot in range(len(steps) // 2):
            opposite = len(steps) - 1 - slot
            earlier, later = keys[start + steps[slot] :], keys[start + steps[opposite] :]
            _compare_both_ways(masks, keys[start:], earlier, later, 1 << slot, 1 << opposite)


@inline
def _compare_both_ways(
    masks: Array, keys: Array, earlier: Array, later: Array, earlier_bit: int, later_bit: int
) -> None:
    """A tie makes the neighbour with the smaller id the lower one."""
    for i in range(len(masks)):
        below = np.int16(earlier_bit if earlier[i] <= keys[i] else 0)
        above = np.int16(later_bit if later[i] < keys[i] else 0)
        masks[i] |= below | above


@kernel
def list_critical_vertices(block: Block, is_critical: Array, found: Array) -> int:
    """Count the owned vertices with a critical simplex, and list those that there is room for."""
    count = 0
    for z in range(block.low[0], block.high[0]):
        for y in range(block.low[1], block.high[1]):
            start = index_at(block, z, y, block.low[2])
            for index in range(start, start + block.high[2] - block.low[2]):
                if is_critical[bits.unsigned(mask_at(block, index))]:
                    if count < len(found):
                        found[count] = index
                    count += 1
    return count


@kernel
def survey(block: Block, keys: Array, ceiling: int) -> tuple[int, int]:
    """The highest owned vertex with a key up to `ceiling` (or -1), and how many lie above it."""
    summit_row, summit_key, missing = -1, -(2**63), 0
    length = block.high[2] - block.low[2]
    for z in range(block.low[0], block.high[0]):
        for y in range(block.low[1], block.high[1]):
            start = index_at(block, z, y, block.low[2])
            key, above = _highest_key(keys[start : start + length], ceiling)
            missing += above
            if above < length and key >= summit_key:
                summit_row, summit_key = start, key
    if summit_row < 0:
        return -1, missing
    summit = summit_row + length - 1
    while keys[summit] != summit_key:
        summit -= 1
    return summit, missing


@inline
def _highest_key(row: Array, ceiling: int) -> tuple[int, int]:
    highest = row[0]
    for i in range(len(row)):
        highest = max(highest, row[i])
    if highest <= ceiling:
        return bits.wide(highest), 0
    key, above = -(2**63), 0
    for i in range(len(row)):
        key = max(key, row[i] if row[i] <= ceiling else key)
        above += row[i] > ceiling
    return key, above
