"""The regions' sums and bounds, added up on the ranks that hold their rows of the table."""

import threading
from typing import NamedTuple

import numpy as np

from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.post import Courier
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import NO_REGION
from ddms_kernels.regions.measuring import LIMBS, add_points, add_rows, real_sums

_TERMS = 5  # The size, that of the core, and the three moments.
_HEADROOM = 2.0**8  # The reach may be an estimate.


class Measures(NamedTuple):
    """A row for each of some regions, or of their parts."""

    sums: Array  # [row, column], of integers
    bounds: Array  # [row, axis, low or high]

    def take(self, rows: Array) -> "Measures":
        return Measures(self.sums.take(rows, axis=0), self.bounds.take(rows, axis=0))


def in_indices(rows: int) -> Measures:
    return _nothing(rows, _TERMS, 2**62)


def in_space(rows: int) -> Measures:
    return _nothing(rows, _TERMS * LIMBS, np.inf)


def _nothing(rows: int, sums: int, far: float) -> Measures:
    bounds = np.array([[(far, -far)] * 3]).repeat(rows, axis=0)
    return Measures(np.zeros((rows, sums), np.int64), bounds)


class Totals:
    """The measures of this rank's regions. Any thread may add to them."""

    def __init__(self, team: Team, empty: Measures) -> None:
        self.measures, self._lock = empty, threading.Lock()
        self._first_labels = 1 + np.cumsum([0, *team.allgather(len(empty.sums))])
        self.first_label = int(self._first_labels[team.rank])

    def send(self, courier: Courier, labels: Array, parts: Measures) -> Mail:
        """Send parts to the ranks that have their labels. The courier calls `add`."""
        rows = np.flatnonzero(labels != NO_REGION)
        ranks = np.searchsorted(self._first_labels, labels[rows], "right") - 1
        for rank, theirs in sorted_out(rows, ranks):
            yield from courier.call(rank, self.add, labels[theirs], parts.take(theirs))

    def add(self, labels: Array, parts: Measures) -> None:
        with self._lock:
            add_rows(labels - self.first_label, *parts, *self.measures)


class SpaceMeter:
    """Measures regions in space, where each point stands for a length, an area or a volume."""

    def __init__(self, reach: float, dimension: int) -> None:
        """No coordinate is much larger than the reach, which is the same on all ranks."""
        side = _HEADROOM * 2.0 ** np.frexp(reach or 1)[1]
        self._scales = side ** -np.array([dimension] * 2 + [dimension + 1] * 3, float)
        self._scales *= _HEADROOM ** (dimension - 1)

    def measure(
        self, count: int, rows: Array, is_core: Array, weights: Array, places: Array
    ) -> Measures:
        """Measure `count` regions. `rows` has each point's region. `places` is [axis, point]."""
        terms, found = np.vstack([weights, weights * is_core, weights * places]), in_space(count)
        add_points(rows, terms, self._scales, np.ascontiguousarray(places), *found)
        return found

    def columns(self, totals: Measures) -> dict[str, Array]:
        sums = real_sums(totals.sums, self._scales)
        with np.errstate(all="ignore"):  # Points without any extent have no weighted mean.
            centres = np.where(
                sums[:, :1] > 0, sums[:, 2:] / sums[:, :1], totals.bounds.mean(axis=2)
            )
        return {
            "volume": sums[:, 0],
            "core_volume": sums[:, 1],
            "centroid_in_space": centres,
            "bounds_in_space": totals.bounds,
        }
