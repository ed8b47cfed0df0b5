"""Final pairs, turned into rows of the diagram as they come. What is not wanted goes at once.

Missing points came last in the order. So a class that is born at one is no class of the domain,
and one that dies at one never dies in it.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from ddms._grid.field import Patch
from ddms._grid.keys import KeyFormat
from ddms._grid.layout import Layout
from ddms._options import Options
from ddms._pairs.persistence import lasts
from ddms._pairs.table import ENDS, Table, selected
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.pairs import NEVER, PAIR
from ddms_kernels.tile.duality import restore_pairs, voxel_of

_BATCH = 2**14  # Enough to make NumPy's calls worth while, and few enough for the cache.


class Vertex(NamedTuple):
    key: int
    id: int
    value: int  # Its bits.


class Harvest:
    """Any thread may add to it."""

    def __init__(self, layout: Layout, key: KeyFormat, options: Options) -> None:
        self._layout, self._key, self._options = layout, key, options
        self._is_wanted = np.array([d in options.wanted for d in range(4)])
        self._lock, self._tables = threading.Lock(), list[Table]()
        self._batch, self._batched = list[bytes](), 0
        self._summit: Vertex | None = None
        self._bottom: Vertex | None = None
        self._missing = 0
        self._low, self._high = math.inf, -math.inf

    def add(self, pairs: Array) -> None:
        """The array is spoilt, and not kept."""
        if (layout := self._layout).is_dual:
            restore_pairs(pairs, layout.dimension, layout.shape, layout.margin)
        if len(pairs) >= _BATCH:
            self._tables += [
                self._rows(pairs[i : i + 2 * _BATCH]) for i in range(0, len(pairs), 2 * _BATCH)
            ]
            return
        with self._lock:
            self._batch.append(pairs.tobytes())
            self._batched += len(pairs)
            if self._batched < _BATCH:
                return
            batch, self._batch, self._batched = self._batch, [], 0
        self._tables.append(self._rows(np.frombuffer(b"".join(batch), PAIR)))

    @property
    def span(self) -> float:
        """The range of the finite values so far. A share of it can apply at once: it only grows."""
        return float(max(self._high - self._low, 0))

    def note_tile(
        self, summit: Vertex | None, bottom: Vertex, missing: int, patches: list[Patch]
    ) -> None:
        """The bottom's id does not matter."""
        layout, bits = self._layout, np.array([bottom.value, (summit or bottom).value])
        if summit and layout.is_dual:
            summit = summit._replace(id=voxel_of(summit.id, layout.shape, layout.margin))
        extremes = self._key.values_from(bits, layout.dtype).tolist() if summit else []
        if layout.has_order or not all(map(math.isfinite, extremes)):
            extremes = [value for patch in patches for value in _finite_extremes(patch)]
        with self._lock:
            if summit:
                self._summit = max(summit, self._summit or summit)
                self._bottom = min(bottom, self._bottom or bottom)
            self._missing += missing
            self._low, self._high = min([self._low, *extremes]), max([self._high, *extremes])

    def finish(self, team: Team) -> tuple[list[Table], int, Array]:
        """Collective. All rows, in no order; how many points are missing; the extreme values."""
        tables, self._tables = self._tables, []
        tables.append(self._rows(np.frombuffer(b"".join(self._batch), PAIR)))
        mine = self._summit, self._bottom, self._missing, self._low, self._high
        summits, bottoms, missing, lows, highs = zip(*team.allgather(mine), strict=True)
        self._low, self._high = min(lows), max(highs)
        summit = max(filter(None, summits), default=Vertex(0, 0, 0))
        for number, table in enumerate(tables):
            team.check()
            tables[number] = self._finished(table, summit)
        in_margin = math.prod(self._layout.shape) - self._layout.held.volume
        bits = np.array([summit.value, min(filter(None, bottoms), default=summit).value])
        return tables, sum(missing) - in_margin, self._key.values_from(bits, self._layout.dtype)

    def _rows(self, pairs: Array) -> Table:
        ceiling = self._key.ceiling
        table = {
            "dimension": pairs["dimension"].astype(np.int8),
            "is_finite": (pairs["death_vertex"] != NEVER) & (pairs["death_key"] <= ceiling),
        }
        for end in ENDS:
            table[f"{end}_key"] = pairs[f"{end}_key"].astype(self._key.dtype)
            table[f"{end}_vertex"] = pairs[f"{end}_vertex"].copy()
            table[end] = self._key.values_from(pairs[f"{end}_value"], self._layout.dtype)
        keep = (table["birth_key"] <= ceiling) & self._is_wanted.take(table["dimension"])
        return selected(table, keep & self._lasts(table))

    def _lasts(self, table: Table) -> Array:
        options = self._options
        return lasts(table, options.least_persistence(self.span), options.drop_zero_persistence)

    def _finished(self, table: Table, summit: Vertex) -> Table:
        """As in TTK, an essential class dies at the global maximum."""
        if len(essential := np.flatnonzero(~table["is_finite"])):
            value = self._key.values_from(np.array([summit.value]), self._layout.dtype)
            table["death"][essential] = value
            table["death_key"][essential], table["death_vertex"][essential] = summit.key, summit.id
        if self._options.ignore_boundary:
            is_top = table["is_finite"] & (table["dimension"] == self._layout.dimension - 1)
            table = selected(table, ~is_top | (table["death_vertex"] != summit.id))
        return selected(table, self._lasts(table)) if self._options.min_persistence_share else table


def _finite_extremes(patch: Patch) -> list[float]:
    _, values, order, missing = patch
    counts = np.isfinite(values) & (True if missing is None else ~missing)
    values = values[counts if order is None else counts & (order == order)]
    return [values.min().item(), values.max().item()] if len(values) else []
