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

CHUNK_POINTS = 2**17  # Few enough that NumPy's temporaries stay in the cache.


@dataclass(frozen=True)
class KeyFormat:
    dtype: np.dtype[Any]
    ceiling: int  # The highest key that a value may have. Missing points lie above it.
    reverse: bool
    gap: int | None = None  # An unused key. Those above it move down, to free the highest.

    def encode(self, field: Field, index: Any, out: Array) -> None:
        order = field.order_at(index)
        if order.dtype.kind == "f":
            _encode_floats(order, self.reverse, out)
        else:
            _encode_integers(order, self.reverse, out)
        if self.gap is not None:
            out -= out > self.gap
        if field.has_marks:
            out[field.marked_at(index)] = self.ceiling + 1


def key_format(team: Team, layout: Layout, reverse: bool) -> KeyFormat:
    width, is_float = layout.order_dtype.itemsize, layout.order_dtype.kind == "f"
    lacks_spare_key = layout.has_marks and not is_float
    dtype = np.dtype(f"i{min(2 * width if lacks_spare_key else width, 8)}")
    keys = KeyFormat(dtype, int(np.iinfo(dtype).max) - (is_float or layout.has_marks), reverse)
    if lacks_spare_key and width == 8:
        return replace(keys, gap=_unused_key(team, layout, reverse))
    return keys


def _encode_floats(values: Array, reverse: bool, out: Array) -> None:
    """From sign and magnitude to two's complement, which also makes -0.0 equal 0.0."""
    if values.itemsize > out.itemsize:
        values = _as_doubles(values)
    bits, top = values.view(out.dtype), np.iinfo(out.dtype).max
    sign, magnitude = bits >> (8 * out.itemsize - 1), bits & top
    infinity = np.array(np.inf, values.dtype).view(out.dtype)
    is_nan = magnitude > infinity if magnitude.max() > infinity else None
    if reverse:
        np.invert(sign, out=sign)
    magnitude ^= sign
    np.subtract(magnitude, sign, out=out)
    if is_nan is not None:
        out[is_nan] = top


def _as_doubles(values: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        doubles = values.astype(np.float64)
    if not np.array_equal(doubles, values, equal_nan=True):
        raise ValueError(
            f"these {values.dtype} values need more than 64 bits: round them with "
            "astype(float), or give their ranks as `order`"
        )
    return doubles


def _encode_integers(values: Array, reverse: bool, out: Array) -> None:
    flip = -1 if reverse else 0
    if values.dtype.kind == "u" and values.itemsize == out.itemsize:
        values, flip = values.view(out.dtype), flip ^ np.iinfo(out.dtype).min
    np.bitwise_xor(values, out.dtype.type(flip), out=out, dtype=out.dtype)


def _unused_key(team: Team, layout: Layout, reverse: bool) -> int:
    """No grid holds all 2**64 integers, and one picked at random is nearly always free."""

    def holds(box: Box, key: int) -> bool:
        keys = np.empty(box.shape, np.int64)
        _encode_integers(layout.field.order_at(box.within(layout.field.box)), reverse, keys)
        return bool((keys == key).any())

    chunks = [chunk for box in layout.mine for chunk in box.chunks(CHUNK_POINTS)]
    candidates = (n * 0x9E3779B97F4A7C15 % 2**63 for n in itertools.count(1))
    return next(k for k in candidates if not any(team.allgather(any(holds(c, k) for c in chunks))))
