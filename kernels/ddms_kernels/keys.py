"""Kernels for the order of vertices. A *key* is an integer that sorts as a point's value does.

Missing points get the highest key. The *ceiling* is the highest key that any other point may have.
"""

from typing import NamedTuple

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import wide
from ddms_kernels.jit import inline, kernel


class Encoding(NamedTuple):
    """The parameters that map a number's bits to its key. Both are signed integers of one width."""

    infinity: int  # For floats these are the bits of infinity. For integers this is 0.
    # Integers have these bits inverted. For floats, -1 reverses the order and 0 keeps it.
    flip: int
    gap: int  # Integer keys above this unused one move down by 1, to free the highest key.
    missing: int  # This is the highest key, which missing points get.


@kernel
def encode(encoding: Encoding, numbers: Array, keys: Array) -> None:
    """Write the key of each number to `keys`. `numbers` has their bits, and a NaN is missing."""
    narrow = keys.dtype.type  # Arithmetic in the keys' own width fills the vector registers.
    flip, top = narrow(encoding.flip), narrow(encoding.missing)
    if encoding.infinity:
        infinity = narrow(encoding.infinity)
        for i in range(len(numbers)):
            magnitude = narrow(numbers[i] & top)  # This makes -0.0 equal 0.0.
            key = narrow(-magnitude) if narrow(numbers[i] ^ flip) < 0 else magnitude
            keys[i] = top if magnitude > infinity else key
    else:
        gap = narrow(encoding.gap)
        for i in range(len(numbers)):
            key = narrow(numbers[i] ^ flip)
            keys[i] = narrow(key - 1) if key > gap else key


@kernel
def survey(
    keys: Array, shape: Triple, own: Triple, ceiling: int, is_mirrored: bool
) -> tuple[int, int, int]:
    """Return the flat indices of a lowest and of the highest vertex, and the number missing.

    `keys` is a flat tile of this `shape`, of which only the box of shape `own` at the origin
    counts. The highest vertex is -1 if all are missing. Among equal keys it is the one with the
    last index, or with `is_mirrored` the first.
    """
    pit_row, pit_key, summit_row, summit_key, missing = 0, wide(keys[0]), -1, -(2**63), 0
    for z in range(own[0]):
        for y in range(own[1]):
            start = (z * shape[1] + y) * shape[2]
            lowest, key, above = _extreme_keys(keys[start : start + own[2]], ceiling)
            missing += above
            if lowest < pit_key:
                pit_row, pit_key = start, lowest
            wins_tie = summit_row < 0 or not is_mirrored
            if above < own[2] and (key > summit_key or (key == summit_key and wins_tie)):
                summit_row, summit_key = start, key
    while keys[pit_row] != pit_key:
        pit_row += 1
    if summit_row < 0:
        return pit_row, -1, missing
    summit, step = (summit_row, 1) if is_mirrored else (summit_row + own[2] - 1, -1)
    while keys[summit] != summit_key:
        summit += step
    return pit_row, summit, missing


@inline
def _extreme_keys(row: Array, ceiling: int) -> tuple[int, int, int]:
    """Return the lowest key, the highest that is not missing, and the number of missing points.

    If all points are missing, the second result means nothing.
    """
    lowest = highest = row[0]
    for i in range(len(row)):
        lowest, highest = min(lowest, row[i]), max(highest, row[i])
    if highest <= ceiling:
        return wide(lowest), wide(highest), 0
    highest, top, above = lowest, row.dtype.type(ceiling), 0
    for i in range(len(row)):
        highest = max(highest, row[i] if row[i] <= top else lowest)
        above += row[i] > top
    return wide(lowest), wide(highest), above
