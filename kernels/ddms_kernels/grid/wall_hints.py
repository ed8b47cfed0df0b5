"""Two hints for each vertex that speed up the walls. Neither changes a persistence pair.

A vertex's *run* is the number of steps that the gradient takes from it straight along the row, up
to a limit. Its sign is the direction in x. The tile's keys are divided into BANDS ranges, and a
vertex's *band* is the number of the range that its key lies in. The state, the band and the run are
packed into one int32, which is the vertex's *word*.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, load, look_up, spread, store, where

BANDS = 16
_BAND_SHIFT, _RUN_SHIFT = 16, 24
_LONGEST_RUN = 32
_CHUNK = 2048  # This many vertices are done at once, in the cache. Runs are cut at a chunk's ends.


class Room(NamedTuple):
    """The working space of `add_hints`."""

    runs: Array  # Each of two rows holds a chunk's runs, between margins of zeros.
    thresholds: Array  # [band] -> the highest key below that band


def new_room(_: int) -> Room:
    """Allocate the working space. Its size is fixed, so the argument of `Scratch` is ignored."""
    return Room(np.zeros((2, _CHUNK + 2 * _LONGEST_RUN), np.int8), np.empty(BANDS, np.int64))


@inline
def state_in(word: Any) -> Any:
    return word & ((1 << _BAND_SHIFT) - 1)


@inline
def band_in(word: Any) -> Any:
    return word >> _BAND_SHIFT & (BANDS - 1)


@inline
def run_in(word: Any) -> Any:
    return word >> _RUN_SHIFT


@kernel
def add_hints(
    along_row: Array, keys: Array, critical_in_order: Array, room: Room, words: Array
) -> None:
    """Turn the states in `words` into words, in place, by adding each vertex's band and run.

    `along_row` is `WallTable.along_row`, and `critical_in_order` lists the critical vertices in the
    order of (key, id). `words` and `keys` end in at least WIDTH spare entries.
    """
    size = len(words) - WIDTH
    for start in range(0, size, _CHUNK):
        chunk, length = words[start:], min(_CHUNK, size - start)
        _find_runs(along_row, chunk, length, room.runs)
        _find_thresholds(keys, critical_in_order, start, room.thresholds)
        for i in range(0, length, WIDTH):
            key, band = load(keys, start + i), spread(0)
            for each in range(1, BANDS):
                band -= where(key > room.thresholds[each], -1, 0)
            run = load(room.runs[1], _LONGEST_RUN + i)
            store(chunk, i, load(chunk, i) | run << _RUN_SHIFT | band << _BAND_SHIFT)


@inline
def _find_thresholds(keys: Array, critical_in_order: Array, index: int, thresholds: Array) -> None:
    """Write the thresholds between the bands, for the chunk that starts at `index`.

    Each band has about as many critical vertices as any other. Equal keys are ordered by index, so
    a threshold drops by one for the chunks after its vertex. On a plateau, the band thus rises with
    the index.
    """
    for band in range(1, BANDS):
        vertex = critical_in_order[len(critical_in_order) * band // BANDS]
        thresholds[band] = keys[vertex] - (index > vertex)


@inline
def _find_runs(along_row: Array, states: Array, count: int, runs: Array) -> None:
    """Write the runs of the first `count` vertices into `runs[1]`, after its margin.

    Each round doubles the longest known run, for many vertices at once. The two rows of `runs` take
    turns, and the fifth and last round writes to `runs[1]`.
    """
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
