"""A tile whose points know their regions and levels, which is what an analysis sees of a flood."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ddms._engine.keys import KeyFormat
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import EARLIEST, LATEST, NO_REGION, Answers
from ddms_kernels.regions.painting import distinct, mark_cores, painted, raise_to_levels

# A core's border keeps this share of an edge away from its ends, so that no triangle collapses.
_CLEARANCE = 1e-3


class LoadedTile(Protocol):
    """A tile's points, in flat arrays. Some points are shared with other tiles, or are padding.

    Each point of the domain is an *own point* of exactly one tile, which reports its results.
    """

    @property
    def keys(self) -> Array:
        """The key of each point."""

    @property
    def values(self) -> Array:
        """The bits of each point's value. The caller may overwrite them."""

    @property
    def ids(self) -> Array:
        """The id of each point. That of padding is void."""

    def ids_at(self, indices: Array) -> Array:
        """Return the ids of the points at these indices, without making those of all points."""

    def indices_of(self, ids: Array) -> Array:
        """Return the indices of the points with these ids, which must all lie in the tile."""

    def own(self, array: Array) -> Array:
        """Return the entries of the tile's own points, from an array with one for each point."""


class Basins(NamedTuple):
    """The regions within one tile."""

    # [row] -> a label that occurs in the tile. Labels that are close in space tend to be close
    # here.
    labels: Array
    row_of: Array  # [node] -> the row of its label in `labels`
    node_of: Array  # [point] -> its node
    is_core: Array  # [point] -> whether it lies in its region's core

    def label_of_points(self, dtype: Any) -> Array:
        """Return the label of each of the tile's points, as an array of this type."""
        return painted(self.node_of, self.labels.astype(dtype)[self.row_of])

    def of_points(self, view: Callable[[Array], Array]) -> "Basins":
        """Return the basins with `view` applied to the arrays that have an entry for each point."""
        return self._replace(node_of=view(self.node_of), is_core=view(self.is_core))


class FloodedTile(NamedTuple):
    """A loaded tile, together with the outcome of each node of its graph."""

    number: int
    loaded: Any  # This is the domain's own kind of `LoadedTile`.
    node_of: Array  # [point] -> the node of the tile's graph that it drains to; 0 if it is missing
    answers: Answers  # These give each node's region and level.
    markers: Array  # These are the indices of the kept minima that were assigned to this tile.
    sources: Array  # These are the rows of the flood's sources that were assigned to this tile.
    # [step] -> the indices of a point and of the next one, on a path from any source of the flood
    steps: Array

    def labels_at(self, indices: Array) -> Array:
        """Return the labels of the points at these indices."""
        return self.answers.outcomes["label"][self.answers.rows[self.node_of[indices]]]

    def own(self, array: Array) -> Array:
        """Return the entries of the tile's own points, from an array with one for each point."""
        return self.loaded.own(array)

    def filled(self) -> Array:
        """Return the bits of each point's simplified value. This may overwrite `loaded.values`."""
        (outcomes, rows), values = self.answers, self.loaded.values
        levels = outcomes["key"][rows], outcomes["value"][rows]
        raise_to_levels(self.node_of, self.loaded.keys, *levels, values)
        return values

    def core_ends(self, format: KeyFormat, inner: Array, outer: Array) -> Array:
        """Return where the core ends on each edge, as a share of the way from `inner` to `outer`.

        The simplified value is linear along an edge. Where that decides nothing, as on a plateau or
        towards a missing point, the core ends half-way.
        """
        (outcomes, rows), keys = self.answers, self.loaded.keys
        at_inner, at_outer = rows[self.node_of[inner]], rows[self.node_of[outer]]
        low = np.maximum(keys[inner], outcomes["key"][at_inner])
        high = np.maximum(keys[outer], outcomes["key"][at_outer])
        end = np.minimum(outcomes["meeting_key"][at_inner], high)
        with np.errstate(all="ignore"):
            if format.order_carrier.kind == "f":
                low, high, end = (
                    np.copysign(abs(each).astype(format.dtype).view(format.order_carrier), each)
                    for each in (low, high, end)
                )
                shares = (end - low) / (high - low)
            else:
                shares = (end - low).view(np.uint64) / (high - low).view(np.uint64)
        is_decided = np.isfinite(shares) & (keys[outer] <= format.ceiling)
        return np.where(is_decided, shares.clip(_CLEARANCE, 1 - _CLEARANCE), 0.5)

    def basins(self) -> Basins:
        """Return the region of each point, and whether the point lies in that region's core."""
        outcomes, rows = self.answers
        has_region = outcomes["label"] != NO_REGION
        is_endless = (outcomes["meeting_id"] == LATEST) & has_region
        has_core = (outcomes["key"] < outcomes["meeting_key"]) & has_region
        end_keys = np.where(has_core, outcomes["meeting_key"], EARLIEST)
        is_core = np.empty(len(self.node_of), np.bool_)
        mark_cores(self.node_of, self.loaded.keys, end_keys[rows], is_endless[rows], is_core)
        is_core[self.markers] = True
        labels, row_of = distinct(outcomes["label"])
        return Basins(labels, row_of[rows], self.node_of, is_core)
