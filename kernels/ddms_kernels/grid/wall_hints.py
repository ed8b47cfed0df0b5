"""Two hints for the walls, which join each vertex's state in its *word*. Neither changes a pair.

Its *run* is how far the gradient goes straight along the row from it, with a sign for the way.
Its *level* is the band of the tile's keys that it lies in.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, load, look_up, spread, store, where

LEVELS = 16
_LEVEL_SHIFT, _RUN_SHIFT = 16, 24
_LONGEST_RUN = 32
_CHUNK = 2048  # Vertices that are done at once, in the cache. A run ends where they do.


class Room(NamedTuple):
    runs: Array  # Twice for a chunk, with a margin of zeros.
    bands: Array  # [level] -> the highest key below it


def new_room(_: int) -> Room:
    return Room(np.zeros((2, _CHUNK + 2 * _LONGEST_RUN), np.int8), np.empty(LEVELS, np.int64))


@inline
def state_in(word: Any) -> Any:
    return word & ((1 << _LEVEL_SHIFT) - 1)


@inline
def level_in(word: Any) -> Any:
    return word >> _LEVEL_SHIFT & (LEVELS - 1)


@inline
def run_in(word: Any) -> Any:
    return word >> _RUN_SHIFT


@kernel
def add_hints(
    along_row: Array, keys: Array, critical_in_order: Array, room: Room, words: Array
) -> None:
    """Turn the states into words. They and the keys end in room for the lanes."""
    size = len(words) - WIDTH
    for start in range(0, size, _CHUNK):
        chunk, length = words[start:], min(_CHUNK, size - start)
        _find_runs(along_row, chunk, length, room.runs)
        _find_bands(keys, critical_in_order, start, room.bands)
        for i in range(0, length, WIDTH):
            key, level = load(keys, start + i), spread(0)
            for band in range(1, LEVELS):
                level -= where(key > room.bands[band], -1, 0)
            run = load(room.runs[1], _LONGEST_RUN + i)
            store(chunk, i, load(chunk, i) | run << _RUN_SHIFT | level << _LEVEL_SHIFT)


@inline
def _find_bands(keys: Array, critical_in_order: Array, index: int, bands: Array) -> None:
    """Each has as many critical vertices as any other. On a plateau, they rise with the index."""
    for level in range(1, LEVELS):
        vertex = critical_in_order[len(critical_in_order) * level // LEVELS]
        bands[level] = keys[vertex] - (index > vertex)


@inline
def _find_runs(along_row: Array, states: Array, count: int, runs: Array) -> None:
    """By doubling, for many vertices at once. After five rounds they are in `runs[1]`."""
    old, new, length = runs[0], runs[1], 1
    for i in range(0, count, WIDTH):
        store(old, _LONGEST_RUN + i, look_up(along_row, states, i))
    for i in range(_LONGEST_RUN + count, 2 * _LONGEST_RUN + count):
        old[i] = new[i] = 0
    while length < _LONGEST_RUN:
        here, doubled = old[_LONGEST_RUN:], new[_LONGEST_RUN:]
        ahead, behind = old[_LONGEST_RUN + length :], old[_LONGEST_RUN - length :]
        forwards, backwards = np.int8(length), np.int8(-length)
        for i in range(count):
            more = ahead[i] * (here[i] == forwards) + behind[i] * (here[i] == backwards)
            doubled[i] = here[i] + more
        old, new, length = new, old, 2 * length
