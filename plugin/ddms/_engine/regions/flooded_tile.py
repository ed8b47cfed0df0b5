"""A tile whose points know their regions: what an analysis gets to see of a flood."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import EARLIEST, LATEST, NO_REGION, Answers
from ddms_kernels.regions.painting import distinct, mark_cores, painted, raise_to_levels


class LoadedTile(Protocol):
    """A tile's points, in a row. Some belong to its neighbours too, or only pad it."""

    @property
    def keys(self) -> Array:
        """The key of each point."""

    @property
    def values(self) -> Array:
        """The bits of each point's value. The caller may overwrite them."""

    @property
    def markers(self) -> Array:
        """The positions, in that row, of the kept minima that this tile answers for."""

    def own(self, array: Array) -> Array:
        """From an entry for each point, those of the points that this tile answers for."""


class Basins(NamedTuple):
    """The regions within one tile."""

    labels: Array  # The labels that occur in the tile, roughly in the order of their places.
    row_of: Array  # [node] -> the position of its label in `labels`
    node_of: Array  # [point] -> its node
    is_core: Array  # [point] -> whether it lies in its region's core

    def label_of_points(self, dtype: Any) -> Array:
        """The label of each of the tile's points, in this type."""
        return painted(self.node_of, self.labels.astype(dtype)[self.row_of])


class FloodedTile(NamedTuple):
    number: int
    loaded: Any  # The domain's own `LoadedTile`.
    node_of: Array  # [point] -> the node of the tile's graph that it drains to; 0 if it is missing
    answers: Answers  # The region of each node, and the level to which its pit fills.

    def own(self, array: Array) -> Array:
        """From an entry for each point, those of the points that this tile answers for."""
        return self.loaded.own(array)

    def filled(self) -> Array:
        """The bits of each point's simplified value. This overwrites the tile's values."""
        (outcomes, rows), values = self.answers, self.loaded.values
        levels = outcomes["key"][rows], outcomes["value"][rows]
        raise_to_levels(self.node_of, self.loaded.keys, *levels, values)
        return values

    def basins(self) -> Basins:
        """The region of each point, and whether the point lies in the core of that."""
        outcomes, rows = self.answers
        has_region = outcomes["label"] != NO_REGION
        is_endless = (outcomes["meeting_id"] == LATEST) & has_region
        has_core = (outcomes["key"] < outcomes["meeting_key"]) & has_region
        end_keys = np.where(has_core, outcomes["meeting_key"], EARLIEST)
        is_core = np.empty(len(self.node_of), np.bool_)
        mark_cores(self.node_of, self.loaded.keys, end_keys[rows], is_endless[rows], is_core)
        is_core[self.loaded.markers] = True
        labels, row_of = distinct(outcomes["label"])
        return Basins(labels, row_of[rows], self.node_of, is_core)
