"""Pairing edges with 2-cells in 3D, by reducing the boundaries in the order of the filtration.

The *rows* are the edges and the *columns* the 2-cells that no sweep has taken. A column comes to
*rest* at its highest row that is still vacant. It is reduced exhaustively: it loses every row at
which an earlier column rests, which leaves it short and keeps the open part small.
"""

from collections.abc import Callable
from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.column import Column, flip, new_column, pop_highest
from ddms_kernels.pairing.complex import NONE, Complex
from ddms_kernels.pairing.sweeps import UNPAIRED, Pairing
from ddms_kernels.scratch import Scratch

VACANT, STRUCK = -1, -2
_HEAD = 2  # In the store, a column is its 2-cell, its length, and its rows below the pivot.
_STEPS_AT_ONCE = 2**23


class Reduced(NamedTuple):
    resting: Array  # [row] -> where its column lies in the store; or else VACANT or STRUCK
    store: Array


def reduce(
    scratch: Scratch, complex_: Complex, pairing: Pairing, pause: Callable[[], None]
) -> Reduced:
    """`pause` is called now and then, and may raise."""
    _, low, high, end, _ = complex_.first.tolist()
    column, resting = (
        scratch.get(new_column, high - low),
        scratch.array("resting", "i8", high - low),
    )
    face = used = 0
    while True:
        store = scratch.array("store", "i4", used + _HEAD + high - low + len(complex_.rows), used)
        reduced = Reduced(resting, store)
        face, used = _reduce_some(complex_, pairing, reduced, column, face, used)
        if face == end - high:
            return reduced
        pause()


@inline
def face_of(store: Array, at: int) -> int:
    return wide(store[unsigned(at)])


@inline
def span_of(store: Array, at: int) -> range:
    """Where its rows lie."""
    return range(at + _HEAD, at + _HEAD + store[unsigned(at + 1)])


@kernel
def _reduce_some(
    complex_: Complex, pairing: Pairing, reduced: Reduced, column: Column, face: int, used: int
) -> tuple[int, int]:
    """Go on from a 2-cell until time or room runs out. Returns the next, and the room used."""
    first, starts, (resting, store) = complex_.first, complex_.starts, reduced
    rows, steps = first[2] - first[1], 0
    for row in range(0 if face else rows):
        resting[row] = VACANT if pairing.partner[first[1] + row] == UNPAIRED else STRUCK
    while (
        face < first[3] - first[2] and steps < _STEPS_AT_ONCE and used + _HEAD + rows <= len(store)
    ):
        if pairing.partner[unsigned(first[2] + face)] == UNPAIRED:
            for i in range(starts[unsigned(face)], starts[unsigned(face + 1)]):
                if resting[unsigned(complex_.rows[unsigned(i)])] != STRUCK:
                    flip(column, wide(complex_.rows[unsigned(i)]))
            pivot, length, work = _exhaust(reduced, column, rows, used + _HEAD)
            steps += work
            if pivot != VACANT:
                resting[pivot], store[used], store[used + 1] = used, face, length
                used += _HEAD + length
        face += 1
    return face, used


@inline
def _exhaust(reduced: Reduced, column: Column, rows: int, start: int) -> tuple[int, int, int]:
    """Empty the column into the store. Returns its pivot, its other rows, and the steps taken."""
    (resting, store), pivot, length, steps = reduced, VACANT, 0, 0
    row = pop_highest(column, rows)
    while row != NONE:
        at = resting[unsigned(row)]
        steps += 1
        if at != VACANT:
            count = wide(store[unsigned(at + 1)])
            steps += count
            for i in range(at + _HEAD, at + _HEAD + count):
                flip(column, wide(store[unsigned(i)]))
        elif pivot == VACANT:
            pivot = row
        else:
            store[unsigned(start + length)] = row
            length += 1
        row = pop_highest(column, row)
    return pivot, length, steps
