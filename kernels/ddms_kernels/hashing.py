"""A hash table with open addressing, which numbers distinct integer keys.

The table is an array of *slots*, whose length is a power of two. A slot is EMPTY, or holds an index
into the caller's own array of keys. The caller also chooses the first slot to probe and the stride,
because each knows which of its keys are used together and should share a cache line.
"""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned, wide
from ddms_kernels.jit import inline

EMPTY = -1


def empty_slots(most_keys: int, dtype: type = np.int32) -> Array:
    """Return a table that stays less than half full with up to `most_keys` keys."""
    return np.full(1 << (2 * most_keys).bit_length(), EMPTY, dtype)


@inline
def hash_of(key: int) -> int:
    """Return a multiplicative hash, whose low 32 bits serve as the first slot to probe."""
    return key * SCRAMBLE >> 30


@inline
def slot_of(slots: Array, keys: Array, key: int, start: int, stride: int) -> int:
    """Return the slot that holds the index of `key`, or else the empty one that it would take.

    Probing begins at `start` and moves by the odd number `stride`, both modulo the table's length.
    """
    slot = start & (len(slots) - 1)
    while slots[unsigned(slot)] != EMPTY and keys[unsigned(slots[unsigned(slot)])] != key:
        slot = (slot + stride) & (len(slots) - 1)
    return slot


@inline
def find_or_add(slots: Array, keys: Array, count: int, key: int, start: int, stride: int) -> int:
    """Return the index of `key` among the first `count` keys, probing as `slot_of` does.

    A new key is written at index `count`, which is then the result.
    """
    slot = unsigned(slot_of(slots, keys, key, start, stride))
    if slots[slot] == EMPTY:
        slots[slot], keys[unsigned(count)] = count, key
    return wide(slots[slot])
