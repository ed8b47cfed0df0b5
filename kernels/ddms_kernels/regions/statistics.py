"""The sum, the weight, the minimum and the maximum of an array over each region and each core.

The sums are the binned ones of `measuring`, so they do not depend on how the points are divided.
A value that is NaN is left out. An infinite one is left out of the sum only.
"""

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.regions.measuring import add_count, add_double, scale_of, two_digits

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
            line = values[z, y]
            while start < width:
                row, core = row_of[unsigned(nodes[unsigned(start)])], cores[unsigned(start)]
                totals, ends = sums[unsigned(row), wide(core)], ranges[unsigned(row), wide(core)]
                end, first, second, is_all = start, 0, 0, True
                scale, low, high = scale_of(totals[TOTAL]), ends[0], ends[1]
                # One loop finds the end of a run of like points and sums it, since runs are short.
                while (
                    end < width
                    and row_of[unsigned(nodes[unsigned(end)])] == row
                    and cores[unsigned(end)] == core
                ):
                    value = np.float64(line[unsigned(end)])
                    low, high = value if value < low else low, value if value > high else high
                    one, other, fits = two_digits(value * scale)
                    first, second, is_all, end = first + one, second + other, is_all & fits, end + 1
                # Adding zero turns -0.0 into 0.0, so it does not matter which of them came first.
                ends[0], ends[1] = low + 0.0, high + 0.0
                if weights.size:
                    _add_weighted(totals, line[start:end], weights[z, y, start:end])
                elif is_all:  # That is usual for integers and for floats of 32 bits.
                    totals[TOTAL, 1] += first
                    totals[TOTAL, 2] += second
                    add_count(totals[WEIGHT], end - start)
                else:
                    _add_each(totals, line[start:end])
                start = end


@inline
def _add_each(totals: Array, values: Array) -> None:
    for i in range(len(values)):
        add_double(totals[TOTAL], values[i])
        add_count(totals[WEIGHT], wide(values[i] == values[i]))


@inline
def _add_weighted(totals: Array, values: Array, weights: Array) -> None:
    for i in range(len(values)):
        if values[i] == values[i]:
            add_double(totals[TOTAL], values[i] * weights[i])
            add_double(totals[WEIGHT], weights[i])
