"""The thinning of a large diagram to fewer pairs whose picture looks the same.

The picture is divided into small *squares*. The most persistent pairs are all drawn, and beyond
those only the most persistent one of each square. Whether a pair is drawn thus depends only on the
pairs that are more persistent. So a higher threshold cuts off the end of the list of drawn pairs,
and every pair that stays keeps its position in that list.
"""

import numpy as np

from ddms._pairs.persistence import persistence
from ddms._pairs.table import ENDS, Table
from ddms_kernels.arrays import Array

FEW = 10_000  # This many of the most persistent pairs are all drawn.
_SQUARES = 256  # The number of squares along each side of the picture.
_SIDE = _SQUARES + 4  # A side has room for rounding, and for an infinity at either end.
# Each of four dimensions has a grid for finite pairs, and one for essential classes.
_ALL_SQUARES = 8 * _SIDE**2


def candidates(table: Table, span: float) -> Array:
    """Return the indices of the rows that `drawn` gives, in ascending order.

    `span` is the field's highest finite value minus its lowest.
    """
    lengths, squares = _lengths(table), _squares(table, span)
    if len(lengths) <= FEW:
        return np.arange(len(lengths), dtype=np.int64)
    least = np.partition(lengths, -FEW)[-FEW]
    is_drawn = lengths > least
    is_drawn[np.flatnonzero(lengths == least)[: FEW - np.count_nonzero(is_drawn)]] = True
    longest, first = np.zeros(_ALL_SQUARES), np.empty(_ALL_SQUARES, np.int64)
    np.maximum.at(longest, squares, lengths)
    rows = np.flatnonzero(lengths == longest[squares])
    # The last assignment wins, so each square gets its first row.
    first[squares[rows[::-1]]] = rows[::-1]
    is_drawn[first[squares[rows]]] = True
    return np.flatnonzero(is_drawn)


def drawn(table: Table, span: float) -> Array:
    """Return the indices of the rows to draw, with the most persistent first.

    These are the `FEW` most persistent rows, and the most persistent one of each square. Equally
    persistent pairs stay in the order of the table, which must be the diagram's order.
    """
    rows = candidates(table, span)
    return rows[np.lexsort([-_lengths(table)[rows], table["is_finite"][rows]])]


def _lengths(table: Table) -> Array:
    """Return each row's absolute persistence, or infinity for an essential class."""
    lengths = np.abs(persistence(table["birth"], table["death"], superlevel=False))
    return np.where(table["is_finite"], lengths, np.inf)


def _squares(table: Table, span: float) -> Array:
    """Return the number of the square in which each row's (birth, death) lies.

    Each dimension has squares of its own, for its finite pairs and for its essential classes. The
    squares depend only on `span`, so they do not move when pairs are filtered out.
    """
    squares = 2 * table["dimension"].astype(np.int32) + table["is_finite"]
    for end in ENDS:
        with np.errstate(all="ignore"):
            steps = np.floor(table[end].astype(np.float64) / (span / _SQUARES or 1))
            steps = np.where(np.isfinite(steps), steps % (_SIDE - 2), _SIDE - 1 - (steps > 0))
        squares = squares * _SIDE + steps.astype(np.int32)
    return squares
