"""Fewer pairs for a picture that looks the same: where they crowd, neighbours share a marker."""

import numpy as np

from ddms._pairs.table import Table
from ddms_kernels.arrays import Array

FEW = 10_000  # So many are all drawn.
_CELLS = 256  # Along each side of the picture.


def stands_out(table: Table, low: float, high: float) -> Array:
    """True for the first row in each cell, of each dimension, finite or not. No outlier is lost."""
    column, row = (_cell(table[end], low, high) for end in ("birth", "death"))
    kind = 2 * table["dimension"].astype(np.int32) + table["is_finite"]
    cells, first = (kind * _CELLS + row) * _CELLS + column, np.empty(8 * _CELLS**2, np.int64)
    rows = np.arange(len(cells))
    first[cells[::-1]] = rows[::-1]  # The last assignment stays.
    return first[cells] == rows


def _cell(values: Array, low: float, high: float) -> Array:
    shares = (values.astype(np.float64).clip(low, high) - low) / ((high - low) or 1)
    return (shares * (_CELLS - 1)).astype(np.int32)
