"""From a tile's patches to its keys: integers of the values' order, missing points on top."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddms._grid.box import Box
from ddms._grid.field import Patch
from ddms._grid.layout import Layout
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.scratch import Scratch
from ddms_kernels.tile.keys import Encoding, encode

_SIGNED: dict[int, np.dtype[Any]] = {4: np.dtype(np.int32), 8: np.dtype(np.int64)}


@dataclass(frozen=True)
class KeyFormat:
    """Kernels see any number as the bits of a *carrier*, a type of 32 or 64 bits that holds it."""

    dtype: np.dtype[Any]
    order_carrier: np.dtype[Any]
    value_carrier: np.dtype[Any]
    has_order: bool
    encoding: Encoding
    ceiling: int  # The highest key that a value may have. Missing points lie above it.

    def load(
        self, scratch: Scratch, box: Box, patches: list[Patch], pad: int
    ) -> tuple[Array, Array]:
        """The keys of a box that the patches cover, padded at both ends, and its values' bits."""
        shape, count = box.shape, box.volume
        padded = scratch.array("keys", self.dtype, count + 2 * pad)[: count + 2 * pad]
        keys, places = padded[pad : pad + count], [patch.box.within(box) for patch in patches]

        def bits(name: str, carrier: np.dtype[Any], parts: Iterable[Array]) -> Array:
            flat = scratch.array(name, carrier, count)[:count]
            for place, part in zip(places, parts, strict=True):
                flat.reshape(shape)[place] = part
            return flat.view(_signed(carrier))

        ordering = (_exact(p.values if p.order is None else p.order) for p in patches)
        values = order = bits("order", self.order_carrier, ordering)
        if self.has_order:
            with np.errstate(over="ignore"):  # Of long doubles, which are looked up in the end.
                values = bits("values", self.value_carrier, (p.values for p in patches))
        encode(self.encoding, order, keys)
        for place, patch in zip(places, patches, strict=True):
            if patch.missing is not None:
                np.copyto(keys.reshape(shape)[place], self.encoding.missing, where=patch.missing)
        return padded, values

    def values_from(self, bits: Array, dtype: np.dtype[Any]) -> Array:
        carried = bits.astype(_signed(self.value_carrier)).view(self.value_carrier)
        return carried.astype(dtype, copy=False)


def key_format(
    team: Team, layout: Layout, reverse: bool, my_patches: Callable[[], Iterable[Patch]]
) -> KeyFormat:
    """Collective."""
    has_marks = layout.has_marks or any(layout.margin)
    carrier = _carrier(layout.order_dtype, needs_spare=has_marks)
    dtype, flip, infinity = _signed(carrier), -int(reverse), 0
    top = 2 ** (8 * dtype.itemsize - 1) - 1
    if carrier.kind == "f":
        infinity = int(np.array(np.inf, carrier).view(dtype))
    if carrier.kind == "u":
        flip ^= ~top  # The upper half of the values wrapped around.
    keys = KeyFormat(
        dtype,
        carrier,
        _carrier(layout.dtype, needs_spare=False) if layout.has_order else carrier,
        layout.has_order,
        Encoding(infinity, flip, gap=top, missing=top),
        ceiling=top - bool(infinity or has_marks),
    )
    if has_marks and not infinity and layout.order_dtype.itemsize == 8:
        gap = _unused_key(team, flip, my_patches)
        return replace(keys, encoding=keys.encoding._replace(gap=gap))
    return keys


def _carrier(dtype: np.dtype[Any], needs_spare: bool) -> np.dtype[Any]:
    """With a spare, the highest key is left free, unless the integers have 64 bits already."""
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    if dtype.itemsize < 4:
        return np.dtype(np.int32)
    return np.dtype(np.int64) if needs_spare and dtype.itemsize == 4 else dtype


def _signed(carrier: np.dtype[Any]) -> np.dtype[Any]:
    return _SIGNED[carrier.itemsize]


def _exact(values: Array) -> Array:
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


def _unused_key(team: Team, flip: int, my_patches: Callable[[], Iterable[Patch]]) -> int:
    """No grid holds all 2**64 integers, and one picked at random is nearly always free."""

    def holds(key: int) -> bool:
        orders = (p.values if p.order is None else p.order for p in my_patches())
        return any(key ^ flip in order.astype(np.int64) for order in orders)

    candidates = (n * 0x9E3779B97F4A7C15 % 2**63 for n in itertools.count(1))
    return next(key for key in candidates if not any(team.allgather(holds(key))))
