"""Sums and bounds over the points of regions. Sums are of integers, so no order changes them."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import kernel
from ddms_kernels.lanes import prefetch

LIMBS, LIMB_BITS = 4, 27  # A real number as integers, of which 2**36 can be added.
_AHEAD = 16


@kernel
def add_rows(rows: Array, sums: Array, bounds: Array, all_sums: Array, all_bounds: Array) -> None:
    """Add measures of parts to those of their regions. Bounds are [row, axis, low or high]."""
    for i in range(len(rows)):
        row, ahead = unsigned(rows[i]), rows[min(i + _AHEAD, len(rows) - 1)]
        prefetch(all_sums, ahead * sums.shape[1])
        prefetch(all_bounds, ahead * bounds.shape[1] * 2)
        for column in range(sums.shape[1]):
            all_sums[row, column] += sums[i, column]
        for axis in range(bounds.shape[1]):
            all_bounds[row, axis, 0] = min(all_bounds[row, axis, 0], bounds[i, axis, 0])
            all_bounds[row, axis, 1] = max(all_bounds[row, axis, 1], bounds[i, axis, 1])


@kernel
def add_points(
    rows: Array, terms: Array, scales: Array, places: Array, sums: Array, bounds: Array
) -> None:
    """`terms` is [term, point], and `places` [axis, point]. A scale brings its terms below 1."""
    for i in range(len(rows)):
        row = unsigned(rows[i])
        for term in range(len(terms)):
            rest = terms[term, i] * scales[term]
            for limb in range(LIMBS if np.isfinite(rest) else 0):
                rest *= 2.0**LIMB_BITS
                digit = np.trunc(rest)
                sums[row, LIMBS * term + limb] += np.int64(digit)
                rest -= digit
        for axis in range(len(places)):
            bounds[row, axis, 0] = np.fmin(bounds[row, axis, 0], places[axis, i])
            bounds[row, axis, 1] = np.fmax(bounds[row, axis, 1], places[axis, i])


def real_sums(sums: Array, scales: Array) -> Array:
    """[row, term], from what `add_points` has summed."""
    limbs = sums.reshape(len(sums), len(scales), LIMBS)
    return sum(limbs[..., n] * 2.0 ** (-LIMB_BITS * (n + 1)) for n in range(LIMBS)[::-1]) / scales
