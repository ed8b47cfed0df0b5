"""The regions' sums and bounds, added up on the ranks that hold their rows of the table."""

import threading
from typing import Any, NamedTuple

import numpy as np

from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.post import Courier
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import NO_REGION
from ddms_kernels.regions.measuring import (
    BINNED_WIDTH,
    add_binned_rows,
    add_points,
    add_rows,
    rounded_sums,
)

_TERMS = 5  # The size, that of the core, and the three moments.


class Measures(NamedTuple):
    """A row for each of some regions, or of their parts."""

    sums: Array  # [row, term] of integers, or [row, term, BINNED_WIDTH] for binned sums of floats
    bounds: Array  # [row, axis, low or high]

    def take(self, rows: Array) -> "Measures":
        return Measures(self.sums.take(rows, axis=0), self.bounds.take(rows, axis=0))


def in_indices(rows: int) -> Measures:
    return _nothing((rows, _TERMS), np.int64(2**62))


def in_space(rows: int) -> Measures:
    return _nothing((rows, _TERMS, BINNED_WIDTH), np.float64(np.inf))


def _nothing(shape: tuple[int, ...], far: np.signedinteger[Any] | np.float64) -> Measures:
    bounds = np.array([[(far, -far)] * 3]).repeat(shape[0], axis=0)
    return Measures(np.zeros(shape, np.int64), bounds)


class Totals:
    """The measures of this rank's regions. Any thread may add to them."""

    def __init__(self, team: Team, empty: Measures) -> None:
        self.measures, self._lock = empty, threading.Lock()
        self._first_labels = 1 + np.cumsum([0, *team.allgather(len(empty.sums))], dtype=np.int64)
        self.first_label = int(self._first_labels[team.rank])

    def send(self, courier: Courier, labels: Array, parts: Measures) -> Mail:
        """Send parts to the ranks that have their labels. The courier calls `add`."""
        rows = np.flatnonzero(labels != NO_REGION)
        ranks = np.searchsorted(self._first_labels, labels[rows], "right") - 1
        for rank, theirs in sorted_out(rows, ranks):
            yield from courier.call(rank, self.add, labels[theirs], parts.take(theirs))

    def add(self, labels: Array, parts: Measures) -> None:
        with self._lock:
            add = add_binned_rows if parts.sums.ndim == 3 else add_rows
            add(labels - self.first_label, *parts, *self.measures)


def measured_in_space(
    count: int, rows: Array, is_core: Array, weights: Array, places: Array
) -> Measures:
    """The measures of `count` regions, from points that each stand for a length, area or volume.

    `rows` has each point's region, and `places` is [axis, point].
    """
    terms, found = np.vstack([weights, weights * is_core, weights * places]), in_space(count)
    add_points(rows, terms.view(np.int64), np.ascontiguousarray(places), *found)
    return found


def columns_in_space(totals: Measures) -> dict[str, Array]:
    """The table's columns `volume`, `core_volume`, `centroid_in_space` and `bounds_in_space`."""
    sums, (low, high) = rounded_sums(totals.sums), np.moveaxis(totals.bounds, 2, 0)
    with np.errstate(all="ignore"):  # Points without any extent have no weighted mean.
        centres = np.where(sums[:, :1] > 0, sums[:, 2:] / sums[:, :1], (low + high) / 2)
    return {
        "volume": sums[:, 0],
        "core_volume": sums[:, 1],
        "centroid_in_space": centres.clip(low, high),
        "bounds_in_space": totals.bounds,
    }
