"""A rank's pieces as one list of cells, whose points have the same ids on all ranks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ddms._input import cells as lists
from ddms._input.inputs import MeshInput
from ddms._input.piece import common_type
from ddms._mesh.twins import CLAIM, TWIN, find_twins, key_of_places
from ddms._parallel.post import asked, shipped
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.mesh.cells import Cells
from ddms_kernels.mesh.partition import mark_points

_ID_BITS = 44  # The name of a cell needs the other bits.
_CORNERS_AT_ONCE = 2**20


def joined(runtime: Runtime, input: MeshInput) -> "Mesh":
    """Collective."""
    if "mesh" not in input.memo:
        input.memo["mesh"] = Mesh(runtime, input)
    return input.memo["mesh"]


def end_to_end(arrays: Sequence[Array], dtype: Any, *shape: int) -> Array:
    """One array is not copied."""
    return (
        arrays[0] if len(arrays) == 1 else np.concatenate([np.empty((0, *shape), dtype), *arrays])
    )


class Mesh:
    """This rank's points are those of its pieces, end to end. Its cells use one of any twins.

    A point's id is its global id, or else the handle of its original: see `twins`.
    """

    def __init__(self, runtime: Runtime, input: MeshInput) -> None:
        team, sizes = runtime.team, [piece.box.volume for piece in input.pieces]
        self.starts, self.count = np.cumsum([0, *sizes]), sum(sizes)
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
        self.first_handles = np.cumsum([0, *map(sum, all_sizes)])
        self.first_handle = int(self.first_handles[team.rank])
        self.is_used = self._used_points(runtime)
        self.ids = np.arange(self.first_handle, self.first_handle + self.count)
        self.warnings: set[str] = set()
        self._directory: tuple[Array, Array] | None = None  # From ids to handles.
        by_id = all(has for has, theirs in zip(have_ids, all_sizes, strict=True) if theirs)
        twins = np.empty(0, TWIN)
        if by_id or sum(map(len, all_sizes)) > 1:
            given = end_to_end(input.ids or [], np.int64) if by_id else None
            twins = self._twins(runtime, given, sum(map(len, all_sizes[: team.rank])))
        self._unite(runtime, twins)
        self.id_limit: int = 1 + max(team.allgather(int(self.ids.max(initial=0))))
        if self.id_limit > 2**_ID_BITS:
            raise ValueError(f"a point has the id {self.id_limit - 1:,}: the most is 2**{_ID_BITS}")

    def fetch(self, runtime: Runtime, array: Array, handles: Array) -> Array:
        """Collective. What any ranks have for these points. Each gives an array for its own."""
        ranks = self.first_handles.searchsorted(handles, "right") - 1
        return asked(runtime, handles, ranks, lambda h: array.take(h - self.first_handle, axis=0))

    def look_up(self, runtime: Runtime, array: Array, ids: Array) -> Array:
        """Collective. As `fetch`, for the originals of these ids."""
        if self._directory:
            keys, handles = self._directory
            ranks = ids % runtime.team.size
            ids = asked(runtime, ids, ranks, lambda wanted: handles[keys.searchsorted(wanted)])
        return self.fetch(runtime, array, ids)

    def _used_points(self, runtime: Runtime) -> Array:
        is_used, corners = np.zeros(self.count, np.bool_), self.cells.corners
        starts = range(0, len(corners), _CORNERS_AT_ONCE)
        runtime.map(lambda at: mark_points(corners[at : at + _CORNERS_AT_ONCE], is_used), starts)
        return is_used

    def _twins(self, runtime: Runtime, ids: Array | None, first_piece: int) -> Array:
        claims = np.zeros(self.count, CLAIM)
        claims["handle"], claims["is_unused"] = self.ids, ~self.is_used
        claims["piece"] = first_piece + np.arange(len(self.starts) - 1).repeat(np.diff(self.starts))
        if self.places is not None:
            claims["place"] = self.places + 0.0  # This turns -0 into 0.
        claims["key"] = key_of_places(claims["place"].copy()) if ids is None else ids
        claims = shipped(runtime, claims, claims["key"] % runtime.team.size)
        twins, keys, originals, self.warnings = find_twins(
            claims, self.first_handles, by_id=ids is not None
        )
        if ids is not None:
            self.ids, self._directory = ids.astype(np.int64), (keys, originals)
        return shipped(
            runtime, twins, self.first_handles.searchsorted(twins["handle"], "right") - 1
        )

    def _unite(self, runtime: Runtime, twins: Array) -> None:
        points = twins["handle"] - self.first_handle
        is_copy, is_replaced = (twins[name] != twins["handle"] for name in ("original", "stand_in"))
        # The points that take their values from another, and the handles of those.
        self.copies, self.originals = points[is_copy], twins["original"][is_copy]
        self.shared = points[twins["is_shared"] & ~is_replaced]  # With other ranks.
        if not self._directory:
            self.ids[self.copies] = self.originals
        if self.is_used[points[is_replaced]].any():
            stand_ins = np.arange(self.count, dtype=np.int32)
            stand_ins[points] = twins["stand_in"] - self.first_handle
            self.cells = lists.with_points(self.cells, stand_ins[lists.points_in(self.cells)])
            self.is_used[points[is_replaced]] = False


def _joined_cells(pieces: list[Cells], starts: Array) -> Cells:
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
