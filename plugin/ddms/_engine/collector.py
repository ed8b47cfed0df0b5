"""The collection of final pairs, which become rows of the diagram as they come.

Pairs that the options do not ask for are dropped at once.

Missing points come last in the sweep. So a class that is born at one is no class of the domain, and
a class that dies at one is essential.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from ddms._engine.domain import Domain, Point, Survey
from ddms._options import Options
from ddms._pairs.persistence import lasts
from ddms._pairs.sorting import in_order
from ddms._pairs.table import ENDS, Table, selected
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.pairs import NEVER, PAIR

# Pairs become rows in batches of about this many: enough to make NumPy's calls worth while, and few
# enough for the cache.
_BATCH = 2**14


class Pairs(NamedTuple):
    """A rank's sorted share of the pairs, with a summary of the field over all ranks."""

    table: Table
    missing: int  # The number of missing points.
    extremes: Array  # The values of the last and the first point of the sweep.
    span: float  # The highest finite value minus the lowest.


class PairCollector:
    """The store of a rank's final pairs. Any thread may add to it."""

    def __init__(self, domain: Domain, options: Options) -> None:
        self._domain, self._keys, self._options = domain, domain.keys, options
        self._is_wanted = np.array([d in options.wanted for d in range(4)])
        self._lock, self._tables = threading.Lock(), list[Table]()
        self._batch, self._batched = list[bytes](), 0
        self._last: Point | None = None
        self._first: Point | None = None
        self._missing = 0
        self._low, self._high = math.inf, -math.inf

    def add(self, pairs: Array) -> None:
        """Take in an array of PAIR records, which may be overwritten and is not kept."""
        pairs = self._domain.restore(pairs)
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
        """Return the highest minus the lowest finite value that has been seen so far, or 0.

        The span only grows, so a threshold that is a share of it can already drop pairs.
        """
        return float(max(self._high - self._low, 0))

    def note(self, survey: Survey) -> None:
        """Merge a tile's survey into what is known of the field. Any thread may call this."""
        last, first, missing, extremes = survey
        with self._lock:
            if last:
                self._last = max(last, self._last or last)
                self._first = min(first, self._first or first)
            self._missing += missing
            self._low, self._high = min([self._low, *extremes]), max([self._high, *extremes])

    def finish(self, runtime: Runtime) -> Pairs:
        """Collective. Combine the ranks' surveys, and return this rank's final, sorted rows."""
        tables, self._tables = self._tables, []
        tables.append(self._rows(np.frombuffer(b"".join(self._batch), PAIR)))
        mine = self._last, self._first, self._missing, self._low, self._high
        lasts_, firsts, missing, lows, highs = zip(*runtime.team.allgather(mine), strict=True)
        self._low, self._high = min(lows), max(highs)
        last = max(filter(None, lasts_), default=Point(0, 0, 0))
        for number, table in enumerate(tables):
            runtime.team.check()
            tables[number] = self._finished(table, last)
        del table
        bits = np.array([last.value, min(filter(None, firsts), default=last).value], np.int64)
        return Pairs(
            in_order(runtime, tables), sum(missing), self._keys.values_from(bits), self.span
        )

    def _rows(self, pairs: Array) -> Table:
        """Return a table of those PAIR records that are wanted and persistent enough so far."""
        ceiling = self._keys.ceiling
        table = {
            "dimension": pairs["dimension"].astype(np.int8),
            "is_finite": (pairs["death_vertex"] != NEVER) & (pairs["death_key"] <= ceiling),
        }
        for end in ENDS:
            table[f"{end}_key"] = pairs[f"{end}_key"].astype(self._keys.dtype)
            table[f"{end}_vertex"] = pairs[f"{end}_vertex"].copy()
            table[end] = self._keys.values_from(pairs[f"{end}_value"])
        keep = (table["birth_key"] <= ceiling) & self._is_wanted.take(table["dimension"])
        return selected(table, keep & self._lasts(table))

    def _lasts(self, table: Table) -> Array:
        """Return a mask of the rows that reach the minimum persistence, by the present span."""
        options = self._options
        return lasts(table, options.least_persistence(self.span), options.drop_zero_persistence)

    def _finished(self, table: Table, last: Point) -> Table:
        """Return the table after the steps that need the whole field. This writes to `table`.

        As in TTK, an essential class is given a death at `last`, the last point of the sweep.
        `ignore_boundary` drops the finite pairs of the highest dimension that die there. A
        threshold that is a share of the span is applied again, with the final span.
        """
        if len(essential := np.flatnonzero(~table["is_finite"])):
            value = self._keys.values_from(np.array([last.value], np.int64))
            table["death"][essential] = value
            table["death_key"][essential], table["death_vertex"][essential] = last.key, last.id
        if self._options.ignore_boundary:
            is_top = table["is_finite"] & (table["dimension"] == self._domain.dimension - 1)
            table = selected(table, ~is_top | (table["death_vertex"] != last.id))
        return selected(table, self._lasts(table)) if self._options.min_persistence_share else table
