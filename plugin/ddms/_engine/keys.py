"""The order of the sweep as *keys*: integers that compare as the values do, missing points last.

For a superlevel sweep the keys compare in reverse. If the field has a separate *order*, an array
that orders the points in place of their values, the keys come from that.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.keys import Encoding, encode
from ddms_kernels.scratch import Scratch

_SIGNED: dict[int, np.dtype[Any]] = {4: np.dtype(np.int32), 8: np.dtype(np.int64)}


class Types(NamedTuple):
    """The data types that all the pieces of a field have in common."""

    values: np.dtype[Any]
    order: np.dtype[Any] | None  # The type of the separate order, or None if there is none.
    has_marks: bool  # Whether anything but a NaN in the order can make a point missing.


class PointValues(NamedTuple):
    """The input's arrays at some points of a tile."""

    where: Any  # The NumPy index that selects these points from an array in the tile's shape.
    values: Array
    order: Array | None  # None if the values order the points.
    missing: Array | None  # True where a point is marked as missing. None marks no point.


@dataclass(frozen=True)
class KeyFormat:
    """The conversion of a field's numbers to keys and to bits, and of bits back to values.

    Kernels see any number as the bits of a *carrier*, a type of 32 or 64 bits that can hold it.
    """

    types: Types
    dtype: np.dtype[Any]  # The type of the keys: int32 or int64.
    order_carrier: np.dtype[Any]
    value_carrier: np.dtype[Any]
    encoding: Encoding
    ceiling: int  # The highest key that a value may have. Missing points lie above it.

    def load(self, scratch: Scratch, parts: list[PointValues], keys: Array) -> Array:
        """Write the keys of a tile's parts into `keys`, a contiguous array of any shape.

        Return the bits of the tile's values, as a flat array of signed integers that lies in
        `scratch`.
        """

        def bits(name: str, carrier: np.dtype[Any], arrays: Iterable[Array]) -> Array:
            """Assemble the parts' arrays in a buffer of the carrier type, and return its bits."""
            flat = scratch.array(name, carrier, keys.size)[: keys.size]
            for part, array in zip(parts, arrays, strict=True):
                flat.reshape(keys.shape)[part.where] = array
            return flat.view(_signed(carrier))

        ordering = (_exact(p.values if p.order is None else p.order) for p in parts)
        values = order = bits("order", self.order_carrier, ordering)
        if self.types.order is not None:
            # Long doubles may overflow here, and are looked up again in the end.
            with np.errstate(over="ignore"):
                values = bits("values", self.value_carrier, (p.values for p in parts))
        encode(self.encoding, order, keys.reshape(-1))
        for part in parts:
            if part.missing is not None:
                np.copyto(keys[part.where], self.encoding.missing, where=part.missing)
        return values

    def values_from(self, bits: Array, copy: bool = True) -> Array:
        """Return the values that these bits stand for, in the field's own type."""
        carried = bits.astype(_signed(self.value_carrier), copy=False).view(self.value_carrier)
        return carried.astype(self.types.values, copy=copy)

    def finite_extremes(self, ends: list[int], parts: list[PointValues]) -> list[float]:
        """Return finite values of a tile that include its lowest and its highest, if it has any.

        `ends` has the value bits of the tile's first and last point in the sweep. The parts are
        only scanned if those are not finite, or if the field has a separate order.
        """
        extremes = self.values_from(np.array(ends, np.int64)).tolist()
        if self.types.order is None and np.isfinite(extremes).all():
            return list(extremes)
        return [value for part in parts for value in _finite_extremes(part)]


def key_format(
    team: Team, types: Types, reverse: bool, my_orders: Callable[[], Iterable[Array]]
) -> KeyFormat:
    """Collective. Return the format of keys for a field of these types, descending if `reverse`.

    `my_orders` yields the arrays that order this rank's points. It is only called for 64-bit
    integers with marks, to find a key that no point has.
    """
    order_type = types.values if types.order is None else types.order
    carrier = _carrier(order_type, needs_spare=types.has_marks)
    dtype, flip, infinity = _signed(carrier), -int(reverse), 0
    top = 2 ** (8 * dtype.itemsize - 1) - 1
    if carrier.kind == "f":
        infinity = int(np.array(np.inf, carrier).view(dtype))
    if carrier.kind == "u":
        flip ^= ~top  # Read as signed, the upper half of the values would come first.
    keys = KeyFormat(
        types,
        dtype,
        carrier,
        carrier if types.order is None else _carrier(types.values, needs_spare=False),
        Encoding(infinity, flip, gap=top, missing=top),
        ceiling=top - bool(infinity or types.has_marks),
    )
    if types.has_marks and not infinity and order_type.itemsize == 8:
        gap = _unused_key(team, flip, my_orders)
        return replace(keys, encoding=keys.encoding._replace(gap=gap))
    return keys


def _carrier(dtype: np.dtype[Any], needs_spare: bool) -> np.dtype[Any]:
    """Return the type of 32 or 64 bits that carries numbers of this type.

    With `needs_spare`, 32-bit integers are widened, so that the highest key is free for missing
    points. Integers of 64 bits cannot be widened: see `_unused_key`.
    """
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    if dtype.itemsize < 4:
        return np.dtype(np.int32)
    return np.dtype(np.int64) if needs_spare and dtype.itemsize == 4 else dtype


def _signed(carrier: np.dtype[Any]) -> np.dtype[Any]:
    """Return the signed integer type of the carrier's width."""
    return _SIGNED[carrier.itemsize]


def _exact(values: Array) -> Array:
    """Return the values in at most 64 bits, or raise ValueError if that would round any."""
    if values.itemsize <= 8:
        return values
    with np.errstate(over="ignore", under="ignore"):
        doubles = values.astype(np.float64)
    if not np.array_equal(doubles, values, equal_nan=True):
        raise ValueError(
            f"these {values.dtype} values need more than 64 bits: round them with "
            "astype(float), or give their ranks as `order`"
        )
    return doubles


def _finite_extremes(part: PointValues) -> list[float]:
    """Return [lowest, highest] of the finite values at a part's present points, or else []."""
    _, values, order, missing = part
    counts = np.isfinite(values) & (True if missing is None else ~missing)
    values = values[counts if order is None else counts & (order == order)]
    return [values.min().item(), values.max().item()] if len(values) else []


def _unused_key(team: Team, flip: int, my_orders: Callable[[], Iterable[Array]]) -> int:
    """Collective. Return a 64-bit key that no point of any rank has.

    No field holds all 2**64 integers, and a pseudo-random one is nearly always free.
    """

    def holds(key: int) -> bool:
        return any(key ^ flip in order.astype(np.int64) for order in my_orders())

    candidates = (n * 0x9E3779B97F4A7C15 % 2**63 for n in itertools.count(1))
    return next(key for key in candidates if not any(team.allgather(holds(key))))
