"""Small sets held as the bits of an integer. For compiled code only."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ddms_kernels.jit import inline

# Numba turns a mix of signed and unsigned integers into floats, so narrow ones are widened.
wide: Callable[[Any], Any] = np.int64
# An index that spares Numba's test for negative indices, in the hot loops.
unsigned: Callable[[Any], Any] = np.uint64

SCRAMBLE = 0x2545F4914F6CDD1D  # The high bits of a product with this are a good hash.


@inline
def split(number: int, base: int) -> tuple[int, int]:
    """`divmod` of what is not negative, without Python's care for signs."""
    quotient = wide(unsigned(number) // unsigned(base))
    return quotient, number - quotient * base


@inline
def first(members: int) -> int:
    return trailing_zeros(wide(members))


@inline
def last(members: int) -> int:
    return 63 - leading_zeros(wide(members))


@inline
def without_first(members: int) -> int:
    return members & (members - 1)


@inline
def scrambled(number: int) -> int:
    """A hash whose bits are all good. That of -1 is 0."""
    mixed = (number + 1) * SCRAMBLE
    mixed = (mixed ^ wide(unsigned(mixed) >> unsigned(32))) * SCRAMBLE
    return mixed ^ wide(unsigned(mixed) >> unsigned(29))
