"""A rank's pieces as one list of cells, whose points have the same ids on all ranks.

`duplicates` defines claims, handles, originals and owners.
"""

from typing import Any

import numpy as np

from ddms._domains.mesh.joining.duplicates import (
    AMBIGUOUS,
    CLAIM,
    DUPLICATE,
    Verdict,
    find_duplicates,
    key_of_places,
)
from ddms._domains.mesh.joining.rounding import collapsed_points, snapped, tolerance_of
from ddms._input import cells as lists
from ddms._input.inputs import MeshInput
from ddms._input.piece import common_type
from ddms._parallel.post import all_to_all, query_ranks
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array, end_to_end
from ddms_kernels.mesh.cells import Cells
from ddms_kernels.mesh.partition import mark_points

_ID_BITS = 44  # An id may have this many bits, since the name of a cell needs the others.
_CORNERS_AT_ONCE = 2**20
# Points of one id may lie apart by `_SLACK` times the mesh's extent, plus `_LAST_DIGITS` rounding
# errors of its largest coordinate.
_SLACK, _LAST_DIGITS = 1e-4, 4


class Mesh:
    """This rank's part of the joined mesh. Making one is collective.

    The rank's points are those of its pieces, end to end, and `starts` says where each piece's
    begin. Of several duplicates on this rank, `cells` uses only the first, and `is_used` marks the
    points that it uses. A point's id, in `ids`, is its global id, or else the handle of its
    original. All ranks' ids lie below `id_limit`. `places` is [point, (x, y, z)], or None if the
    input has no coordinates.
    """

    def __init__(self, runtime: Runtime, input: MeshInput) -> None:
        team, sizes = runtime.team, [piece.box.volume for piece in input.pieces]
        self.starts, self.count = np.cumsum([0, *sizes], dtype=np.int64), sum(sizes)
        self.cells = _joined_cells(input.cells, self.starts)
        places = [piece.points[0, 0] for piece in input.pieces if piece.points is not None]
        mine = sizes, lists.dimension_of(self.cells), bool(places), input.ids is not None
        all_sizes, dimensions, have_places, have_ids = zip(*team.allgather(mine), strict=True)
        self.dimension: int = max(dimensions)
        if self.dimension < 1:
            raise ValueError(
                "the mesh has no lines, faces or solids, so its points have no neighbours. Give a "
                "point cloud cells first, as with Delaunay 2D or Delaunay 3D"
            )
        self.dtype = common_type(team, [piece.dtype for piece in input.pieces])
        self.places = end_to_end(places, np.float64, 3) if any(have_places) else None
        self.first_handles = np.cumsum([0, *map(sum, all_sizes)], dtype=np.int64)
        self.first_handle = int(self.first_handles[team.rank])
        self.is_used = self._used_points(runtime)
        self.ids = np.arange(self.first_handle, self.first_handle + self.count, dtype=np.int64)
        self.warnings: set[str] = set()
        # With global ids, this rank's part of a distributed map: (sorted ids, their originals'
        # handles).
        self._directory: tuple[Array, Array] | None = None
        by_id = all(has for has, theirs in zip(have_ids, all_sizes, strict=True) if theirs)
        by_id, duplicates = by_id and not input.merges_points, np.empty(0, DUPLICATE)
        if by_id or input.merges_points or sum(map(len, all_sizes)) > 1:
            claims = self._claims(input, sum(map(len, all_sizes[: team.rank])))
            duplicates = self._duplicates(runtime, input, claims, by_id)
        self._unite(runtime, duplicates)
        self.id_limit: int = 1 + max(team.allgather(int(self.ids.max(initial=0))))
        if self.id_limit > 2**_ID_BITS:
            raise ValueError(f"a point has the id {self.id_limit - 1:,}: the most is 2**{_ID_BITS}")

    def fetch(self, runtime: Runtime, array: Array, handles: Array) -> Array:
        """Collective. Return the entries of the points with these handles, from whichever rank.

        Each rank passes an `array` that has an entry for each of its own points.
        """
        ranks = self.first_handles.searchsorted(handles, "right") - 1
        return query_ranks(
            runtime, handles, ranks, lambda h: array.take(h - self.first_handle, axis=0)
        )

    def refreshed(self, runtime: Runtime, array: Array) -> Array:
        """Collective. Return an array by own point, with the owner's entry at each stale point.

        A point is *stale* if its owner is not its original. `array` itself is not changed.
        """
        if len(found := self.fetch(runtime, array, self.owners)):
            array = array.copy()
            array[self.stale] = found
        return array

    def look_up(self, runtime: Runtime, array: Array, ids: Array) -> Array:
        """Collective. Return the entries of these ids' originals. `array` is as in `fetch`."""
        if self._directory:
            keys, handles = self._directory
            ranks = ids % runtime.team.size
            ids = query_ranks(
                runtime, ids, ranks, lambda wanted: handles[keys.searchsorted(wanted)]
            )
        return self.fetch(runtime, array, ids)

    def _used_points(self, runtime: Runtime) -> Array:
        """Return a mask of this rank's points that are corners of its cells."""
        is_used, corners = np.zeros(self.count, np.bool_), self.cells.corners
        starts = range(0, len(corners), _CORNERS_AT_ONCE)
        runtime.map(lambda at: mark_points(corners[at : at + _CORNERS_AT_ONCE], is_used), starts)
        return is_used

    def _claims(self, input: MeshInput, first_piece: int) -> Array:
        """Return a CLAIM record for each of this rank's points, with its key still 0.

        `first_piece` is the number of this rank's first piece among those of all ranks.
        """
        claims = np.zeros(self.count, CLAIM)
        claims["handle"], claims["is_unused"] = self.ids, ~self.is_used
        claims["piece"] = first_piece + np.arange(len(self.starts) - 1, dtype=np.int64).repeat(
            np.diff(self.starts)
        )
        if input.merges_points:  # Each point is then a piece of its own.
            claims["piece"] = self.ids
        for start, ghosts in zip(self.starts.tolist(), input.ghost_points, strict=False):
            claims["is_ghost"][start + ghosts] = True
        if self.places is not None:
            claims["place"] = self.places + 0.0  # This turns -0 into 0.
        return claims

    def _duplicates(self, runtime: Runtime, input: MeshInput, claims: Array, by_id: bool) -> Array:
        """Collective. Return a DUPLICATE record for each own point that may have duplicates.

        This writes the claims' keys, and sets `warnings`, and with `by_id` also `ids` and the
        directory. If a join by place is ambiguous, collapsed points are welded and it is done
        again.
        """
        team, slack = runtime.team, None
        dtypes = [piece.points.dtype for piece in input.pieces if piece.points is not None]
        if by_id:
            claims["key"] = self.ids = end_to_end(input.ids or [], np.int64).astype(np.int64)
            slack = _slack_between_equal_ids(team, claims["place"], dtypes)
        else:
            if not input.merges_points:
                tolerance = tolerance_of(team, claims["place"], self.cells, dtypes)
                moved = snapped(runtime, claims, self.first_handles, tolerance)
                claims["place"][moved["handle"] - self.first_handle] = moved["place"]
            claims["key"] = key_of_places(claims["place"].copy())

        def judge() -> Verdict:
            arrived = all_to_all(runtime, claims, claims["key"] % team.size)
            return find_duplicates(arrived, self.first_handles, slack)

        verdict = judge()
        if any(team.allgather(AMBIGUOUS in verdict.warnings)):
            values = [piece.read(piece.box).values.ravel() for piece in input.pieces]
            collapsed = collapsed_points(self.cells, claims["key"], end_to_end(values, self.dtype))
            claims["is_welded"][collapsed] = True
            verdict = judge()
        duplicates, keys, originals, self.warnings = verdict
        self._directory = (keys, originals) if by_id else None
        return all_to_all(
            runtime, duplicates, self.first_handles.searchsorted(duplicates["handle"], "right") - 1
        )

    def _unite(self, runtime: Runtime, duplicates: Array) -> None:
        """Apply the DUPLICATE records: list the copies, and update the ids and the cells."""
        points = duplicates["handle"] - self.first_handle
        is_copy, is_replaced = (
            duplicates[name] != duplicates["handle"] for name in ("original", "stand_in")
        )
        # `copies` are the points that are not their own original, and `originals` has the handles
        # of the originals from which they take their values.
        self.copies, self.originals = points[is_copy], duplicates["original"][is_copy]
        is_stale = duplicates["owner"] != duplicates["original"]
        # `stale` are the points whose values may be out of date, and `owners` has their owners'
        # handles.
        self.stale, self.owners = points[is_stale], duplicates["owner"][is_stale]
        # `shared` are the points that the cells of both this rank and another use.
        self.shared = points[duplicates["is_shared"] & ~is_replaced]
        if not self._directory:
            self.ids[self.copies] = self.originals
        if self.is_used[points[is_replaced]].any():
            stand_ins = np.arange(self.count, dtype=np.int32)
            stand_ins[points] = duplicates["stand_in"] - self.first_handle
            self.cells = lists.with_points(self.cells, stand_ins[lists.points_in(self.cells)])
            self.is_used[points[is_replaced]] = False


def _slack_between_equal_ids(team: Team, places: Array, dtypes: list[Any]) -> float:
    """Collective. Return how far apart two points of one id may lie without a warning."""
    is_finite = np.isfinite(places)
    low = np.min(places, axis=0, initial=np.inf, where=is_finite)
    high = np.max(places, axis=0, initial=-np.inf, where=is_finite)
    digit = max((np.finfo(dtype).eps for dtype in dtypes if dtype.kind == "f"), default=0.0)
    lows, highs, digits = zip(*team.allgather((low, high, float(digit))), strict=True)
    ends = np.nan_to_num([np.min(lows, axis=0), np.max(highs, axis=0)], posinf=0, neginf=0)
    return float(_SLACK * np.ptp(ends, axis=0).max() + _LAST_DIGITS * max(digits) * abs(ends).max())


def _joined_cells(pieces: list[Cells], starts: Array) -> Cells:
    """Return the pieces' cells as one list, with each piece's points numbered from its start."""
    lists.require_countable(starts[-1], "points")
    lists.require_countable(sum(map(lists.count_of, pieces)), "cells")
    return lists.joined_cells(
        [
            lists.with_points(cells, lists.points_in(cells).astype(np.int32) + start)
            if start
            else cells
            for cells, start in zip(pieces, starts.tolist(), strict=False)
        ]
    )
