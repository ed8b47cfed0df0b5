"""A grid, cut into tiles for the engine."""

from collections.abc import Callable, Iterator

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.planning import Plan
from ddms._domains.grid.tiles.reading import Reader, tiles_with_my_points
from ddms._domains.grid.tiles.transfer import GridStream
from ddms._engine.keys import KeyFormat, PointValues, Types, key_format
from ddms._input.box import Box
from ddms._input.measured import Measured
from ddms._input.piece import Patch
from ddms._parallel.mail import Mail
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array


class GridTiles:
    """A grid as the engine's `Tiles`. The data of a tile is a list of patches."""

    def __init__(self, runtime: Runtime, layout: Layout, plan: Plan) -> None:
        self.runtime, self.layout, self.plan, self.tiling = runtime, layout, plan, plan.tiling
        self.block_of, self.rank_of = plan.block_of, plan.rank_of
        # Set this if patches from other ranks must bring the places of their points.
        self.sends_points = False
        self.measured: list[Measured] = []  # The patches of later streams bring these arrays.

    def positions(self, tiles: Array) -> Array:
        return np.array(np.unravel_index(tiles, self.tiling.counts))

    def stream(self, on_arrival: Callable[[], Mail]) -> GridStream:
        cargo = self.sends_points, self.measured
        return GridStream(self.runtime.team, self.layout, self.plan, on_arrival, *cargo)

    def key_format(self, reverse: bool, has_border: bool) -> KeyFormat:
        """Collective. Return the format of the grid's keys, which descend if `reverse` is set.

        `has_border` says that tiles will be padded with missing points, which need a key too.
        """
        layout = self.layout
        order = layout.order_dtype if layout.has_order else None
        types = Types(layout.dtype, order, layout.has_marks or has_border)
        return key_format(self.runtime.team, types, reverse, self._my_orders)

    def _my_orders(self) -> Iterator[Array]:
        """Yield the arrays that order this rank's points, patch by patch."""
        tiles = tiles_with_my_points(self.layout, self.tiling, self.plan.order).tolist()
        reader = Reader(self.layout, self.tiling, tiles)
        for tile in tiles:
            self.runtime.pause()
            yield from (p.values if p.order is None else p.order for p in reader.patches_of(tile))


def values_within(box: Box, patches: list[Patch]) -> list[PointValues]:
    """Return the patches' arrays, each with its index into an array that covers `box`."""
    return [PointValues(p.box.within(box), p.values, p.order, p.missing) for p in patches]
