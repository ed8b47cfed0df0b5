"""The pairing of edges with 2-cells between blocks, by a distributed boundary matrix reduction.

A *token* is a 2-cell with its column so far. It only ever has earlier columns added to it. It comes
to *rest* at its highest row, the pivot, in the block that owns that row, unless an earlier token
rests there. A later token that rested there is displaced, and is reduced further. When all tokens
rest the matrix is reduced, and that fixes the pairs whatever the order of the steps.

A row is *own* if this block owns its edge, and otherwise *foreign*. To *anticipate* is to eliminate
an own row while a higher row remains, which saves the token a journey back to this block. With no
limit on anticipation, a token is reduced until its highest own row cannot be eliminated, and is
then exhausted if that shortens it: see `exhaustion`.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.cell_table import HEAD, LENGTH, TO, following
from ddms_kernels.pairing.column import Column, flip, pop_highest
from ddms_kernels.pairing.complex import NONE, Complex, precedes
from ddms_kernels.pairing.exhaustion import longest_kept, profit

# These are the *kinds* of cells. An edge is OWN, FOREIGN, or STRUCK if it is taken and so ignored.
# While a foreign edge is listed in `BlockState.foreign`, it is _IN or _OUT of the working column.
# A 2-cell is VANISHED if its column was reduced to zero in this block.
OWN, STRUCK, VANISHED, FOREIGN, _IN, _OUT = range(6)
_ROWS = HEAD + 1  # A token is a message: its 2-cell, and then its rows.
_STEPS_AT_ONCE = 2**22
UNLIMITED = 2**62

# The tally has the filled lengths of the queue, the store, the outbox and the list of foreign rows,
# and the budget of `exhaustion`.
_COUNTS = "queued", "stored", "sent", "listed", "budget"
TALLY = np.dtype([(name, np.int64) for name in _COUNTS], align=True)


class BlockState(NamedTuple):
    """A block's cells, as in its `CellTable`, with its resting tokens and its working column."""

    cells: Array
    owners: Array
    kinds: Array  # [cell] -> its kind
    resting: Array  # [own edge] -> where its token lies in the store, or NONE
    column: Column  # This holds the own rows of the token that is being reduced.
    foreign: Array  # This lists the foreign rows that the token has met, in no order.
    anticipation: int  # How many columns a token may add ahead of their turn, on each visit.


class Turn(NamedTuple):
    """The buffers for one batch of mail. The inbox, store and outbox hold tokens, end to end.

    The *store* has the tokens that have come to rest in this block, and lasts from turn to turn.
    """

    inbox: Array
    store: Array
    outbox: Array
    # This is a binary heap of (2-cell, position), with the earliest 2-cell on top. A position is an
    # index into the store, or with its bits inverted an index into the inbox.
    queue: Array
    tally: Array  # This array has one TALLY record.


@inline
def room_for_a_token(cells: int) -> int:
    """Return the most entries that a token and its exhausted form take, among `cells` cells."""
    return 2 * (_ROWS + cells + 1)


@kernel
def issue(part: Complex, faces: Array, tokens: Array) -> int:
    """Write the boundary of each 2-cell in `faces` as a token, and return their total length."""
    end = 0
    for face in faces:
        start, stop = part.starts[face - part.first[2]], part.starts[face - part.first[2] + 1]
        tokens[end + LENGTH], tokens[end + HEAD] = 1 + stop - start, face
        end += _ROWS
        for i in range(start, stop):
            tokens[unsigned(end)] = part.first[1] + part.rows[unsigned(i)]
            end += 1
    return end


@kernel
def enqueue(block: BlockState, turn: Turn) -> None:
    """Push every token of the inbox onto the queue."""
    at = 0
    while at < len(turn.inbox):
        _push(block.cells, turn, wide(turn.inbox[at + HEAD]), ~at)
        at = following(turn.inbox, at)


@kernel
def propagate(block: BlockState, turn: Turn) -> None:
    """Reduce queued tokens, the earliest first, until none is left or time or room runs out.

    Each token comes to rest in the store, goes to the outbox, or vanishes. The tally's `queued`
    says whether another call is needed.
    """
    tally, steps, room = turn.tally[0], 0, room_for_a_token(len(block.cells))
    while tally["queued"] and steps < _STEPS_AT_ONCE:
        if tally["stored"] + room > len(turn.store) or tally["sent"] + room > len(turn.outbox):
            break
        face, position = _pop(block.cells, turn)
        _add(
            block, turn, turn.inbox if position < 0 else turn.store, max(position, ~position), NONE
        )
        end, work, can_exhaust = _reduce(block, turn, face)
        pivot = _highest(block, turn, _highest_own(turn, end))
        _complete(block, turn, face, tally["stored"], end)
        tally["budget"] += work
        if can_exhaust and tally["budget"] >= 0:
            work += _try_exhausting(block, turn, face)
        _release(block, turn, face, pivot)
        steps += work


@inline
def _add(block: BlockState, turn: Turn, tokens: Array, at: int, pivot: int) -> int:
    """Add the rows of the token at `tokens[at]`, but for `pivot`, to the working column.

    Returns the token's length, which counts as the steps taken.
    """
    listed = turn.tally[0]["listed"]
    for i in range(at + _ROWS, following(tokens, at)):
        edge = wide(tokens[unsigned(i)])
        kind = block.kinds[unsigned(edge)]
        if kind == OWN and edge != pivot:
            flip(block.column, edge)
        elif kind >= FOREIGN:
            block.kinds[unsigned(edge)], block.foreign[unsigned(listed)] = _IN + (kind == _IN), edge
            listed += kind == FOREIGN
    turn.tally[0]["listed"] = listed
    return wide(tokens[at + LENGTH])


@inline
def _earlier_token(block: BlockState, turn: Turn, face: int, edge: int) -> int:
    """Return where the store has the token that rests at `edge`, if that precedes `face`.

    Returns NONE if no token rests there, or if that token may not be added to the one of `face`.
    """
    at = block.resting[unsigned(edge)]
    is_earlier = at != NONE and precedes(block.cells[turn.store[at + HEAD]], block.cells[face])
    return at if is_earlier else NONE


@inline
def _reduce(block: BlockState, turn: Turn, face: int) -> tuple[int, int, bool]:
    """Reduce the working column, as the paper's DistributedPairCriticalSimplex does.

    The own rows that stay are written, highest first, to a new token at the end of the store.
    Returns the index where they end, the steps taken, and whether exhausting would remove one.
    """
    start = end = turn.tally[0]["stored"] + _ROWS
    lead, steps, can_exhaust = block.anticipation, 1, False
    edge = pop_highest(block.column, len(block.resting))
    while edge != NONE:
        rival = _earlier_token(block, turn, face, edge)
        can_add = rival != NONE
        if can_add and lead == UNLIMITED:
            can_add, can_exhaust = end == start, end > start
        elif can_add and (end > start or _highest(block, turn, edge) != edge):
            can_add, lead = lead > 0, lead - 1
        if can_add:
            steps += _add(block, turn, turn.store, rival, edge)
        else:
            turn.store[unsigned(end)] = edge
            end += 1
        edge = pop_highest(block.column, edge)
    return end, steps + end - start, can_exhaust


@inline
def _try_exhausting(block: BlockState, turn: Turn, face: int) -> int:
    """Exhaust the token at the end of the store, and keep that form unless it is too long.

    This updates the budget, and returns the steps taken.
    """
    tally, store = turn.tally[0], turn.store
    at = tally["stored"]
    trial, longest = following(store, at), longest_kept(_add(block, turn, store, at, NONE))
    edge, end, steps = pop_highest(block.column, len(block.resting)), trial + _ROWS, 0
    while edge != NONE:
        rival = _earlier_token(block, turn, face, edge) if end - trial - HEAD <= longest else NONE
        if rival != NONE:
            steps += _add(block, turn, store, rival, edge)
        else:
            store[unsigned(end)] = edge
            end += 1
        edge = pop_highest(block.column, edge)
    _complete(block, turn, face, trial, end)
    tally["budget"] += profit(store[at + LENGTH], store[trial + LENGTH], steps)
    if store[trial + LENGTH] <= longest:
        _copy(store, trial, store, at)
    return steps


@inline
def _highest_own(turn: Turn, end: int) -> int:
    """Return the highest own row that `_reduce` wrote before `end`, or NONE if it wrote none."""
    start = turn.tally[0]["stored"] + _ROWS
    return wide(turn.store[start]) if end > start else NONE


@inline
def _highest(block: BlockState, turn: Turn, highest: int) -> int:
    """Return the highest among the working column's foreign rows and the edge `highest`.

    `highest` may be NONE. The result is NONE only if it is, and if there is no foreign row either.
    """
    for i in range(turn.tally[0]["listed"]):
        edge = wide(block.foreign[i])
        if block.kinds[unsigned(edge)] == _IN and (
            highest == NONE or precedes(block.cells[unsigned(highest)], block.cells[unsigned(edge)])
        ):
            highest = edge
    return highest


@inline
def _complete(block: BlockState, turn: Turn, face: int, at: int, end: int) -> None:
    """Finish the token at `at` in the store, whose own rows stop at `end`.

    This appends the foreign rows, empties their list, and writes the token's length and 2-cell.
    """
    tally, store = turn.tally[0], turn.store
    for i in range(tally["listed"]):
        edge = unsigned(block.foreign[i])
        store[unsigned(end)] = edge
        end += block.kinds[edge] == _IN
        block.kinds[edge] = FOREIGN
    tally["listed"] = 0
    store[at + LENGTH], store[at + HEAD] = end - at - HEAD, face


@inline
def _release(block: BlockState, turn: Turn, face: int, pivot: int) -> None:
    """Let the token at the end of the store rest at its pivot, or send it to the pivot's owner.

    A token that it displaces is queued again. If the pivot is NONE, the 2-cell is marked VANISHED.
    """
    tally, store = turn.tally[0], turn.store
    at = tally["stored"]
    if pivot == NONE:
        block.kinds[face] = VANISHED
    elif block.kinds[pivot] == OWN:
        displaced, block.resting[pivot] = block.resting[pivot], at
        tally["stored"] = following(store, at)
        if displaced != NONE:
            _push(block.cells, turn, wide(store[displaced + HEAD]), displaced)
    else:
        store[at + TO] = block.owners[pivot]
        tally["sent"] += _copy(store, at, turn.outbox, tally["sent"])


@inline
def _copy(source: Array, at: int, target: Array, position: int) -> int:
    """Copy the token at `source[at]` to `target[position]`, and return its size."""
    size = following(source, at) - at
    for i in range(size):
        target[unsigned(position + i)] = source[unsigned(at + i)]
    return size


@inline
def _push(cells: Array, turn: Turn, face: int, position: int) -> None:
    """Add a token's 2-cell and position to the queue."""
    queue, i = turn.queue, turn.tally[0]["queued"]
    turn.tally[0]["queued"] += 1
    while i and precedes(cells[face], cells[queue[(i - 1) >> 1, 0]]):
        parent = (i - 1) >> 1
        queue[i, 0], queue[i, 1], i = queue[parent, 0], queue[parent, 1], parent
    queue[i, 0], queue[i, 1] = face, position


@inline
def _pop(cells: Array, turn: Turn) -> tuple[int, int]:
    """Remove the earliest token from the queue, and return its 2-cell and its position."""
    queue, last = turn.queue, turn.tally[0]["queued"] - 1
    turn.tally[0]["queued"] = last
    face, position, i = queue[0, 0], queue[0, 1], 0
    while 2 * i + 1 < last:
        child = 2 * i + 1
        child += precedes(cells[queue[child + 1, 0]], cells[queue[child, 0]])
        if child == last or not precedes(cells[queue[child, 0]], cells[queue[last, 0]]):
            break
        queue[i, 0], queue[i, 1], i = queue[child, 0], queue[child, 1], child
    queue[i, 0], queue[i, 1] = queue[last, 0], queue[last, 1]
    return face, position
