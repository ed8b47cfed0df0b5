"""How long pairs last, without overflow, and which last long enough."""

import math

import numpy as np

from ddms._keys import CHUNK_POINTS
from ddms._layout import Layout
from ddms._options import Options
from ddms._table import Table, selected
from ddms._team import Team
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


def lasting(team: Team, layout: Layout, table: Table, options: Options) -> Table:
    """The essential classes, and the pairs that reach the minimum persistence."""
    least = options.min_persistence
    if options.min_persistence_share:
        least = max(least, options.min_persistence_share * _finite_range(team, layout))
    if not least and not options.drop_zero_persistence:
        return table
    distance = _distance(table["birth"], table["death"])
    if distance.dtype.kind == "f":
        keep = distance >= least
    elif least >= 2**64:
        keep = np.zeros(len(distance), np.bool_)
    else:
        keep = distance >= np.uint64(int(least) + (least != int(least)))
    if options.drop_zero_persistence:
        keep &= distance > 0
    return selected(table, keep | ~table["is_finite"])


def _finite_range(team: Team, layout: Layout) -> float:
    field, low, high = layout.field, math.inf, -math.inf
    for chunk in layout.my_chunks(CHUNK_POINTS):
        index = chunk.within(field.box)
        values, order = field.values_at(index), field.order_at(index)
        values = values[np.isfinite(values) & (order == order) & ~field.marked_at(index)]
        if len(values):
            low, high = min(low, values.min().item()), max(high, values.max().item())
    lows, highs = zip(*team.allgather((low, high)), strict=True)
    return float(max(max(highs) - min(lows), 0))
