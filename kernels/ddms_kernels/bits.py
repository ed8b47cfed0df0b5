"""Small sets held as the bits of an integer. For compiled code only."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ddms_kernels.jit import inline


@inline
def wide(number: Any) -> Any:
    """As int64. Numba turns a mix of signed and unsigned integers into floats."""
    return np.int64(number)


@inline
def unsigned(index: int) -> Any:
    """As an array index that spares Numba's test for negative indices, in the hottest loops."""
    return np.uint64(index)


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
def has(members: int, member: int) -> bool:
    return (wide(members) >> member) & 1 != 0
