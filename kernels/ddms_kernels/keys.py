"""Floats as integers of the same order."""

from ddms_kernels.arrays import Array
from ddms_kernels.jit import kernel


@kernel
def order_floats(bits: Array, limits: Array, reverse: bool) -> None:
    """From sign and magnitude to two's complement, in place. It makes -0.0 equal 0.0.

    `limits` holds the bits of infinity, and the highest integer, which every NaN becomes.
    """
    infinity, top = limits[0], limits[1]
    for i in range(len(bits)):
        magnitude = bits.dtype.type(bits[i] & top)
        key = bits.dtype.type(-magnitude) if (bits[i] < 0) != reverse else magnitude
        bits[i] = top if magnitude > infinity else key
