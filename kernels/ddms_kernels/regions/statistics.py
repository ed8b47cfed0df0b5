"""The sum, the weight, the minimum and the maximum of an array over each region and each core.

The sums are the binned ones of `measuring`, so they do not depend on how the points are divided.
A value that is NaN is left out. An infinite one counts only in the minimum or the maximum.
"""

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.regions.measuring import add_double, add_doubles

TOTAL, WEIGHT = range(2)


@kernel
def add_values(
    node_of: Array,
    is_core: Array,
    row_of: Array,
    corner: Triple,
    values: Array,
    weights: Array,
    sums: Array,
    ranges: Array,
) -> None:
    """Add the values of a box of points, which starts at `corner` in the tile, to their regions.

    `node_of` and `is_core` cover the tile, and `values` and `weights` the box. If `weights` is
    empty, each point weighs 1. `sums` is indexed [row, is core, TOTAL or WEIGHT, bin], and `ranges`
    is indexed [row, is core, minimum or maximum].
    """
    depth, height, width = values.shape
    for z in range(depth):
        for y in range(height):
            nodes = node_of[corner[0] + z, corner[1] + y, corner[2] :]
            cores, start = is_core[corner[0] + z, corner[1] + y, corner[2] :], 0
            while start < width:
                row, end = unsigned(row_of[unsigned(nodes[unsigned(start)])]), start + 1
                core = cores[unsigned(start)]
                while (
                    end < width
                    and row_of[unsigned(nodes[unsigned(end)])] == row
                    and cores[unsigned(end)] == core
                ):
                    end += 1
                run, totals = values[z, y, start:end], sums[row, unsigned(core)]
                count, largest = _widen_range(ranges[row, unsigned(core)], run)
                if weights.size:
                    _add_weighted(totals, run, weights[z, y, start:end])
                else:
                    add_doubles(totals[TOTAL], run, largest)
                    add_double(totals[WEIGHT], np.float64(count))
                start = end


@inline
def _widen_range(ends: Array, values: Array) -> tuple[int, float]:
    """Let a range hold the values. Return how many are not NaN, and their largest magnitude."""
    low, high, count = np.inf, -np.inf, 0
    for i in range(len(values)):
        value = np.float64(values[unsigned(i)])
        low, high = value if value < low else low, value if value > high else high
        count += wide(value == value)
    # Adding zero turns -0.0 into 0.0, so that the result does not depend on which came first.
    ends[0], ends[1] = min(ends[0], low + 0.0), max(ends[1], high + 0.0)
    return count, max(-low, high, 0.0)


@inline
def _add_weighted(totals: Array, values: Array, weights: Array) -> None:
    for i in range(len(values)):
        if values[i] == values[i]:
            add_double(totals[TOTAL], values[i] * weights[i])
            add_double(totals[WEIGHT], weights[i])
