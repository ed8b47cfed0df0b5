"""The vertex order: values as signed integers of the same order, with missing points on top."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddms._box import Box
from ddms._field import Field
from ddms._layout import Layout
from ddms._team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.keys import order_floats

CHUNK_POINTS = 2**18  # Few enough that NumPy's temporaries stay in the cache.


@dataclass(frozen=True)
class KeyFormat:
    dtype: np.dtype[Any]
    ceiling: int  # The highest key that a value may have. Missing points lie above it.
    reverse: bool
    gap: int | None = None  # An unused key. Those above it move down, to free the highest.

    def encode(self, field: Field, index: Any) -> Array:
        order = field.order_at(index)
        convert = _from_floats if order.dtype.kind == "f" else _from_integers
        keys = convert(order, self.dtype, self.reverse)
        if self.gap is not None:
            keys -= keys > self.gap
        if field.has_marks:
            keys[field.marked_at(index)] = self.ceiling + 1
        return keys


def key_format(team: Team, layout: Layout, reverse: bool) -> KeyFormat:
    width, is_float = layout.order_dtype.itemsize, layout.order_dtype.kind == "f"
    lacks_spare_key = layout.has_marks and not is_float
    dtype = np.dtype(f"i{min(2 * width if lacks_spare_key else width, 8)}")
    keys = KeyFormat(dtype, int(np.iinfo(dtype).max) - (is_float or layout.has_marks), reverse)
    if lacks_spare_key and width == 8:
        return replace(keys, gap=_unused_key(team, layout, reverse))
    return keys


def _from_floats(values: Array, dtype: np.dtype[Any], reverse: bool) -> Array:
    floats = _as_doubles(values) if values.itemsize > dtype.itemsize else values.copy()
    keys = floats.view(dtype)
    limits = np.array([np.inf, 0], floats.dtype).view(dtype)
    limits[1] = np.iinfo(dtype).max
    order_floats(keys.ravel(), limits, reverse)
    return keys


def _as_doubles(values: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        doubles = values.astype(np.float64, "C")
    if not np.array_equal(doubles, values, equal_nan=True):
        raise ValueError(
            f"these {values.dtype} values need more than 64 bits: round them with "
            "astype(float), or give their ranks as `order`"
        )
    return doubles


def _from_integers(values: Array, dtype: np.dtype[Any], reverse: bool) -> Array:
    keys, flip = values.astype(dtype, "C"), -1 if reverse else 0
    if values.dtype.kind == "u" and values.itemsize == dtype.itemsize:
        flip ^= np.iinfo(dtype).min  # The upper half of the values wrapped around.
    if flip:
        keys ^= dtype.type(flip)
    return keys


def _unused_key(team: Team, layout: Layout, reverse: bool) -> int:
    """No grid holds all 2**64 integers, and one picked at random is nearly always free."""

    def holds(box: Box, key: int) -> bool:
        order = layout.field.order_at(box.within(layout.field.box))
        return key in _from_integers(order, np.dtype(np.int64), reverse)

    chunks = layout.my_chunks(CHUNK_POINTS)
    candidates = (n * 0x9E3779B97F4A7C15 % 2**63 for n in itertools.count(1))
    return next(k for k in candidates if not any(team.allgather(any(holds(c, k) for c in chunks))))
