"""Gradient paths within a block. A path ends at an extremum, or where it enters the halo.

Many paths can share a long stretch, so ends are remembered. Doing so at every vertex would take
more memory than the gradient. One vertex in sixteen, picked by a hash, is a *checkpoint*.
"""

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.block import HALO, OUTSIDE, Block, mask_at
from ddms_kernels.jit import inline, kernel
from ddms_kernels.prefetch import prefetch
from ddms_kernels.simplex import label_of, labelled, vertex_of
from ddms_kernels.tables import EXTREMUM, Slope

# Where all paths that leave the grid end. No vertex has this code, since vertices have label 0.
OUTSIDE_CODE = 1

_PLANES_AHEAD, _LINE, _MOST_FETCHED = 8, 32, 4096
_GROUP_BITS = 4
_UNKNOWN = 0  # The memo holds an end's index plus one.


def new_memo(block: Block) -> Array:
    return np.zeros((len(block.masks) >> _GROUP_BITS) + 1, np.int32)


@inline
def _is_checkpoint(index: int) -> bool:
    chosen = ((index >> _GROUP_BITS) * 0x9E3779B1) >> 28
    return (chosen ^ index) & ((1 << _GROUP_BITS) - 1) == 0


@inline
def path_end(block: Block, slope: Slope, memo: Array, index: int) -> int:
    """The index at which the path from a vertex ends."""
    trail = -1  # The checkpoints passed so far, linked through their own memo entries.
    while True:
        mask = mask_at(block, index)
        if mask & HALO or slope.step[bits.unsigned(mask)] == EXTREMUM:
            break
        if _is_checkpoint(index):
            group = index >> _GROUP_BITS
            if memo[group] != _UNKNOWN:
                index = memo[group] - 1
                break
            memo[group], trail = trail, group
        index += block.index_steps[bits.unsigned(slope.step[bits.unsigned(mask)])]
    while trail >= 0:
        group, trail = trail, memo[trail]
        memo[group] = index + 1
    return index


@inline
def end_code(block: Block, slope: Slope, memo: Array, index: int) -> int:
    end = path_end(block, slope, memo, index)
    return OUTSIDE_CODE if mask_at(block, end) == OUTSIDE else labelled(end, 0)


@kernel
def trace_saddles(block: Block, slope: Slope, memo: Array, saddles: Array, ends: Array) -> None:
    """Find the codes of the two ends of each saddle."""
    fetched, reach = 0, _PLANES_AHEAD * block.index_steps[-1]
    for i in range(len(saddles)):
        index, label = vertex_of(saddles[i]), label_of(saddles[i])
        # Streaming the masks in, just ahead of the saddles, is far cheaper than missing on them.
        for line in range(max(fetched, index + reach - _MOST_FETCHED), index + reach, _LINE):
            prefetch(block.masks, line)
        fetched = index + reach
        for side in range(2):
            slot = slope.sides[mask_at(block, index), label, side]
            ends[i, side] = end_code(block, slope, memo, index + block.index_steps[slot])
