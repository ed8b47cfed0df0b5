"""A grid's tiles for the flood, and the graph of each.

A tile is loaded with a *frame*, which is one layer of missing points around it, so that each of its
points has all its neighbours.
"""

import functools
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
from ddms_kernels.grid.ways import Framed
from ddms_kernels.lanes import WIDTH
from ddms_kernels.regions.graph import Graph
from ddms_kernels.scratch import Scratch

# Smaller tiles have more points on their faces, and each of those is remembered between the passes.
_TILE_POINTS = 2**20


class Loaded(NamedTuple):
    """A grid's tile in memory. `_engine.regions.flooded_tile.LoadedTile` has the interface."""

    framed: Framed
    box: Box  # This box includes the frame.
    own_box: Box  # The tile reports the results of these points.
    patches: list[Patch]
    markers: Array
    labels: Array  # [marker] -> its label

    @property
    def keys(self) -> Array:
        return self.framed.keys

    @property
    def values(self) -> Array:
        return self.framed.values

    def own(self, array: Array) -> Array:
        """Return a view of the entries of the tile's own points, indexed [z, y, x]."""
        return array.reshape(self.box.shape)[self.own_box.within(self.box)]


class GridGraphTiles(GridTiles):
    """The `GraphTiles` of a grid. `_engine.regions.forest` documents the methods."""

    def __init__(
        self, runtime: Runtime, layout: Layout, options: Options, only_levels: bool
    ) -> None:
        super().__init__(runtime, layout, plan_tiles(runtime, layout, _TILE_POINTS))
        self.keys = self.key_format(options.superlevel, has_border=True)
        self.points, self.tiles_of = math.prod(layout.shape), self.tiling.tiles_of
        self._link, self._only_levels = link_of(layout.dimension, options.construction), only_levels
        self._frame = triple(axis >= 3 - layout.dimension for axis in range(3))

    def load(self, scratch: Scratch, tile: int, patches: list[Patch], markers: Array) -> Loaded:
        steps = functools.partial(steps_to, self._link.offsets)
        geometry = self.tiling.geometry(tile, steps, self._frame)
        box = Box.at(geometry.low, geometry.shape)
        padded = scratch.array("keys", self.keys.dtype, box.volume + WIDTH)[: box.volume + WIDTH]
        keys = padded[: box.volume].reshape(box.shape)
        values = self.keys.load(scratch, values_within(box, patches), keys)
        for axis in np.flatnonzero(self._frame).tolist():
            keys.swapaxes(0, axis)[:: box.shape[axis] - 1] = self.keys.encoding.missing
        padded[box.volume :] = self.keys.encoding.missing
        # Only the simplification needs the values, and it takes no separate order.
        if self.keys.types.order is not None:
            values = keys.reshape(-1)
        indices = np.empty(len(markers), np.int64)
        find_indices(geometry, markers[:, 0].copy(), indices)
        framed = Framed(geometry, padded, values, self.keys.ceiling)
        return Loaded(framed, box, self.tiling.own_box(tile), patches, indices, markers[:, 1])

    def graph_of(self, scratch: Scratch, loaded: Loaded) -> tuple[Graph, Array]:
        graph, node_of = graph_of(scratch, self._link, loaded.framed, self._only_levels)
        graph.nodes["label"][node_of[loaded.markers]] = loaded.labels
        return graph, node_of
