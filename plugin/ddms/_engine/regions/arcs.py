"""The merge tree of the kept minima, and the arcs of each tile's points.

Every rank holds the whole tree, at about 100 bytes for each arc, because the points of any tile may
lie on any arc. No rank holds the field. `ddms_kernels.regions.arcs` says how arcs are numbered.
"""

import threading
from typing import NamedTuple

import numpy as np

from ddms._engine.keys import KeyFormat
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, joined_records, taken_records
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.arcs import NO_ARC, arcs_in_tile, tree_of
from ddms_kernels.regions.joins import ELDER, in_sweep_order

# This is the birth point of an arc, or a root's last point in one tile. The value is in bits.
_END = np.dtype([(name, np.int64) for name in ("arc", "is_last", "key", "id", "value")])


class Arcs(NamedTuple):
    """The arcs of a merge tree, with an entry for each. Row i is the arc with the label i + 1."""

    parents: Array  # These are the labels of the next arcs up. A root has 0.
    birth_vertex: Array  # An arc is born at a kept minimum or at a saddle.
    death_vertex: Array  # An arc dies where its parent is born, and a root at its last point.
    birth: Array
    death: Array


class ArcFinder:
    """The whole tree, on each rank. `count` is the number of its arcs."""

    def __init__(self, runtime: Runtime, deaths: Array) -> None:
        """Collective. `deaths` is what `deaths_of` gives for this rank's minima."""
        self._team, every = runtime.team, joined_records(runtime.team.allgather(deaths))
        joins = taken_records(every, np.flatnonzero(every["labels"][:, ELDER]))
        self._tree = tree_of(in_sweep_order(joins), len(every))
        self.count = len(self._tree.arcs) - 1
        self._buffers, self._ends = threading.local(), [np.empty(0, _END)]

    def arcs_of(self, tile: FloodedTile) -> Basins:
        """Return a tile's arcs as if they were regions without cores. Any thread may call this."""
        if not hasattr(self._buffers, "rows"):
            self._buffers.rows = np.full(1 + self.count, NONE, np.int32)
        loaded, ids = tile.loaded, tile.loaded.ids
        points = tile.node_of, loaded.keys, ids
        found = arcs_in_tile(self._tree, tile.answers, *points, self._buffers.rows)
        arcs = found.arcs
        firsts = np.append(tile.markers, found.saddles[found.saddles != NONE])
        is_root = (self._tree.arcs["parent"][arcs] == NO_ARC) & (arcs != NO_ARC)
        indices = np.append(firsts, found.lasts[is_root])
        ends = np.empty(len(indices), _END)
        ends["arc"] = arcs[found.row_of[indices]]
        ends["is_last"] = np.arange(len(ends), dtype=np.int64) >= len(firsts)
        ends["key"], ends["id"] = loaded.keys[indices], ids[indices]
        ends["value"] = loaded.values[indices]
        self._ends.append(ends)
        rows = np.arange(len(arcs), dtype=np.int32)
        return Basins(arcs, rows, found.row_of, np.zeros(len(ids), np.bool_))

    def finish(self, keys: KeyFormat) -> Arcs:
        """Collective. Return all arcs of the tree, after the last tile."""
        ends = joined_records(self._team.allgather(joined_records(self._ends)))
        births, deaths = np.empty((2, self.count), _END)
        firsts, lasts = ends[ends["is_last"] == 0], np.sort(ends[ends["is_last"] == 1])
        births[firsts["arc"] - 1] = firsts
        parents = self._tree.arcs["parent"][1:].copy()
        deaths[parents != NO_ARC] = births[parents[parents != NO_ARC] - 1]
        deaths[parents == NO_ARC] = lasts[np.diff(lasts["arc"], append=NONE) != 0]
        values = (keys.values_from(each["value"]) for each in (births, deaths))
        return Arcs(parents, births["id"].copy(), deaths["id"].copy(), *values)
