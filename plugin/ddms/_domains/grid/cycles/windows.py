"""The windows of the grid around a pair, and their reading on the ranks that own their points.

A *window* is a box of the grid that has only each point's *age*: whether the point comes before the
pair's birth, between its birth and its death, or after its death, or is missing (see
ddms_kernels.cycles.window).
"""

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
    """The two ends of a pair, each as (point id, its value in the array that orders the points)."""

    birth: tuple[int, Any]
    death: tuple[int, Any] | None  # None for an essential class.


def boxes_around(layout: Layout, life: Life) -> Iterator[Box]:
    """Yield ever larger boxes around both ends of a pair, and last the whole grid.

    Along a periodic axis a box may reach beyond the grid.
    """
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
    """Yield the owned boxes that make up a window, as (rank, box, its shift into the window)."""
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
    """Return the value that orders a point, or None unless this rank owns the point."""
    box = Box.at(np.unravel_index(vertex, layout.shape), (1, 1, 1))
    for piece in layout.mine:
        if piece.box.meet(box).volume:
            patch = piece.read(box)
            return (patch.values if patch.order is None else patch.order).flat[0]
    return None


def read_ages(
    layout: Layout, box: Box, life: Life, superlevel: bool, pause: Callable[[], None]
) -> Array:
    """Return the ages in a box that lies within one of this rank's pieces, as uint8 [z, y, x].

    The birth and the death do not have ages of their own yet: `window_of` marks them.
    """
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
    """Return the ages in a box of a piece. `shape` is that of the whole grid."""
    patch = piece.read(box)
    order = patch.values if patch.order is None else patch.order

    def is_after(vertex: int, value: Any) -> Array:
        """Return 1 where a point of the box comes after this vertex in the sweep, and else 0."""
        later: Array = order < value if superlevel else order > value
        ties = rest = order == value  # Of the tied points, only those with a larger id are later.
        for at in np.subtract(np.unravel_index(vertex, shape), box.low).tolist():
            rest[: max(at, 0)] = False
            if not 0 <= at < len(rest):
                break
            rest = rest[at, ...]
        else:
            rest[...] = False  # The vertex does not come after itself.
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
    """Return the kernels' window of a box, after marking the birth and the death in `ages`."""

    def within(vertex: int) -> Triple:
        return triple(np.subtract(np.unravel_index(vertex, layout.shape), box.low) % layout.shape)

    birth = within(life.birth[0])
    ages[birth] = BIRTH
    if death := life.death and within(life.death[0]):
        ages[death] = DEATH
    z, y, x = (np.equal(box.shape, layout.shape) & layout.periodic).tolist()
    return Window(ages, (z, y, x), layout.dimension, birth, death)


def ids_of(layout: Layout, box: Box, cells: Array) -> Array:
    """Return the point ids for an array of flat indices into the window `box`, in its shape."""
    in_grid = (
        at + low for at, low in zip(np.unravel_index(cells, box.shape), box.low, strict=True)
    )
    return np.ravel_multi_index(tuple(in_grid), layout.shape, "wrap")
