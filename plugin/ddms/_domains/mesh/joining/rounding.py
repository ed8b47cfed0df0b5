"""The snapping of points of different pieces whose places differ only by rounding.

A filter such as Slice computes a point on the border of two pieces once for each, and the two
results may differ in their last digits. Here such points are given one place, so that they join.

Points within a tolerance of each other form a *cluster*. Nearness alone does not decide, since the
first layers of cells on a wall can be as thin as the tolerance. But in that case the pieces also
have points of the cluster exactly in common. Normally a cluster is snapped only if exactly equal
points do not connect its pieces. If such clusters hold over 1% of the points where pieces meet, a
cluster is snapped whenever one of its pieces lacks one of its positions.

Space is cut into *cubes*, which are hashed to the ranks, so no rank sees more than its share.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ddms._domains.mesh.joining.duplicates import key_of_places
from ddms._input import cells as lists
from ddms._parallel.post import all_to_all
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.mesh.cells import Cells
from ddms_kernels.union_find import components_of

# [bytes of a coordinate] -> the tolerance, as a share of a point's distance from the origin and as
# a share of a cell's size. The second is needed since two cuts of an edge by a plane that nearly
# holds it can lie thousands of last digits apart.
_SHARES = {4: (2.0**-18, 2.0**-15), 8: (2.0**-40, 2.0**-26)}
# The tolerance never exceeds this share of a typical cell's size.
_MOST_OF_A_CELL = 1 / 16
# These lengths are in units of the largest tolerance. A cube also sees the points in its margin.
_CUBE_SIDE, _MARGIN = 64, 4
# Unconnected clusters are common if they have more than this share of the points in the clusters
# where pieces meet.
_COMMON = 0.01
_SAMPLES = 1024
_DIRECTION = np.array([0.4501, 0.3197, 0.2302])  # Few points of a mesh tie along this direction.
_ROW = np.dtype(
    [
        ("cube", np.int64),
        ("handle", np.int64),
        ("place", np.float64, 3),
        ("piece", np.int32),
        ("is_inside", np.bool_),  # Otherwise the point lies in the cube's margin.
    ],
    align=True,
)


class Tolerance(NamedTuple):
    """The distance, along each axis, by which two computations of one point may differ."""

    of_distance: float  # The tolerance grows by this share of the point's largest coordinate.
    least: float  # The tolerance is this at the origin.
    most: float  # The tolerance never exceeds this.

    def at(self, places: Array) -> Array:
        """Return the tolerance at each place. `places` is [point, (x, y, z)]."""
        return np.minimum(self.of_distance * np.abs(places).max(axis=1) + self.least, self.most)


def tolerance_of(team: Team, places: Array, cells: Cells, dtypes: list[Any]) -> Tolerance:
    """Collective. Return the tolerance for the mesh's precision, extent and median cell size.

    `dtypes` are the types in which this rank's pieces gave their coordinates.
    """
    corners = cells.corners
    pairs = np.linspace(0, len(corners) - 2, min(len(corners) // 2, _SAMPLES)).astype(np.int64)
    if cells.width > 1:
        pairs -= pairs % cells.width
    elif not cells.width:
        pairs = np.minimum(cells.starts[cells.starts.searchsorted(pairs, "right") - 1], pairs)
    one, other = (places[np.maximum(c, ~c)] for c in (corners[pairs], corners[pairs + 1]))
    sides = np.abs(one.astype(np.float64) - other).max(axis=1, initial=0)
    sides = sides[(sides > 0) & np.isfinite(sides)]
    largest = np.max(np.abs(places), initial=0, where=np.isfinite(places))
    is_coarse = any(dtype.kind == "f" and dtype.itemsize < 8 for dtype in dtypes)
    mine = float(np.median(sides)) if len(sides) else 0.0, float(largest), is_coarse
    medians, reaches, are_coarse = zip(*team.allgather(mine), strict=True)
    side = float(np.median([median for median in medians if median] or [0]))
    of_distance, of_side = _SHARES[4 if any(are_coarse) else 8]
    most = min(of_distance * max(reaches) + of_side * side, _MOST_OF_A_CELL * side)
    return Tolerance(of_distance, of_side * side, most)


def snapped(runtime: Runtime, claims: Array, first_handles: Array, tolerance: Tolerance) -> Array:
    """Collective. Return the `handle` and the new `place` of each own point that is to be snapped.

    `claims` has a CLAIM record (see `duplicates`) for each of this rank's points, and
    `first_handles` the first handle of each rank. The result is an array of records.
    """
    team = runtime.team
    if not tolerance.most:
        return np.empty(0, _ROW)
    rows = _by_cube(_near_other_pieces(team, claims, tolerance.most), tolerance.most)
    rows = all_to_all(runtime, rows, rows["cube"] % team.size)
    rows, cluster = _clusters(rows, tolerance)
    by_place = _groups(cluster, *rows["place"].T)
    by_piece = _groups(cluster, rows["piece"])
    places, pieces, both, connected = (
        np.bincount(cluster[np.unique(group)], minlength=len(rows))[cluster]
        for group in (
            by_place,
            by_piece,
            _groups(by_place, by_piece),
            components_of(_links_within(by_place, by_piece), len(rows)),
        )
    )
    counts = [np.count_nonzero(each & rows["is_inside"]) for each in (connected > 1, pieces > 1)]
    parted, meeting = team.sum(np.array(counts, np.int64)).tolist()
    is_one = both < places * pieces if parted > _COMMON * meeting else connected > 1
    order = np.lexsort([*rows["place"].T, cluster])
    rows["place"] = rows["place"][order[cluster[order].searchsorted(cluster)]]
    rows = taken_records(rows, np.flatnonzero(is_one & rows["is_inside"]))
    return all_to_all(runtime, rows, first_handles.searchsorted(rows["handle"], "right") - 1)


def collapsed_points(cells: Cells, places: Array, values: Array) -> Array:
    """Return the points that share a cell with another at the same place and nearly the same value.

    A cut through the points of a grid leaves such pairs, and one point of each pair is returned.
    `places` has a hash of each point's place.
    """
    points, count = lists.points_in(cells), lists.count_of(cells)
    starts = np.arange(count + 1, dtype=np.int64) * cells.width if cells.width else cells.starts
    numbers = np.arange(count, dtype=np.int64).repeat(np.diff(starts))
    points = points[np.lexsort([places[points], numbers])]
    one, other = points[:-1], points[1:]
    is_pair = (numbers[1:] == numbers[:-1]) & (places[one] == places[other]) & (one != other)
    one, other, values = one[is_pair], other[is_pair], values.astype(np.float64)
    finite = values[np.isfinite(values)]
    slack = _SHARES[4][1] * np.ptp(finite) if len(finite) else 0
    return one[np.isclose(values[one], values[other], _SHARES[4][0], slack, equal_nan=True)]


def _near_other_pieces(team: Team, claims: Array, reach: float) -> Array:
    """Collective. Return the claims of used points in or beside another piece's bounding box."""
    is_candidate = ~claims["is_unused"] & np.isfinite(claims["place"]).all(axis=1)
    rows = np.flatnonzero(is_candidate)
    pieces, starts = np.unique(claims["piece"][rows], return_index=True)
    by_piece = zip(pieces, np.split(rows, starts)[1:], strict=True)
    own = [(number, its_rows, claims["place"][its_rows].T.copy()) for number, its_rows in by_piece]
    boxes = [(n, places.min(axis=1), places.max(axis=1)) for n, _, places in own]
    if not (all_boxes := list(itertools.chain(*team.allgather(boxes)))):
        return claims[:0]
    numbers, lows, highs = map(np.array, zip(*all_boxes, strict=True))
    lows, highs, found = lows - _MARGIN * reach, highs + _MARGIN * reach, [rows[:0]]
    for (number, low, high), (_, its_rows, places) in zip(boxes, own, strict=True):
        far = np.ones(len(its_rows), np.bool_)
        meets = ((lows <= high) & (highs >= low)).all(axis=1) & (numbers != number)
        for other in np.flatnonzero(meets).tolist():
            far &= ((places < lows[other, :, None]) | (places > highs[other, :, None])).any(axis=0)
        found.append(its_rows[~far])
    return taken_records(claims, np.concatenate(found))


def _by_cube(claims: Array, reach: float) -> Array:
    """Return a _ROW for each claim in its own cube, and one for each cube whose margin has it.

    `reach` is the largest tolerance.
    """
    own, low, high = (
        np.floor((claims["place"] + shift * reach) / (_CUBE_SIDE * reach) + 0.37) + 0.0
        for shift in (0, -_MARGIN, _MARGIN)
    )
    parts = []
    for corner in map(np.array, itertools.product((False, True), repeat=3)):
        chosen = np.flatnonzero(((high > low) | ~corner).all(axis=1))
        cubes, rows = np.where(corner, high[chosen], low[chosen]), np.zeros(len(chosen), _ROW)
        rows["cube"], rows["is_inside"] = key_of_places(cubes), (cubes == own[chosen]).all(axis=1)
        for name in "handle", "place", "piece":
            rows[name] = claims[name][chosen]
        parts.append(rows)
    return np.concatenate(parts).astype(_ROW)


def _clusters(rows: Array, tolerance: Tolerance) -> tuple[Array, Array]:
    """Return (the rows that have another within the tolerance in their cube, the cluster of each).

    A cluster is named by the index of its first row among those returned. Near rows are found by
    sorting each cube's rows along one direction, and comparing those that are close in that order.
    """
    along = rows["place"] @ _DIRECTION
    order = np.lexsort([*rows["place"].T, along, rows["cube"]])
    rows, along = taken_records(rows, order), along[order]
    is_repeat = np.zeros(len(rows), np.bool_)
    is_repeat[1:] = (rows["place"][1:] == rows["place"][:-1]).all(axis=1)
    is_repeat[1:] &= rows["cube"][1:] == rows["cube"][:-1]
    firsts, repeats = np.flatnonzero(~is_repeat), np.flatnonzero(is_repeat)
    places, cubes, along = rows["place"][firsts], rows["cube"][firsts], along[firsts]
    reach, left, links = (
        tolerance.at(places),
        np.arange(len(firsts), dtype=np.int64),
        [(repeats - 1, repeats)],
    )
    for lag in itertools.count(1):
        left = left[left + lag < len(firsts)]
        left = left[cubes[left + lag] == cubes[left]]
        left = left[along[left + lag] - along[left] <= 2 * reach[left]]
        if not len(left):
            break
        gaps = np.abs(places[left + lag] - places[left]).max(axis=1)
        near = left[gaps <= np.maximum(reach[left], reach[left + lag])]
        links.append((firsts[near], firsts[near + lag]))
    linked, ends = np.unique(np.concatenate(links, axis=1), return_inverse=True)
    return taken_records(rows, linked), components_of(ends.reshape(2, -1).T, len(linked))


def _groups(*columns: Array) -> Array:
    """Return for each row the index of the first row that equals it in all these columns."""
    order = np.lexsort(columns)
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = np.any([c[order[1:]] != c[order[:-1]] for c in columns], axis=0)
    groups = np.empty_like(order)
    groups[order] = order[is_first][is_first.cumsum() - 1]
    return groups


def _links_within(*groupings: Array) -> Array:
    """Return links from each row to the first of its group, in each grouping, as [link, end]."""
    rows = np.arange(len(groupings[0]), dtype=np.int64)
    return np.column_stack([np.tile(rows, len(groupings)), np.concatenate(groupings)])
