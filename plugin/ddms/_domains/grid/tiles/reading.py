"""The reading of this rank's part of each tile, such that a reader reads each chunk only once.

A *patch* is a box of a piece in memory. A *lazy* piece is one that stays in storage until it is
read.
"""

import threading
from collections import defaultdict

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.lattice import Tiling
from ddms._input.box import Box, hull, triple
from ddms._input.piece import Patch, Piece
from ddms_kernels.arrays import Array


class Reader:
    """A source of the patches that this rank owns of some tiles.

    Lazy pieces are read a brick at a time, and a brick's patches wait until their tiles are asked
    for.
    """

    def __init__(
        self, layout: Layout, tiling: Tiling, tiles: list[int], measures: bool = False
    ) -> None:
        """Prepare to read these tiles, each at most once, on any thread, and best in this order.

        With `measures`, the patches have the measured arrays too.
        """
        self._measures = measures
        self._tiling, self._dimension = tiling, layout.dimension
        self._owned = [(piece, piece.box) for piece in layout.mine]
        self._is_lazy = any(piece.is_lazy for piece in layout.mine)
        if self._is_lazy:
            needed = hull([box for tile in tiles for box, _ in tiling.sources_of(tile)])
            self._owned = [(piece, box.meet(needed)) for piece, box in self._owned]
            self._wanted, self._lock = set(tiles), threading.Lock()
            self._done: set[Box] = set()
            self._waiting: dict[int, list[Patch]] = defaultdict(list)

    def patches_of(self, tile: int) -> list[Patch]:
        """Return the patches that this rank owns of a tile, shifted into the tile's box."""
        parts = [
            (piece, owned, part, shift)
            for box, shift in self._tiling.sources_of(tile)
            for piece, owned in self._owned
            if (part := owned.meet(box)).volume
        ]
        if not self._is_lazy:
            return [self._read(piece, part).moved(shift) for piece, _, part, shift in parts]
        with self._lock:
            for piece, owned, part, _ in parts:
                for brick in self._tiling.bricks_meeting(part):
                    self._share_out(piece, brick.meet(owned))
            return self._waiting.pop(tile, [])

    def _read(self, piece: Piece, box: Box) -> Patch:
        patch = piece.read(box)
        return patch._replace(measured=piece.read_measured(box)) if self._measures else patch

    def _share_out(self, piece: Piece, brick: Box) -> None:
        """Read a brick, at most once, and keep its patches for the tiles that need them."""
        if brick in self._done:
            return
        self._done.add(brick)
        whole = self._read(piece, brick)
        for tile in self._wanted.intersection(self._tiling.tiles_meeting(brick)):
            for box, shift in self._tiling.sources_of(tile):
                if (part := box.meet(brick)).volume:
                    # A face waits for a later brick. It is copied, so as not to keep this whole
                    # brick in memory.
                    is_face = 1 in part.shape[-self._dimension :]
                    self._waiting[tile].append(whole.cropped(part, copy=is_face).moved(shift))


def margin_of(layout: Layout, tile: Box) -> list[Patch]:
    """Return patches of missing points for the part of a tile's box that lies in the margin."""

    def missing(box: Box) -> Patch:
        zeros = np.zeros(box.shape, np.bool_)
        return Patch(box, zeros, None, ~zeros)

    if not any(layout.margin):
        return []
    return list(map(missing, tile.without(layout.held.grown(triple(layout.periodic)))))


def tiles_with_my_points(layout: Layout, tiling: Tiling, order: Array) -> Array:
    """Return the tiles of `order` that have points which this rank owns, in that order."""
    has_mine = np.zeros(tiling.counts, np.bool_)
    for piece in layout.mine:
        has_mine[np.ix_(*tiling.positions_meeting(piece.box))] = True
    return order[has_mine.ravel()[order]]
