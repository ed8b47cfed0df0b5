"""From the arguments `cells`, `point_ids` and `points` to a rank's piece of a mesh."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ddms._input.cells import joined_cells, require_in_range, simplices
from ddms._input.inputs import MeshInput
from ddms._input.piece import Piece
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array


def mesh_of(team: Team, piece: Piece, cells: Any, point_ids: Any, points: Any) -> MeshInput:
    count, lists = piece.box.volume, []
    for corners in _arrays_in(cells):
        require_in_range(corners, count)
        lists.append(simplices(corners))
    if points is not None:
        piece = replace(piece, points=_places(points, count)[None, None])
    elif point_ids is None and team.size > 1 and count:
        raise ValueError("on several ranks, give `point_ids`: the global id of each value")
    ids = None if point_ids is None else [_ids(point_ids, count)]
    return MeshInput([piece], [joined_cells(lists)], ids) if count else MeshInput([], [])


def _arrays_in(cells: Any) -> list[Array]:
    """A list may hold arrays of cells, or single cells, of any sizes."""
    arrays = [cells]
    if isinstance(cells, list | tuple) and len(cells) and np.ndim(cells[0]) == 2:
        arrays = list(cells)
    elif isinstance(cells, list | tuple) and all(hasattr(cell, "__len__") for cell in cells):
        by_size = defaultdict[int, list[Any]](list)
        for cell in cells:
            by_size[len(cell)].append(cell)
        arrays = list(by_size.values())
    arrays = [array for array in map(np.asarray, arrays) if array.size]
    for array in arrays:
        if array.dtype.kind not in "iu":
            raise TypeError(f"cells must hold integers, the indices of points, not {array.dtype}")
        if array.ndim != 2 or array.shape[1] > 4:
            raise ValueError(
                "cells must have the shape (n, 2), (n, 3) or (n, 4), for edges, triangles or "
                f"tetrahedra, not {array.shape}. For other cells, use the filter"
            )
    return arrays


def _ids(given: Any, count: int) -> Array:
    ids = np.asarray(given)
    if ids.shape != (count,):
        raise ValueError(f"point_ids has shape {ids.shape}, but there are {count:,} values")
    if count and (ids.dtype.kind not in "iu" or (ids.astype(np.int64) < 0).any()):
        raise ValueError("point_ids must be whole numbers from 0 up")
    return ids.astype(np.int64)


def _places(given: Any, count: int) -> Array:
    places = np.asarray(given, np.float64)
    if places.shape not in ((count, 2), (count, 3)):
        raise ValueError(f"points has shape {places.shape}, not ({count}, 2) or ({count}, 3)")
    return np.pad(places, [(0, 0), (0, 3 - places.shape[1])])
