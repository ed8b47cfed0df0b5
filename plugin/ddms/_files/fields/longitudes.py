"""Unwrapping longitudes that jump by 360 degrees within a grid, as at the antimeridian.

A cell across the jump would otherwise span the globe, and spoil its region's volume and centroid.
"""

import numpy as np

from ddms_kernels.arrays import Array

AROUND_A_POLE = (
    "the longitudes cannot be made continuous, as when they surround a pole. Volumes and centroids "
    "are wrong where they jump by 360 degrees"
)


def unwrapped(longitudes: Array) -> Array:
    """Return 1D or 2D longitudes, each moved by whole turns so that neighbours lie close.

    The longitudes come back unchanged if that would not reduce the number of jumps. In 1D, they are
    moved only if they are not monotonic before, and are afterwards.
    """
    if not jumps_in(longitudes) or (longitudes.ndim == 1 and _is_monotonic(longitudes)):
        return longitudes
    rows = np.atleast_2d(longitudes).copy()
    above = np.full(rows.shape[1], np.nan, np.float64)  # [column] -> its last known longitude
    for row in rows:
        is_known = np.isfinite(row)
        row[np.flatnonzero(is_known)[1:]] -= 360 * np.cumsum(np.round(np.diff(row[is_known]) / 360))
        if len(gaps := (row - above)[is_known & np.isfinite(above)]):
            row -= 360 * np.round(np.median(gaps) / 360)
        above[is_known] = row[is_known]
    known = rows[np.isfinite(rows)]
    rows += -360 if known.max() > 360 else 360 if known.min() < -180 else 0
    moved = rows.reshape(longitudes.shape)
    if longitudes.ndim == 1 and not _is_monotonic(moved):
        return longitudes
    return moved if jumps_in(moved) < jumps_in(longitudes) else longitudes


def jumps_in(longitudes: Array) -> int:
    """Return the number of pairs of neighbours that differ by more than 180 degrees."""
    with np.errstate(invalid="ignore"):
        steps = (np.diff(longitudes, axis=axis) for axis in range(longitudes.ndim))
        return sum(int(np.count_nonzero(np.abs(step) > 180)) for step in steps)


def _is_monotonic(values: Array) -> bool:
    """Return whether the finite values strictly rise or strictly fall."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).all() or (steps < 0).all())
