"""This module turns the arguments `cells`, `point_ids` and `points` into a rank's mesh."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ddms._input.cells import checked_ids, joined_cells, require_in_range, simplices
from ddms._input.inputs import MeshInput
from ddms._input.piece import Piece
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array


def mesh_of(team: Team, piece: Piece, cells: Any, point_ids: Any, points: Any) -> MeshInput:
    """Check the arguments of a mesh, and return this rank's input. `piece` holds its values."""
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
    """Return the argument `cells` as a list of non-empty integer arrays, each [cell, corner].

    The argument may be one such array, a list of them, or a list of single cells of mixed sizes.
    """
    arrays = [cells]
    if isinstance(cells, list | tuple) and len(cells) and _array(cells[0], "cells").ndim == 2:
        arrays = list(cells)
    elif isinstance(cells, list | tuple) and all(map(_has_length, cells)):
        by_size = defaultdict[int, list[Any]](list)
        for cell in cells:
            by_size[len(cell)].append(cell)
        arrays = list(by_size.values())
    arrays = [array for each in arrays if (array := _array(each, "cells")).size]
    for array in arrays:
        if array.dtype.kind not in "iu":
            raise TypeError(f"cells must hold integers, the indices of points, not {array.dtype}")
        if array.ndim != 2 or array.shape[1] > 4:
            raise ValueError(
                "cells must have the shape (n, 2), (n, 3) or (n, 4), for edges, triangles or "
                f"tetrahedra, not {array.shape}. For other cells, use the filter"
            )
    return arrays


def _has_length(cell: Any) -> bool:
    return hasattr(cell, "__len__") and getattr(cell, "ndim", 1) > 0


def _array(given: Any, name: str) -> Array:
    """Return an argument as a plain array. Masked entries are refused, as they have no values."""
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries: to leave points out, mask the values")
    try:
        return np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} is no array: its rows differ in length") from None


def _ids(given: Any, count: int) -> Array:
    """Return the argument `point_ids` as `count` ids in int64, or raise ValueError."""
    ids = _array(given, "point_ids")
    if ids.shape != (count,):
        raise ValueError(f"point_ids has shape {ids.shape}, but there are {count:,} values")
    if count and (ids.dtype.kind not in "iu" or ids.min() < 0):
        raise ValueError("point_ids must be whole numbers from 0 up")
    return checked_ids(ids)


def _places(given: Any, count: int) -> Array:
    """Return the argument `points` as float64 of shape (count, 3). In the plane, z is 0."""
    places = _array(given, "points")
    try:
        if places.dtype.kind == "c":  # NumPy would drop the imaginary parts.
            raise TypeError
        places = places.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"points must hold real numbers, not {places.dtype}") from None
    if places.shape not in ((count, 2), (count, 3)):
        raise ValueError(f"points has shape {places.shape}, not ({count}, 2) or ({count}, 3)")
    return np.pad(places, [(0, 0), (0, 3 - places.shape[1])])
