"""Betti numbers from a diagram: how many classes of each dimension are alive at given values."""

from typing import Any

import numpy as np

from ddms._pairs.table import DiagramShare
from ddms_kernels.arrays import Array


def betti_numbers(diagram: DiagramShare, thresholds: Any) -> Array:
    """Return the Betti numbers at the thresholds, as an array [*axes of thresholds, dimension].

    A class is alive at its birth, and not at its death. Only this share's pairs count.
    """
    table, superlevel = diagram.table, diagram.superlevel
    levels = _comparable_thresholds(thresholds, table["birth"].dtype)
    counts = np.zeros((*levels.shape, len(diagram.dimensions)), np.int64)
    for dimension in diagram.dimensions:
        born = table["dimension"] == dimension
        died = born & table["is_finite"]
        # If a separate array orders the points, a pair may die at a value that the sweep passes
        # before that of its birth. Such a pair is never alive.
        ends = (np.minimum if superlevel else np.maximum)(
            table["birth"][died], table["death"][died]
        )
        counts[..., dimension] = _count_reached(table["birth"][born], levels, superlevel)
        counts[..., dimension] -= _count_reached(ends, levels, superlevel)
    return counts


def _comparable_thresholds(thresholds: Any, dtype: np.dtype[Any]) -> Array:
    """Return the thresholds as an array, or raise ValueError unless they are numbers.

    As in NumPy's comparisons, Python's numbers take the floating-point type of the values, so that
    0.3 reaches a float32 0.3. Thresholds that have a dtype keep it.
    """
    levels = np.asarray(thresholds)
    if levels.dtype.kind not in "biuf" or np.isnan(levels).any():
        raise ValueError(f"thresholds must be numbers, not {thresholds!r}")
    if dtype.kind != "f" or hasattr(thresholds, "dtype"):
        return levels
    with np.errstate(over="ignore"):
        return levels.astype(dtype)


def _count_reached(values: Array, levels: Array, superlevel: bool) -> Array:
    """Return for each level the number of values at or below it (at or above, for `superlevel`)."""
    # NumPy may compare 64-bit integers as doubles, whereas Python's integers compare exactly.
    if values.dtype.kind in "iu" and values.itemsize == 8:
        values, levels = np.sort(values).astype(object), levels.astype(object)
    else:
        values = np.sort(values)
    if superlevel:
        return len(values) - np.searchsorted(values, levels, "left")
    return np.searchsorted(values, levels, "right")
