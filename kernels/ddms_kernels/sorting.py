"""A stable radix sort. NumPy's stable sort of wide integers compares, and is much slower."""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel

_MOST_DIGIT_BITS = 11


class Sorter(NamedTuple):
    order: Array  # [place] -> an item
    keys: Array  # [place] -> that item's key
    spare_order: Array
    spare_keys: Array
    starts: Array  # [digit]


def new_sorter(size: int) -> Sorter:
    order, keys, spare_order, spare_keys = np.empty((4, size), np.int64)
    return Sorter(order, keys, spare_order, spare_keys, np.empty(1 << _MOST_DIGIT_BITS, np.int64))


def stable_order(*columns: Array) -> Array:
    """The permutation that sorts by the first column of integers, then by the second, and so on."""
    count = len(columns[0])
    sorter = new_sorter(count)
    sorter.order[:] = np.arange(count)
    for column in reversed(columns):
        sorter.keys[:] = column.take(sorter.order)
        sort(sorter, count)
    return sorter.order


@kernel
def sort(sorter: Sorter, count: int) -> None:
    """Sort the first items by their keys, keeping equal ones in their order. Spoils the keys."""
    order, keys, new_order, new_keys, starts = sorter
    unsorted_bits = _subtract_lowest(keys[:count])
    width = min(max(bits.last(count | 1), 4), _MOST_DIGIT_BITS)
    is_in_place = True
    while unsorted_bits:
        shift = bits.first(unsorted_bits)
        _find_starts(keys[:count], shift, starts[: 1 << width])
        for i in range(count):
            digit = unsigned((keys[i] >> shift) & ((1 << width) - 1))
            place = unsigned(starts[digit])
            new_keys[place], new_order[place] = keys[i], order[i]
            starts[digit] += 1
        keys, order, new_keys, new_order = new_keys, new_order, keys, order
        unsorted_bits &= (-1 << shift) << width
        is_in_place = not is_in_place
    for i in range(0 if is_in_place else count):
        new_order[i] = order[i]


@inline
def _subtract_lowest(keys: Array) -> int:
    """Returns the bits in which keys then differ. A difference that wraps has true bits."""
    lowest, differing = 2**63 - 1, 0
    for i in range(len(keys)):
        lowest = min(lowest, keys[i])
    for i in range(len(keys)):
        keys[i] -= lowest
        differing |= keys[i]
    return differing


@inline
def _find_starts(keys: Array, shift: int, starts: Array) -> None:
    for digit in range(len(starts)):
        starts[digit] = 0
    for i in range(len(keys)):
        starts[unsigned((keys[i] >> shift) & (len(starts) - 1))] += 1
    total = 0
    for digit in range(len(starts)):
        starts[digit], total = total, total + starts[digit]
