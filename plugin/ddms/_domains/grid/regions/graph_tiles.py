"""A grid's tiles for the flood, and the graph of each.

A tile is loaded with a *frame*, which is one layer of missing points around it, so that each of its
points has all its neighbours.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.planning import plan_tiles
from ddms._domains.grid.tiles.tiled_grid import GridTiles, values_within
from ddms._input.box import Box, triple
from ddms._input.piece import Patch
from ddms._options import Options
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.grid.descent import graph_of
from ddms_kernels.grid.geometry import find_indices, steps_to
from ddms_kernels.grid.links import link_of
from ddms_kernels.grid.lower_links import lower_neighbours_of
from ddms_kernels.grid.ways import Framed
from ddms_kernels.lanes import WIDTH
from ddms_kernels.regions.graph import TileGraph
from ddms_kernels.scratch import Scratch

# Smaller tiles have more points on their faces, and each of those is remembered between the passes.
_TILE_POINTS = 2**20


class Loaded(NamedTuple):
    """A grid's tile in memory. `_engine.regions.flooded_tile.LoadedTile` has the interface."""

    framed: Framed
    box: Box  # This box includes the frame.
    own_box: Box  # The tile reports the results of these points.
    patches: list[Patch]
    values: Array

    @property
    def keys(self) -> Array:
        return self.framed.keys

    @property
    def ids(self) -> Array:
        ranges = (np.arange(n, dtype=np.int64) for n in self.box.shape)
        z, y, x = np.ix_(*itertools.starmap(self._along, enumerate(ranges)))
        return (z + y + x).reshape(-1)

    def ids_at(self, indices: Array) -> Array:
        z, y, x = itertools.starmap(
            self._along, enumerate(np.unravel_index(indices, self.box.shape))
        )
        return z + y + x

    def indices_of(self, ids: Array) -> Array:
        indices = np.empty(len(ids), np.int64)
        find_indices(self.framed.tile, np.array(ids, np.int64), indices)
        return indices

    def own(self, array: Array) -> Array:
        """Return a view of the entries of the tile's own points, indexed [z, y, x]."""
        return array.reshape(self.box.shape)[self.own_box.within(self.box)]

    def _along(self, axis: int, at: Array) -> Array:
        """Return what these coordinates of the tile along an axis add to the points' ids."""
        grid = self.framed.tile.grid
        return (at + np.int64(self.box.low[axis])) % grid[axis] * math.prod(grid[axis + 1 :])


class GridGraphTiles(GridTiles):
    """The `GraphTiles` of a grid. `_engine.regions.forest` documents the methods."""

    def __init__(
        self, runtime: Runtime, layout: Layout, options: Options, only_levels: bool
    ) -> None:
        super().__init__(runtime, layout, plan_tiles(runtime, layout, _TILE_POINTS))
        self.keys = self.key_format(options.superlevel, has_border=True)
        self.points, self.tiles_of = math.prod(layout.shape), self.tiling.tiles_of
        self._link, self._only_levels = link_of(layout.dimension, options.construction), only_levels
        self.tiles_around = self.tiling.tiles_having
        self._frame = triple(axis >= 3 - layout.dimension for axis in range(3))

    def load(self, scratch: Scratch, tile: int, patches: list[Patch]) -> Loaded:
        steps = functools.partial(steps_to, self._link.offsets)
        geometry = self.tiling.geometry(tile, steps, self._frame)
        box = Box.at(geometry.low, geometry.shape)
        padded = scratch.array("keys", self.keys.dtype, box.volume + WIDTH)[: box.volume + WIDTH]
        keys = padded[: box.volume].reshape(box.shape)
        values = self.keys.load(scratch, values_within(box, patches), keys)
        for axis in np.flatnonzero(self._frame).tolist():
            keys.swapaxes(0, axis)[:: box.shape[axis] - 1] = self.keys.encoding.missing
        padded[box.volume :] = self.keys.encoding.missing
        # Only the simplification reads the graph's values, and it takes no separate order.
        in_graph = values if self.keys.types.order is None else keys.reshape(-1)
        framed = Framed(geometry, padded, in_graph, self.keys.ceiling)
        return Loaded(framed, box, self.tiling.own_box(tile), patches, values)

    def graph_of(self, scratch: Scratch, loaded: Loaded) -> TileGraph:
        return graph_of(scratch, self._link, loaded.framed, self._only_levels)

    def lower_neighbours(self, loaded: Loaded, points: Array) -> Array:
        return lower_neighbours_of(self._link, loaded.framed, points)
