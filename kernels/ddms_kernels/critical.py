"""The critical simplices of one slope, as codes in ascending order."""

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.block import Block, mask_at
from ddms_kernels.jit import kernel
from ddms_kernels.simplex import labelled
from ddms_kernels.tables import EXTREMUM, Slope


def extrema_and_saddles(block: Block, slope: Slope, vertices: Array) -> tuple[Array, Array]:
    none = np.empty(0, np.int32)
    extrema, saddles = (np.empty(n, np.int32) for n in _extract(block, slope, vertices, none, none))
    _extract(block, slope, vertices, extrema, saddles)
    return extrema, saddles


@kernel
def _extract(
    block: Block, slope: Slope, vertices: Array, extrema: Array, saddles: Array
) -> tuple[int, int]:
    """Count both kinds, and list as many as there is room for."""
    extremum_count = saddle_count = 0
    for index in vertices:
        mask = mask_at(block, index)
        if extremum_count < len(extrema):
            extrema[extremum_count] = labelled(index, 0)
        extremum_count += slope.step[mask] == EXTREMUM
        labels = bits.wide(slope.saddles[mask])
        while labels:
            if saddle_count < len(saddles):
                saddles[saddle_count] = labelled(index, bits.first(labels))
            saddle_count += 1
            labels = bits.without_first(labels)
    return extremum_count, saddle_count
