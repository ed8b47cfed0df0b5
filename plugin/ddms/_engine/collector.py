"""Final pairs, turned into rows of the diagram as they come. What is not wanted goes at once.

Missing points came last in the order. So a class that is born at one is no class of the domain,
and one that dies at one never dies in it.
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

_BATCH = 2**14  # Enough to make NumPy's calls worth while, and few enough for the cache.


class Pairs(NamedTuple):
    """A rank's sorted share of them, and what the tiles of all ranks have shown of the field."""

    table: Table
    missing: int
    extremes: Array  # The values of the last and the first point of the sweep.
    span: float  # The range of the finite values.


class PairCollector:
    """Gathers a rank's pairs. Any thread may add to it."""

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
        """Take in an array of pairs, which may be overwritten and is not kept."""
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
        """The range of the finite values so far. A share of it can apply at once: it only grows."""
        return float(max(self._high - self._low, 0))

    def note(self, survey: Survey) -> None:
        last, first, missing, extremes = survey
        with self._lock:
            if last:
                self._last = max(last, self._last or last)
                self._first = min(first, self._first or first)
            self._missing += missing
            self._low, self._high = min([self._low, *extremes]), max([self._high, *extremes])

    def finish(self, runtime: Runtime) -> Pairs:
        """Collective."""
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
        options = self._options
        return lasts(table, options.least_persistence(self.span), options.drop_zero_persistence)

    def _finished(self, table: Table, last: Point) -> Table:
        """As in TTK, an essential class dies at the global maximum."""
        if len(essential := np.flatnonzero(~table["is_finite"])):
            value = self._keys.values_from(np.array([last.value], np.int64))
            table["death"][essential] = value
            table["death_key"][essential], table["death_vertex"][essential] = last.key, last.id
        if self._options.ignore_boundary:
            is_top = table["is_finite"] & (table["dimension"] == self._domain.dimension - 1)
            table = selected(table, ~is_top | (table["death_vertex"] != last.id))
        return selected(table, self._lasts(table)) if self._options.min_persistence_share else table
