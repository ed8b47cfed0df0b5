"""A stable radix sort. NumPy's stable sort of wide integers compares, and is much slower."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import kernel

_DIGIT_BITS = 11
_DIGITS = 1 << _DIGIT_BITS
_WORTHWHILE = 1024


def stable_order(keys: Array) -> Array:
    """The permutation that sorts int64 keys, keeping equal ones in their order. Spoils `keys`."""
    if len(keys) < _WORTHWHILE:
        return np.argsort(keys, kind="stable")
    order = np.arange(len(keys))
    spare_keys, spare_order = np.empty_like(keys), np.empty_like(order)
    starts = np.empty(_DIGITS, np.int64)
    keys -= keys.min()  # If this wraps around, the bits are still those of the true difference.
    unsorted_bits = int(np.bitwise_or.reduce(keys.view(np.uint64)))
    while unsorted_bits:
        shift = (unsorted_bits & -unsorted_bits).bit_length() - 1
        _sort_by_digit(keys, order, shift, starts, spare_keys, spare_order)
        keys, order, spare_keys, spare_order = spare_keys, spare_order, keys, order
        unsorted_bits &= -1 << (shift + _DIGIT_BITS)
    return order


def key_ranges(keys: Array, size: int) -> tuple[Array, list[int]]:
    """Group keys into ascending ranges of about `size`, which threads can then sort apart.

    Returns a permutation, and where each range starts and the last one ends in it.
    """
    if len(keys) <= size:
        return np.arange(len(keys)), [0, len(keys)]
    lowest, order, ends = keys.min(), np.empty_like(keys), np.empty(_DIGITS, np.int64)
    shift = max((int(keys.max()) - int(lowest)).bit_length() - _DIGIT_BITS, 0)
    _sort_by_digit(keys - lowest, np.arange(len(keys)), shift, ends, np.empty_like(keys), order)
    cuts = ends[np.searchsorted(ends, np.arange(size, len(keys), size))]
    return order, sorted({0, *cuts.tolist(), len(keys)})


@kernel
def _sort_by_digit(
    keys: Array, order: Array, shift: int, starts: Array, new_keys: Array, new_order: Array
) -> None:
    """Leaves in `starts` where the keys of each digit end."""
    for digit in range(_DIGITS):
        starts[digit] = 0
    for key in keys:
        starts[(key >> shift) & (_DIGITS - 1)] += 1
    total = 0
    for digit in range(_DIGITS):
        starts[digit], total = total, total + starts[digit]
    for i in range(len(keys)):
        digit = (keys[i] >> shift) & (_DIGITS - 1)
        new_keys[starts[digit]], new_order[starts[digit]] = keys[i], order[i]
        starts[digit] += 1
