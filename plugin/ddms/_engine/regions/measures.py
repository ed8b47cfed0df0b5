"""The regions' sizes, centroids and bounds, added up on the ranks that list those regions."""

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


class Sums(NamedTuple):
    """What has been added up so far, with a row for each of some regions or parts of regions."""

    terms: Array  # [row, term] of integers, or [row, term, BINNED_WIDTH] for binned sums of floats
    bounds: Array  # [row, axis, low or high]

    def take(self, rows: Array) -> "Sums":
        """The sums of only these rows."""
        return Sums(self.terms.take(rows, axis=0), self.bounds.take(rows, axis=0))


def zero_in_indices(rows: int) -> Sums:
    """Integer sums for so many regions, to which no point has been added."""
    return _zero((rows, _TERMS), np.int64(2**62))


def zero_in_space(rows: int) -> Sums:
    """Binned sums for so many regions, to which no point has been added."""
    return _zero((rows, _TERMS, BINNED_WIDTH), np.float64(np.inf))


def _zero(shape: tuple[int, ...], far: np.signedinteger[Any] | np.float64) -> Sums:
    """Sums of this shape, with empty bounds: the low end is `far`, and the high end `-far`."""
    return Sums(np.zeros(shape, np.int64), np.tile((far, -far), (shape[0], 3, 1)))


class Totals:
    """The sums of the regions that this rank lists. Any thread of any rank may add to them."""

    def __init__(self, courier: Courier, zero: Sums) -> None:
        """Collective. `zero` has a row for each of this rank's regions."""
        self.sums, self._courier, self._lock = zero, courier, threading.Lock()
        self._first_labels = 1 + courier.team.offsets(len(zero.terms))
        self.first_label = int(self._first_labels[courier.team.rank])
        courier.register(self.add)

    def send(self, labels: Array, parts: Sums) -> Mail:
        """The mail that has `add` called for each part, on the rank that lists its label."""
        rows = np.flatnonzero(labels != NO_REGION)
        ranks = np.searchsorted(self._first_labels, labels[rows], "right") - 1
        for rank, theirs in sorted_out(rows, ranks):
            yield from self._courier.call(rank, self.add, labels[theirs], parts.take(theirs))

    def add(self, labels: Array, parts: Sums) -> None:
        """Add the sums of some parts to those of the regions with these labels."""
        add = add_binned_rows if parts.terms.ndim == 3 else add_rows
        with self._lock:
            add(labels - self.first_label, *parts, *self.sums)


def sums_in_space(count: int, rows: Array, is_core: Array, weights: Array, places: Array) -> Sums:
    """The sums of `count` regions, from points that each stand for a length, an area or a volume.

    `rows` has each point's region, and `places` is [axis, point].
    """
    terms, found = np.vstack([weights, weights * is_core, weights * places]), zero_in_space(count)
    add_points(rows, terms.view(np.int64), np.ascontiguousarray(places), *found)
    return found


def in_space_from(totals: Sums) -> InSpace:
    """The measures that complete binned sums give."""
    sums, (low, high) = rounded_sums(totals.terms), np.moveaxis(totals.bounds, 2, 0)
    with np.errstate(all="ignore"):  # Points without any extent have no weighted mean.
        centres = np.where(sums[:, :1] > 0, sums[:, 2:] / sums[:, :1], (low + high) / 2)
    return InSpace(sums[:, 0], sums[:, 1], centres.clip(low, high), totals.bounds)
