"""A stable radix sort, and a counting sort.

NumPy's stable sort of wide integers is a comparison sort, and is much slower.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel

_MOST_DIGIT_BITS, _LEADING_BITS = 11, 33
MOST_DIGITS = 1 << _MOST_DIGIT_BITS


class Sorter(NamedTuple):
    """The buffers of a radix sort. The caller fills `order` and `keys`, and reads back `order`."""

    order: Array  # [position] -> an item
    keys: Array  # [position] -> that item's key
    spare_order: Array
    spare_keys: Array
    starts: Array  # [digit] -> the next position for a key with that digit


def new_sorter(size: int) -> Sorter:
    order, keys, spare_order, spare_keys = np.empty((4, size), np.int64)
    return Sorter(order, keys, spare_order, spare_keys, np.empty(MOST_DIGITS, np.int64))


def stable_order(*columns: Array) -> Array:
    """Return the stable permutation that sorts by the first column, then by the second, and so on.

    The columns hold integers.
    """
    count = len(columns[0])
    sorter = new_sorter(count)
    sorter.order[:] = np.arange(count, dtype=np.int64)
    for number, column in enumerate(reversed(columns)):
        sorter.keys[:] = column.take(sorter.order) if number else column
        sort(sorter, count)
    return sorter.order


@kernel
def sort(sorter: Sorter, count: int) -> None:
    """Sort the first `count` items of `sorter.order` stably by their keys, which are overwritten.

    The leading digits of a wide key mostly tell it from all others. So only those are sorted at
    first, and an insertion sort finishes. If that takes too long, all digits are sorted.
    """
    differing = _subtract_lowest(sorter.keys[:count])
    width = min(max(bits.last(count | 1), 4), _MOST_DIGIT_BITS)
    leading = differing & -1 << max(bits.last(differing | 1) + 1 - _LEADING_BITS, 0)
    for chosen in leading, differing:
        _sort_by_bits(sorter, count, chosen, width)
        if chosen == differing or _insert(sorter.keys[:count], sorter.order):
            return


@inline
def _sort_by_bits(sorter: Sorter, count: int, unsorted_bits: int, width: int) -> None:
    """Radix sort by the digits of `width` bits that cover `unsorted_bits`, the lowest first."""
    order, keys, new_order, new_keys, starts = sorter
    is_in_place = True
    while unsorted_bits:
        shift = bits.first(unsorted_bits)
        _find_starts(keys[:count], shift, starts[: 1 << width])
        for i in range(count):
            digit = unsigned((keys[i] >> shift) & ((1 << width) - 1))
            position = unsigned(starts[digit])
            new_keys[position], new_order[position] = keys[i], order[i]
            starts[digit] += 1
        keys, order, new_keys, new_order = new_keys, new_order, keys, order
        unsorted_bits &= (-1 << shift) << width
        is_in_place = not is_in_place
    for i in range(0 if is_in_place else count):
        new_keys[i], new_order[i] = keys[i], order[i]


@inline
def _insert(keys: Array, order: Array) -> bool:
    """Sort `keys` and `order` together by insertion, and return whether that finished.

    It gives up after more swaps than there are keys.
    """
    steps = len(keys)
    for i in range(1, len(keys)):
        while i > 0 and unsigned(keys[unsigned(i - 1)]) > unsigned(keys[unsigned(i)]):
            keys[i - 1], keys[i] = keys[i], keys[i - 1]
            order[i - 1], order[i] = order[i], order[i - 1]
            i, steps = i - 1, steps - 1
        if steps < 0:
            return False
    return True


@inline
def _subtract_lowest(keys: Array) -> int:
    """Subtract the lowest key from all keys, and return the mask of the bits in which they differ.

    A difference that overflows still has the right bits, read as an unsigned number.
    """
    lowest, differing = 2**63 - 1, 0
    for i in range(len(keys)):
        lowest = min(lowest, keys[i])
    for i in range(len(keys)):
        keys[i] -= lowest
        differing |= keys[i]
    return differing


@inline
def _find_starts(keys: Array, shift: int, starts: Array) -> None:
    """Write to `starts` where each value of the digit at bit `shift` begins in the sorted order."""
    for digit in range(len(starts)):
        starts[digit] = 0
    for i in range(len(keys)):
        starts[unsigned((keys[i] >> shift) & (len(starts) - 1))] += 1
    total = 0
    for digit in range(len(starts)):
        starts[digit], total = total, total + starts[digit]


def grouped(groups: Array, count: int) -> tuple[Array, Array]:
    """Return `(starts, order)`, from a counting sort of the 32-bit numbers `groups`.

    The numbers lie below `count`. `order[starts[g] : starts[g + 1]]` lists the indices whose number
    is g, in ascending order.
    """
    starts, order = np.zeros(count + 2, np.int64), np.empty(len(groups), np.int32)
    _group(groups, starts, order)
    return starts[:-1], order


@kernel
def _group(groups: Array, starts: Array, order: Array) -> None:
    """Fill `starts` and `order` for `grouped`. `starts` comes as zeros, with one spare entry."""
    for group in groups:
        starts[unsigned(group + 2)] += 1
    for group in range(2, len(starts)):
        starts[group] += starts[group - 1]
    for i in range(len(groups)):
        order[unsigned(starts[unsigned(groups[i] + 1)])] = i
        starts[unsigned(groups[i] + 1)] += 1
