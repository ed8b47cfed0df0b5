"""Integer helpers for compiled code: casts, bit sets and a hash.

A *bit set* holds small numbers as the bits of an integer: n is a member if bit n is set.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ddms_kernels.jit import inline

# Numba turns a mix of signed and unsigned integers into floats, so narrow ones are widened.
wide: Callable[[Any], Any] = np.int64
# An index that is cast to unsigned skips Numba's test for negative indices, which hot loops need.
unsigned: Callable[[Any], Any] = np.uint64

SCRAMBLE = 0x2545F4914F6CDD1D  # The high bits of a product with this are a good hash.


@inline
def split(number: int, base: int) -> tuple[int, int]:
    """Return `divmod(number, base)` for non-negative integers, without Python's care for signs."""
    quotient = wide(unsigned(number) // unsigned(base))
    return quotient, number - quotient * base


@inline
def first(members: int) -> int:
    """Return the lowest member of a bit set that is not empty."""
    return trailing_zeros(wide(members))


@inline
def last(members: int) -> int:
    """Return the highest member of a bit set that is not empty."""
    return 63 - leading_zeros(wide(members))


@inline
def without_first(members: int) -> int:
    """Return the bit set without its lowest member."""
    return members & (members - 1)


@inline
def scrambled(number: int) -> int:
    """Return a 64-bit hash in which all bits are well mixed. The hash of -1 is 0."""
    mixed = (number + 1) * SCRAMBLE
    mixed = (mixed ^ wide(unsigned(mixed) >> unsigned(32))) * SCRAMBLE
    return mixed ^ wide(unsigned(mixed) >> unsigned(29))
