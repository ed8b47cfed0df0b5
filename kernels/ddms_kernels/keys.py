"""The vertex order: a tile's values as integers of the same order, with missing points on top."""

from typing import NamedTuple

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import wide
from ddms_kernels.jit import inline, kernel


class Encoding(NamedTuple):
    """From the bits of a number to its key. Both are signed integers of one width."""

    infinity: int  # Its bits, for floats; 0 for integers.
    flip: int  # For integers, the bits to invert. For floats, -1 to reverse the order, or 0.
    gap: int  # Integer keys above this unused one move down, to free the highest.
    missing: int  # The highest key.


@kernel
def encode(encoding: Encoding, numbers: Array, keys: Array) -> None:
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
    """In the corner `own`: a lowest vertex, the highest present or -1, and the missing count."""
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
    """The lowest, the highest up to the ceiling, and how many lie above that."""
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
