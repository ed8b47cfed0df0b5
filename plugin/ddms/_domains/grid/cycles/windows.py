"""Windows of the grid around a pair, and reading them where their points are."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._input.box import Box, triple
from ddms._input.piece import Piece
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.cycles.window import AFTER, BETWEEN, BIRTH, DEATH, MISSING, Window

_FIRST_MARGIN = 4
_POINTS_AT_ONCE = 2**20


class Life(NamedTuple):
    """The two ends of a pair, each as its id and its value in the order. None for no death."""

    birth: tuple[int, Any]
    death: tuple[int, Any] | None


def boxes_around(layout: Layout, life: Life) -> Iterator[Box]:
    """Ever larger, up to the whole grid. Along a periodic axis they may reach beyond it."""
    shape, wraps = np.array(layout.shape, np.int64), np.array(layout.periodic)
    birth, death = (np.array(np.unravel_index((end or life.birth)[0], shape)) for end in life)
    death = np.where(wraps, birth + (death - birth + shape // 2) % shape - shape // 2, death)
    margin = _FIRST_MARGIN + int(np.abs(birth - death).max()) // 2
    while True:
        low, high = np.minimum(birth, death) - margin, np.maximum(birth, death) + margin + 1
        is_clipped = ~wraps | (high - low >= shape)
        low = np.where(is_clipped, np.where(wraps, 0, low.clip(0)), low)
        high = np.where(is_clipped, np.where(wraps, shape, np.minimum(high, shape)), high)
        if 2 * (box := Box(triple(low), triple(high))).volume > layout.held.volume:
            break
        yield box
        margin += -(-margin // 2)
    yield layout.held


def parts_of(layout: Layout, box: Box) -> Iterator[tuple[int, Box, Triple]]:
    """The boxes that make up a window, each with its rank and the shift that puts it there."""
    turns = [
        (-n, 0, n) if wraps else (0,)
        for n, wraps in zip(layout.shape, layout.periodic, strict=True)
    ]
    for shift in itertools.product(*turns):
        low, high = np.subtract(box, shift)
        lows, highs = np.maximum(layout.boxes[:, 0], low), np.minimum(layout.boxes[:, 1], high)
        for owned in np.flatnonzero((lows < highs).all(axis=1)).tolist():
            yield (
                int(layout.ranks[owned]),
                Box(triple(lows[owned]), triple(highs[owned])),
                triple(shift),
            )


def order_at(layout: Layout, vertex: int) -> Any:
    """None unless this rank owns the point."""
    box = Box.at(np.unravel_index(vertex, layout.shape), (1, 1, 1))
    for piece in layout.mine:
        if piece.box.meet(box).volume:
            patch = piece.read(box)
            return (patch.values if patch.order is None else patch.order).flat[0]
    return None


def read_ages(
    layout: Layout, box: Box, life: Life, superlevel: bool, pause: Callable[[], None]
) -> Array:
    """Of a box within one of this rank's fields. The birth and the death are not told apart yet."""
    piece = next(piece for piece in layout.mine if piece.box.meet(box) == box)
    ages, axis = np.empty(box.shape, np.uint8), min(3 - layout.dimension, 2)
    layers = max(_POINTS_AT_ONCE * box.shape[axis] // box.volume, 1)
    for start in range(box.low[axis], box.high[axis], layers):
        pause()
        low, high = list(box.low), list(box.high)
        low[axis], high[axis] = start, min(start + layers, high[axis])
        slab = Box(triple(low), triple(high))
        ages[slab.within(box)] = _ages(piece, slab, layout.shape, life, superlevel)
    return ages


def _ages(piece: Piece, box: Box, shape: Triple, life: Life, superlevel: bool) -> Array:
    patch = piece.read(box)
    order = patch.values if patch.order is None else patch.order

    def is_after(vertex: int, value: Any) -> Array:
        later: Array = order < value if superlevel else order > value
        ties = rest = order == value  # Of these, only those with a larger id are later.
        for place in np.subtract(np.unravel_index(vertex, shape), box.low).tolist():
            rest[: max(place, 0)] = False
            if not 0 <= place < len(rest):
                break
            rest = rest[place, ...]
        else:
            rest[...] = False  # The vertex itself.
        later |= ties
        return later.view(np.uint8)

    ages = is_after(*life.birth) * np.uint8(BETWEEN)
    if life.death is not None:
        ages += is_after(*life.death) * np.uint8(AFTER - BETWEEN)
    for is_missing in patch.missing, np.isnan(order) if order.dtype.kind == "f" else None:
        if is_missing is not None and is_missing.any():
            ages[is_missing] = MISSING
    return ages


def window_of(layout: Layout, box: Box, life: Life, ages: Array) -> Window:
    def within(vertex: int) -> Triple:
        return triple(np.subtract(np.unravel_index(vertex, layout.shape), box.low) % layout.shape)

    birth = within(life.birth[0])
    ages[birth] = BIRTH
    if death := life.death and within(life.death[0]):
        ages[death] = DEATH
    z, y, x = (np.equal(box.shape, layout.shape) & layout.periodic).tolist()
    return Window(ages, (z, y, x), layout.dimension, birth, death)


def ids_of(layout: Layout, box: Box, cells: Array) -> Array:
    """From indices into a window."""
    places = (at + low for at, low in zip(np.unravel_index(cells, box.shape), box.low, strict=True))
    return np.ravel_multi_index(tuple(places), layout.shape, "wrap")
