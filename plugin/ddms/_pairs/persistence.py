"""The persistence of pairs, computed without overflow, and the filter by minimum persistence."""

import numpy as np

from ddms._pairs.table import Table
from ddms_kernels.arrays import Array


def persistence(birth: Array, death: Array, superlevel: bool) -> Array:
    """Return each pair's persistence, as a double.

    It is negative only if a separate array orders the points, and that order runs against the
    values.
    """
    size = distance(birth, death).astype(np.float64, copy=False)
    return np.negative(size, out=size, where=death > birth if superlevel else death < birth)


def distance(a: Array, b: Array) -> Array:
    """Return |a - b|, exactly as uint64 for integers, and as doubles for floats.

    Two equal infinities have the distance 0.
    """
    low, high = np.minimum(a, b), np.maximum(a, b)
    if a.dtype.kind != "f":
        return high.astype(np.uint64) - low.astype(np.uint64)
    with np.errstate(over="ignore"):
        return np.subtract(high, low, out=np.zeros(len(a)), where=high != low, dtype=np.float64)


def lasts(table: Table, least: float, drop_zero: bool) -> Array:
    """Return a mask of the rows to keep: essential classes, and pairs of persistence >= `least`.

    The absolute persistence counts. With `drop_zero`, pairs of persistence 0 are not kept.
    """
    if not least and not drop_zero:
        return np.ones(len(table["birth"]), np.bool_)
    lengths = distance(table["birth"], table["death"])
    if lengths.dtype.kind == "f":
        keep = lengths >= least
    elif least >= 2**64:
        keep = np.zeros(len(lengths), np.bool_)
    else:
        keep = lengths >= np.uint64(int(least) + (least != int(least)))
    if drop_zero:
        keep &= lengths > 0
    return keep | ~table["is_finite"]
