"""Fewer pairs for a picture that looks the same: where they crowd, neighbours share a marker.

The pairs are ranked by persistence, and whether one is drawn depends only on those above it. So a
higher threshold cuts off the end of the list, and every pair that stays keeps its place in it.
"""

import numpy as np

from ddms._pairs.persistence import persistence
from ddms._pairs.table import ENDS, Table
from ddms_kernels.arrays import Array

FEW = 10_000  # So many of the most persistent pairs are all drawn.
_SQUARES = 256  # Along each side of the picture.
_SIDE = _SQUARES + 4  # With room for rounding, and for an infinity at either end.
_ALL_SQUARES = 8 * _SIDE**2  # Of four dimensions, finite or not.


def candidates(table: Table, span: float) -> Array:
    """The rows that `drawn` gives, in the table's order. `span` is the range of the values."""
    lengths, squares = _lengths(table), _squares(table, span)
    if len(lengths) <= FEW:
        return np.arange(len(lengths), dtype=np.int64)
    least = np.partition(lengths, -FEW)[-FEW]
    is_drawn = lengths > least
    is_drawn[np.flatnonzero(lengths == least)[: FEW - np.count_nonzero(is_drawn)]] = True
    longest, first = np.zeros(_ALL_SQUARES), np.empty(_ALL_SQUARES, np.int64)
    np.maximum.at(longest, squares, lengths)
    rows = np.flatnonzero(lengths == longest[squares])
    first[squares[rows[::-1]]] = rows[::-1]  # The last assignment stays.
    is_drawn[first[squares[rows]]] = True
    return np.flatnonzero(is_drawn)


def drawn(table: Table, span: float) -> Array:
    """The rows to draw, most persistent first: the first few, and the first of each square.

    Equally persistent pairs stay in the order of the table, which must be the diagram's.
    """
    rows = candidates(table, span)
    return rows[np.lexsort([-_lengths(table)[rows], table["is_finite"][rows]])]


def _lengths(table: Table) -> Array:
    lengths = np.abs(persistence(table["birth"], table["death"], superlevel=False))
    return np.where(table["is_finite"], lengths, np.inf)


def _squares(table: Table, span: float) -> Array:
    """Each dimension has its own, finite or not. They lie where they do whatever pairs are kept."""
    squares = 2 * table["dimension"].astype(np.int32) + table["is_finite"]
    for end in ENDS:
        with np.errstate(all="ignore"):
            steps = np.floor(table[end].astype(np.float64) / (span / _SQUARES or 1))
            steps = np.where(np.isfinite(steps), steps % (_SIDE - 2), _SIDE - 1 - (steps > 0))
        squares = squares * _SIDE + steps.astype(np.int32)
    return squares
