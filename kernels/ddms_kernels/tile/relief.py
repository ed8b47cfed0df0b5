"""Two hints for the walls, which join each vertex's state in its word. Neither changes a pair.

Its *run* is how far the gradient goes straight along the row from it, with a sign for the way.
Its *level* is the band of the tile's keys that it lies in.
"""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel

LEVELS = 16
_LEVEL_SHIFT, _RUN_SHIFT = 16, 24
_LONGEST_RUN = 32
_CHUNK = 2048


def new_runs(vertices: int) -> Array:
    return np.zeros((2, vertices + 2 * _LONGEST_RUN), np.int8)


@inline
def state_in(word: int) -> int:
    return wide(word) & ((1 << _LEVEL_SHIFT) - 1)


@inline
def level_in(word: int) -> int:
    return wide(word) >> _LEVEL_SHIFT & (LEVELS - 1)


@inline
def run_in(word: int) -> int:
    return wide(word) >> _RUN_SHIFT


@kernel
def mark_levels(keys: Array, critical_in_order: Array, words: Array) -> None:
    """Each band has as many critical vertices as any other, however the values are spread."""
    for start in range(0, len(words), _CHUNK):
        chunk, their_keys = words[start : start + _CHUNK], keys[start:]
        for level in range(1, LEVELS, 3):
            a = _key_below(keys, critical_in_order, level, start)
            b = _key_below(keys, critical_in_order, level + 1, start)
            c = _key_below(keys, critical_in_order, level + 2, start)
            for i in range(len(chunk)):
                above = np.int32(their_keys[i] > a) + np.int32(their_keys[i] > b)
                chunk[i] += np.int32(above + np.int32(their_keys[i] > c)) << _LEVEL_SHIFT


@inline
def _key_below(keys: Array, critical_in_order: Array, level: int, index: int) -> int:
    """The highest key of the lower levels, near this index: a plateau rises with it."""
    vertex = critical_in_order[len(critical_in_order) * level // LEVELS]
    return keys.dtype.type(keys[vertex] - (index > vertex))


@kernel
def mark_runs(along_row: Array, runs: Array, words: Array) -> None:
    """By doubling, which the processor does for many vertices at once."""
    count, old, new, length = len(words), runs[0], runs[1], 1
    for i in range(count):
        old[_LONGEST_RUN + i] = along_row[unsigned(state_in(words[i]))]
    while length < _LONGEST_RUN:
        here, doubled = old[_LONGEST_RUN:], new[_LONGEST_RUN:]
        ahead, behind = old[_LONGEST_RUN + length :], old[_LONGEST_RUN - length :]
        forwards, backwards = np.int8(length), np.int8(-length)
        for i in range(count):
            more = ahead[i] * (here[i] == forwards) + behind[i] * (here[i] == backwards)
            doubled[i] = here[i] + more
        old, new, length = new, old, 2 * length
    for i in range(count):
        words[i] |= np.int32(old[_LONGEST_RUN + i]) << _RUN_SHIFT
