"""The pairing of edges with 2-cells in 3D, by boundary matrix reduction in filtration order.

The *rows* are the edges and the *columns* the 2-cells that no sweep has taken. Earlier columns are
added to a column until its highest row, the *pivot*, is that of no other. The column then *rests*
at that row, and is kept in a flat array, the *store*. It is also exhausted, if that shortens it:
see `exhaustion`.
"""

from collections.abc import Callable
from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.column import (
    Column,
    flip,
    flip_marked,
    mark_up_to,
    new_column,
    pop_highest,
)
from ddms_kernels.pairing.complex import NONE, Complex
from ddms_kernels.pairing.exhaustion import longest_kept, profit
from ddms_kernels.pairing.sweeps import UNPAIRED, Pairing
from ddms_kernels.scratch import Scratch

# No column rests at a VACANT row yet. A STRUCK row is an edge that is taken, and is ignored.
VACANT, STRUCK = -1, -2
_HEAD = 2  # In the store, a column is its 2-cell, its length, and its rows below the pivot.
# These are the steps between two pauses, the least steps after which a column counts as dense, and
# the longest boundary that `_rest_at_once` tries. A *step* is about one entry added to a column.
_STEPS_AT_ONCE, _DENSE_STEPS, _SHORT = 2**23, 64, 12


class Reduced(NamedTuple):
    """The reduced boundary matrix: its columns in `store`, and where to find each by its pivot."""

    resting: Array  # [row] -> where its column lies in the store; or else VACANT or STRUCK
    store: Array


def reduce(
    scratch: Scratch, complex_: Complex, pairing: Pairing, pause: Callable[[], None]
) -> Reduced:
    """Return the reduced boundary matrix of a swept complex. The result lies in the scratch.

    `pause` is called now and then, and may raise.
    """
    _, low, high, end, _ = complex_.first.tolist()
    column = scratch.get(new_column, high - low)
    resting = scratch.array("resting", "i8", high - low)
    face = used = budget = 0
    while True:
        size = used + _HEAD + 2 * (high - low + _SHORT) + len(complex_.rows)
        reduced = Reduced(resting, scratch.array("store", "i4", size, used))
        face, used, budget = _reduce_some(complex_, pairing, reduced, column, face, used, budget)
        if face == end - high:
            return reduced
        pause()


@inline
def face_of(store: Array, at: int) -> int:
    """Return the 2-cell of the column stored at `at`, counted from the first 2-cell."""
    return wide(store[unsigned(at)])


@inline
def span_of(store: Array, at: int) -> range:
    """Return the indices in the store of the rows of the column at `at`, without its pivot."""
    return range(at + _HEAD, at + _HEAD + store[unsigned(at + 1)])


@kernel
def _reduce_some(
    complex_: Complex,
    pairing: Pairing,
    reduced: Reduced,
    column: Column,
    face: int,
    used: int,
    budget: int,
) -> tuple[int, int, int]:
    """Reduce columns into `reduced`, from the 2-cell `face` on, until time or room runs out.

    `used` is the filled length of the store, and `budget` is that of `exhaustion`. Returns the new
    `face`, `used` and `budget`, for the next call.
    """
    first, starts, (resting, store) = complex_.first, complex_.starts, reduced
    rows, steps = first[2] - first[1], 0
    for row in range(0 if face else rows):
        resting[row] = VACANT if pairing.partner[first[1] + row] == UNPAIRED else STRUCK
    most_used = len(store) - _HEAD - 2 * (rows + _SHORT)
    while face < first[3] - first[2] and steps < _STEPS_AT_ONCE and used <= most_used:
        if pairing.partner[unsigned(first[2] + face)] == UNPAIRED:
            boundary = complex_.rows[starts[unsigned(face)] : starts[unsigned(face + 1)]]
            pivot, can_exhaust = _rest_at_once(reduced, boundary, used)
            work = 1
            if pivot == NONE:
                for row in boundary:
                    if resting[unsigned(row)] != STRUCK:
                        flip(column, wide(row))
                pivot, work = _find_pivot(reduced, column, rows)
                can_exhaust = pivot != NONE and _put_down(reduced, column, pivot, used)
            steps += work
            if pivot != NONE:
                resting[pivot], store[used] = used, face
                budget += store[used + 1] + work
                if can_exhaust and budget >= 0:
                    gain, work = _try_exhausting(reduced, column, pivot, used)
                    budget, steps = budget + gain, steps + work
                used += _HEAD + store[used + 1]
        face += 1
    return face, used, budget


@inline
def _rest_at_once(reduced: Reduced, boundary: Array, at: int) -> tuple[int, bool]:
    """Store a short boundary at `at` if its highest row is vacant, as in an apparent pair.

    Most columns take this path. Returns the pivot, or NONE if nothing was stored, and whether
    another column rests at one of the rows. The rows are stored in no order, and one may be there
    twice.
    """
    if len(boundary) > _SHORT:
        return NONE, False
    resting, store = reduced
    pivot = second = NONE
    for row in boundary:
        live = NONE if resting[unsigned(row)] == STRUCK else wide(row)
        pivot, second = max(pivot, live), max(second, min(pivot, live))
    if pivot == second or resting[unsigned(pivot)] != VACANT:
        return NONE, False
    length, meets_another = 0, False
    for row in boundary:
        store[unsigned(at + _HEAD + length)] = row
        length += (resting[unsigned(row)] != STRUCK) & (row != pivot)
        meets_another |= resting[unsigned(row)] >= 0
    store[at + 1] = length
    return pivot, meets_another


@inline
def _add(column: Column, store: Array, at: int) -> int:
    """Add the column stored at `at`, but for its pivot, to `column`. Return the steps taken."""
    for i in span_of(store, at):
        flip(column, wide(store[unsigned(i)]))
    return 1 + wide(store[unsigned(at + 1)])


@inline
def _eliminate(
    reduced: Reduced, column: Column, row: int, steps: int, is_dense: bool
) -> tuple[int, bool]:
    """Add to `column` the column that rests at `row`. Return the new `steps` and `is_dense`.

    `row` has just been popped. Once the steps outnumber the words below that row, the column is
    *dense*: all those words are marked, and the cheaper `flip_marked` adds the rows from then on.
    """
    at = reduced.resting[unsigned(row)]
    if steps < _DENSE_STEPS + (row >> 6) and not is_dense:
        return steps + _add(column, reduced.store, at), False
    mark_up_to(column, row, row if is_dense else 0)
    for i in span_of(reduced.store, at):
        flip_marked(column, wide(reduced.store[unsigned(i)]))
    return steps + 1 + wide(reduced.store[unsigned(at + 1)]), True


@inline
def _find_pivot(reduced: Reduced, column: Column, rows: int) -> tuple[int, int]:
    """Reduce `column`, and pop its pivot. Return the pivot and the steps taken.

    The pivot is NONE if the column reduces to zero. `rows` is the number of rows in the matrix.
    """
    row, steps, is_dense = pop_highest(column, rows), 1, False
    while row != NONE and reduced.resting[unsigned(row)] != VACANT:
        steps, is_dense = _eliminate(reduced, column, row, steps, is_dense)
        row = pop_highest(column, row)
    return row, steps


@inline
def _put_down(reduced: Reduced, column: Column, pivot: int, at: int) -> bool:
    """Empty `column` into the store at `at`. Return whether another rests at one of its rows."""
    row, length, meets_another = pop_highest(column, pivot), 0, False
    while row != NONE:
        reduced.store[unsigned(at + _HEAD + length)] = row
        meets_another |= reduced.resting[unsigned(row)] != VACANT
        row, length = pop_highest(column, row), length + 1
    reduced.store[at + 1] = length
    return meets_another


@inline
def _try_exhausting(reduced: Reduced, column: Column, pivot: int, at: int) -> tuple[int, int]:
    """Exhaust the store's last column, at `at`, and keep that form unless it is too long.

    Returns the change of the budget, and the steps taken.
    """
    resting, store = reduced
    before = wide(store[at + 1])
    trial, longest = at + _HEAD + before, longest_kept(before)
    _add(column, store, at)
    row, length, steps, is_dense = pop_highest(column, pivot), 0, 0, False
    while row != NONE:
        if resting[unsigned(row)] != VACANT and length <= longest:
            steps, is_dense = _eliminate(reduced, column, row, steps, is_dense)
        else:
            store[unsigned(trial + length)] = row
            length += 1
        row = pop_highest(column, row)
    if length <= longest:
        store[at + 1] = length
        for i in range(length):
            store[unsigned(at + _HEAD + i)] = store[unsigned(trial + i)]
    return profit(before, length, steps), steps
