"""Sums and bounds over the points of regions, which do not depend on the order of the terms.

Floats are added in a *binned sum*, after Demmel and Nguyen, "Parallel Reproducible Summation". The
binary digits of all doubles are cut into fixed 27-bit bins. A sum is five integers: the number
of the highest bin that any term has reached, and the totals of that bin and of the three below it.
So it keeps at least 81 bits below its largest term's leading bit, whatever the unit.
"""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import prefetch

_BINS, _BIN_BITS = 4, 27  # With 27 bits from each term, a bin can take 2**36 terms.
BINNED_WIDTH = 1 + _BINS
# These are facts of IEEE doubles.
_FRACTION_BITS, _NOT_FINITE, _BIAS, _LOWEST_POWER = 52, 2047, 1023, -1075
_BIN_OF_ONE = (_BIAS + _FRACTION_BITS) // _BIN_BITS
_AHEAD = 16  # A row of the totals is prefetched this number of steps before it is needed.


@kernel
def add_rows(rows: Array, sums: Array, bounds: Array, all_sums: Array, all_bounds: Array) -> None:
    """Add the integer `sums` and the `bounds` of parts of regions to `all_sums` and `all_bounds`.

    Part i belongs to the region `rows[i]`. Sums are indexed [row, term], and bounds
    [row, axis, low or high].
    """
    for i in range(len(rows)):
        row, ahead = unsigned(rows[i]), rows[min(i + _AHEAD, len(rows) - 1)]
        prefetch(all_sums, ahead * sums.shape[1])
        prefetch(all_bounds, ahead * bounds.shape[1] * 2)
        for column in range(sums.shape[1]):
            all_sums[row, column] += sums[i, column]
        _widen(all_bounds[row], bounds[i])


@kernel
def add_binned_rows(
    rows: Array, sums: Array, bounds: Array, all_sums: Array, all_bounds: Array
) -> None:
    """Do what `add_rows` does, for binned sums, which are indexed [row, term, BINNED_WIDTH]."""
    for i in range(len(rows)):
        row = unsigned(rows[i])
        for term in range(sums.shape[1]):
            part, total = sums[i, term], all_sums[row, term]
            _reach_bin(total, part[0])
            for at in range(1 + total[0] - part[0], BINNED_WIDTH):
                total[at] += part[at - total[0] + part[0]]
        _widen(all_bounds[row], bounds[i])


@kernel
def add_points(rows: Array, terms: Array, places: Array, sums: Array, bounds: Array) -> None:
    """Add each point's terms to its region's binned `sums`, and its place to the `bounds`.

    Point i belongs to the region `rows[i]`. `terms` is indexed [term, point], and
    `places` is [axis, point]. Terms that are not finite are left out.
    """
    for i in range(len(rows)):
        row = unsigned(rows[i])
        for term in range(len(terms)):
            add_double(sums[row, term], terms[term, i])
        for axis in range(len(places)):
            bounds[row, axis, 0] = np.fmin(bounds[row, axis, 0], places[axis, i])
            bounds[row, axis, 1] = np.fmax(bounds[row, axis, 1], places[axis, i])


def rounded_sums(sums: Array) -> Array:
    """Return binned sums as doubles. The last axis, which holds the bins, is dropped."""
    total = np.zeros(sums.shape[:-1])
    for at in range(_BINS, 0, -1):
        total = total * 2.0**-_BIN_BITS + sums[..., at]
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(total, (_BIN_BITS * sums[..., 0] + _LOWEST_POWER).astype(np.int32))


@inline
def add_count(total: Array, count: int) -> None:
    """Add `count` terms of 1 to a binned sum that holds no other terms."""
    total[0] = _BIN_OF_ONE
    total[1] += count << -_LOWEST_POWER - _BIN_BITS * _BIN_OF_ONE


@inline
def scale_of(total: Array) -> float:
    """Return the factor that turns a term into a multiple of the unit of a sum's second bin.

    The result is NaN if there is no such double, as for an empty sum.
    """
    exponent = _BIAS - _LOWEST_POWER - _BIN_BITS * (total[0] - 1)
    if exponent >= _NOT_FINITE:
        return np.nan
    return np.int64(exponent << _FRACTION_BITS).view(np.float64)


@inline
def two_digits(scaled: float) -> tuple[int, int, bool]:
    """Return what `add_double` would add to the first two bins, for a term times `scale_of`.

    The last part of the result says whether that is all: no higher bin and no lower one is needed.
    """
    whole = np.int64(scaled if abs(scaled) < 2.0 ** (2 * _BIN_BITS) else 0.0)
    first = whole + (whole >> 63 & (1 << _BIN_BITS) - 1) >> _BIN_BITS  # This rounds towards zero.
    return wide(first), wide(whole - (first << _BIN_BITS)), bool(np.float64(whole) == scaled)


@inline
def add_double(total: Array, value: float) -> None:
    """Add a number to a binned sum, unless it is infinite or NaN."""
    bits = wide(np.float64(value).view(np.int64))
    exponent = bits >> _FRACTION_BITS & _NOT_FINITE
    if exponent == _NOT_FINITE:
        return
    digits = bits & (1 << _FRACTION_BITS) - 1 | wide(exponent > 0) << _FRACTION_BITS
    exponent, sign = max(exponent, 1), bits >> 63 | 1
    _reach_bin(total, (exponent + _FRACTION_BITS) // _BIN_BITS)
    for at in range(_BINS):
        shift = _BIN_BITS * (total[0] - at) - exponent
        in_bin = digits >> min(shift, 63) if shift >= 0 else digits << min(-shift, _BIN_BITS)
        total[1 + at] += sign * (in_bin & (1 << _BIN_BITS) - 1)


@inline
def _reach_bin(total: Array, highest: int) -> None:
    """Raise a binned sum's top bin to `highest`, if it is lower. The lowest bins then drop out."""
    rise = highest - total[0]
    if rise > 0:
        for at in range(_BINS, 0, -1):
            total[at] = total[at - rise] if at > rise else 0
        total[0] = highest


@inline
def _widen(bounds: Array, others: Array) -> None:
    """Enlarge the box `bounds` so that it holds the box `others`. Both are [axis, low or high]."""
    for axis in range(len(bounds)):
        bounds[axis, 0] = min(bounds[axis, 0], others[axis, 0])
        bounds[axis, 1] = max(bounds[axis, 1], others[axis, 1])
