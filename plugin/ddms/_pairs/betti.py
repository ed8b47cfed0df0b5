"""How many classes are alive at given values."""

from typing import Any

import numpy as np

from ddms._pairs.table import DiagramShare
from ddms_kernels.arrays import Array


def betti_numbers(diagram: DiagramShare, thresholds: Any) -> Array:
    """With the axes of the thresholds, and then one for the dimensions."""
    table, superlevel = diagram.table, diagram.superlevel
    levels = _as_numpy_compares(thresholds, table["birth"].dtype)
    counts = np.zeros((*levels.shape, len(diagram.dimensions)), np.int64)
    for dimension in diagram.dimensions:
        born = table["dimension"] == dimension
        died = born & table["is_finite"]
        # With a separate order a pair may run against the values, and is then never alive.
        ends = (np.minimum if superlevel else np.maximum)(
            table["birth"][died], table["death"][died]
        )
        counts[..., dimension] = _reached(table["birth"][born], levels, superlevel)
        counts[..., dimension] -= _reached(ends, levels, superlevel)
    return counts


def _as_numpy_compares(thresholds: Any, dtype: np.dtype[Any]) -> Array:
    """Python's floats take the type of the values, so 0.3 reaches a float32 0.3."""
    levels = np.asarray(thresholds)
    if levels.dtype.kind not in "biuf" or np.isnan(levels).any():
        raise ValueError(f"thresholds must be numbers, not {thresholds!r}")
    if dtype.kind != "f" or hasattr(thresholds, "dtype"):
        return levels
    with np.errstate(over="ignore"):
        return levels.astype(dtype)


def _reached(values: Array, levels: Array, superlevel: bool) -> Array:
    if values.dtype.kind in "iu" and values.itemsize == 8:  # NumPy may compare them as doubles.
        values, levels = np.sort(values).astype(object), levels.astype(object)
    else:
        values = np.sort(values)
    if superlevel:
        return len(values) - np.searchsorted(values, levels, "left")
    return np.searchsorted(values, levels, "right")
