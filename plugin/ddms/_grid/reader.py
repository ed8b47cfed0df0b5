"""This rank's part of each tile, with every chunk of the input read once."""

import threading
from collections import defaultdict

import numpy as np

from ddms._grid.box import Box, hull
from ddms._grid.field import Patch
from ddms._grid.layout import Layout
from ddms._grid.tiling import Tiling
from ddms_kernels.arrays import Array


class Reader:
    def __init__(self, layout: Layout, tiling: Tiling, tiles: list[int]) -> None:
        """Each of the tiles may be asked for once, on any thread. Their order is the best."""
        self._field, self._owned, self._tiling = layout.field, layout.mine, tiling
        self._is_lazy, self._dimension = layout.field.is_lazy, layout.dimension
        if self._is_lazy:
            needed = hull([tiling.box_of(tile) for tile in tiles])
            self._owned = [box.meet(needed) for box in layout.mine]
            self._wanted, self._lock = set(tiles), threading.Lock()
            self._done: set[Box] = set()
            self._waiting: dict[int, list[Patch]] = defaultdict(list)

    def patches_of(self, tile: int) -> list[Patch]:
        box = self._tiling.box_of(tile)
        parts = [(owned, part) for owned in self._owned if (part := owned.meet(box)).volume]
        if not self._is_lazy:
            return [self._field.read(part) for _, part in parts]
        with self._lock:
            for owned, part in parts:
                for brick in self._tiling.bricks_meeting(part):
                    self._share_out(brick.meet(owned))
            return self._waiting.pop(tile, [])

    def _share_out(self, brick: Box) -> None:
        if brick in self._done:
            return
        self._done.add(brick)
        whole = self._field.read(brick)
        for tile in self._wanted.intersection(self._tiling.tiles_meeting(brick)):
            part = self._tiling.box_of(tile).meet(brick)
            # A face waits for a later brick, and must not keep all of this one in memory.
            is_face = 1 in part.shape[-self._dimension :]
            self._waiting[tile].append(whole.cropped(part, copy=is_face))


def tiles_with_my_points(layout: Layout, tiling: Tiling, order: Array) -> Array:
    """Those of `order`, in that order."""
    has_mine = np.zeros(tiling.counts, np.bool_)
    for box in layout.mine:
        has_mine[tiling.places_meeting(box)] = True
    return order[has_mine.ravel()[order]]
