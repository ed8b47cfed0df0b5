"""The regions' sizes, centroids and bounds, which are added up from the tiles' partial sums.

Each rank *lists* a consecutive range of labels: it holds those rows of the table of regions, and
receives all partial sums for them.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.post import Courier
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import NO_REGION
from ddms_kernels.regions.measuring import (
    BINNED_WIDTH,
    add_binned_rows,
    add_points,
    add_rows,
    rounded_sums,
)

_TERMS = 5  # These are a region's size, the size of its core, and its three first moments.


class InIndices(NamedTuple):
    """The measures of some regions in the indices (z, y, x) of a grid, or in the ids of a mesh."""

    sizes: Array  # [row] -> the number of points
    core_sizes: Array
    centroids: Array  # [row, axis]
    bounds: Array  # [row, axis, low or high]


class InSpace(NamedTuple):
    """The measures of some regions in the coordinates (x, y, z)."""

    volumes: Array  # [row] -> the length, area or volume
    core_volumes: Array
    centroids: Array  # [row, axis]
    bounds: Array  # [row, axis, low or high]


class Summary(NamedTuple):
    """The statistics of one array, with an entry for each region. NaN values are left out."""

    integral: Array
    mean: Array  # This is NaN for a region without any value, and so are the next two.
    min: Array
    max: Array


class Measures(NamedTuple):
    """All that a meter finds out about some regions."""

    in_indices: InIndices
    # This is None for a grid without the option `in_space`, and for a mesh without coordinates.
    in_space: InSpace | None
    statistics: dict[str, Summary]  # The field's own values have the empty name, and come first.
    core_statistics: dict[str, Summary]


class Sums(NamedTuple):
    """Partial sums and bounds, with a row for each of some regions or parts of regions."""

    terms: Array  # [row, term] of integers, or [row, term, BINNED_WIDTH] for binned sums of floats
    bounds: Array  # [row, axis, low or high]

    def take(self, rows: Array) -> "Sums":
        """Return a copy that has only these rows."""
        return Sums(self.terms.take(rows, axis=0), self.bounds.take(rows, axis=0))


def zero_in_indices(rows: int) -> Sums:
    """Return empty integer sums for `rows` regions."""
    return _zero((rows, _TERMS), np.int64(2**62))


def zero_in_space(rows: int) -> Sums:
    """Return empty binned sums, which add floats reproducibly, for `rows` regions."""
    return _zero((rows, _TERMS, BINNED_WIDTH), np.float64(np.inf))


def _zero(shape: tuple[int, ...], far: np.signedinteger[Any] | np.float64) -> Sums:
    """Return zero sums of this shape, with empty bounds that run from `far` down to `-far`."""
    return Sums(np.zeros(shape, np.int64), np.tile((far, -far), (shape[0], 3, 1)))


class Totals:
    """The sums of the regions that this rank lists. Any thread of any rank may add to them."""

    def __init__(self, courier: Courier, zero: Sums) -> None:
        """Collective. Start from `zero`, which has a row for each region that this rank lists."""
        self.sums, self._courier, self._lock = zero, courier, threading.Lock()
        self._first_labels = 1 + courier.team.offsets(len(zero.terms))
        self.first_label = int(self._first_labels[courier.team.rank])
        courier.register(self.add)

    def send(self, labels: Array, parts: Sums) -> Mail:
        """Yield the mail that has `add` called for each part, on the rank that lists its label.

        This rank's own parts are added at once. Parts with the label NO_REGION are dropped.
        """
        rows = np.flatnonzero(labels != NO_REGION)
        ranks = np.searchsorted(self._first_labels, labels[rows], "right") - 1
        for rank, theirs in sorted_out(rows, ranks):
            yield from self._courier.call(rank, self.add, labels[theirs], parts.take(theirs))

    def add(self, labels: Array, parts: Sums) -> None:
        """Add row i of `parts` to the sums of the region `labels[i]`, which this rank lists."""
        add = add_binned_rows if parts.terms.ndim == 3 else add_rows
        with self._lock:
            add(labels - self.first_label, *parts, *self.sums)


def sums_in_space(count: int, rows: Array, is_core: Array, weights: Array, places: Array) -> Sums:
    """Return the binned sums of `count` regions, from weighted points.

    `rows` has each point's region, `weights` the length, area or volume that the point stands for,
    and `places` its coordinates, as [axis, point].
    """
    terms, found = np.vstack([weights, weights * is_core, weights * places]), zero_in_space(count)
    add_points(rows, terms, np.ascontiguousarray(places), *found)
    return found


def in_space_from(totals: Sums) -> InSpace:
    """Return the volumes, centroids and bounds of regions, from their complete binned sums."""
    sums, (low, high) = rounded_sums(totals.terms), np.moveaxis(totals.bounds, 2, 0)
    with np.errstate(all="ignore"):  # A region of no volume takes the middle of its bounds.
        centres = np.where(sums[:, :1] > 0, sums[:, 2:] / sums[:, :1], (low + high) / 2)
    return InSpace(sums[:, 0], sums[:, 1], centres.clip(low, high), totals.bounds)
