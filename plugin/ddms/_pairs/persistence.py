"""How long pairs last, without overflow, and which last long enough."""

import numpy as np

from ddms._pairs.table import Table
from ddms_kernels.arrays import Array


def persistence(birth: Array, death: Array, superlevel: bool) -> Array:
    """As doubles. It is negative only where a separate order runs against the values."""
    size = _distance(birth, death).astype(np.float64, copy=False)
    return np.negative(size, out=size, where=death > birth if superlevel else death < birth)


def _distance(a: Array, b: Array) -> Array:
    """Exact for integers. Two equal infinities are no distance apart."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    if a.dtype.kind != "f":
        return high.astype(np.uint64) - low.astype(np.uint64)
    with np.errstate(over="ignore"):
        return np.subtract(high, low, out=np.zeros(len(a)), where=high != low, dtype=np.float64)


def lasts(table: Table, least: float, drop_zero: bool) -> Array:
    """Which rows are essential classes, or pairs that reach the minimum persistence."""
    if not least and not drop_zero:
        return np.ones(len(table["birth"]), np.bool_)
    distance = _distance(table["birth"], table["death"])
    if distance.dtype.kind == "f":
        keep = distance >= least
    elif least >= 2**64:
        keep = np.zeros(len(distance), np.bool_)
    else:
        keep = distance >= np.uint64(int(least) + (least != int(least)))
    if drop_zero:
        keep &= distance > 0
    return keep | ~table["is_finite"]
