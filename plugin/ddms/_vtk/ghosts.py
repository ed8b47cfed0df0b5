"""This module reads VTK's ghost flags and valid-point mask.

A *ghost* is a point or cell of a piece that is a copy of another piece's. A *blanked* point or cell
is one that these arrays mark as hidden or invalid, and it counts as missing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._input.box import NOWHERE, Box, triple
from ddms._vtk import arrays
from ddms_kernels.arrays import Array, Triple

_NOT_SAMPLED = f"{arrays.VALID_POINTS}, as lying outside the data that was resampled"
_DUPLICATE = 1  # This bit of vtkGhostType marks a ghost point or a ghost cell.
# These bits mark blanked entries. In AMR, VTK also blanks the cells that finer ones refine (8).
_HIDDEN = {"points": 2, "cells": 32 | 8}


def over_corners(combine: Callable[[Array, Array], Array], points: Array) -> Array:
    """Return a value for each cell of a grid, by combining the values at its corners in pairs.

    Both arrays are indexed [z, y, x, ...]. Each axis that is longer than 1 becomes one shorter.
    """
    for axis in range(3):
        if points.shape[axis] > 1:
            along = points.swapaxes(0, axis)
            points = combine(along[:-1], along[1:]).swapaxes(0, axis)
    return points


def core(dataset: Any, association: str, low: Triple) -> Box | None:
    """Return the box of a grid's piece without its ghost layers, or None if no flags tell of any.

    `low` is the index of the piece's first entry in the whole grid. The box is empty if the piece
    has only ghosts.
    """
    flags = _flags(dataset, association, arrays.GHOSTS)
    if flags is not None and (box := _unflagged_box(flags, low)).shape != flags.shape:
        return box
    cell_flags = _flags(dataset, "cells", arrays.GHOSTS)
    if association == "cells" or cell_flags is None:
        return None
    cells = _unflagged_box(cell_flags, low)  # Some sources flag only their cells.
    return Box(cells.low, triple(n + 1 for n in cells.high)) if cells.volume else NOWHERE


def visible(dataset: Any, association: str) -> dict[str, Array]:
    """Return masks that are zero where VTK blanks the data, each under the name of its cause.

    A mask is indexed [z, y, x], and is left out if it would blank nothing. A cell is also blanked
    if any of its corners is.
    """
    masks = _unhidden(dataset, "points")
    valid = _flags(dataset, "points", arrays.VALID_POINTS)
    if valid is not None and np.count_nonzero(valid) < valid.size:
        masks = {_NOT_SAMPLED: valid} | masks
    if association == "cells":
        masks = {cause: over_corners(np.logical_and, mask) for cause, mask in masks.items()}
        masks |= _unhidden(dataset, "cells")
    return masks


def own_cells(mesh: Any, use_blanking: bool) -> Array | None:
    """Return a bool for each cell of a mesh, which is False for a ghost.

    With `use_blanking` it is also False for a blanked cell. Return None if the cells have no flags.
    """
    flags = _flags(mesh, "cells", arrays.GHOSTS)
    return (
        None if flags is None else flags[0, 0] & (_DUPLICATE | _HIDDEN["cells"] * use_blanking) == 0
    )


def duplicate_points(mesh: Any) -> Array:
    """Return the indices of the points that a mesh flags as copies of another piece's points."""
    flags = _flags(mesh, "points", arrays.GHOSTS)
    return np.empty(0, np.int64) if flags is None else np.flatnonzero(flags & _DUPLICATE)


def _unhidden(dataset: Any, association: str) -> dict[str, Array]:
    """Return {cause: mask}, with False at the entries flagged as hidden, or {} if none is."""
    flags, hidden = _flags(dataset, association, arrays.GHOSTS), _HIDDEN[association]
    if flags is None or not np.bitwise_or.reduce(flags, axis=None) & hidden:
        return {}
    return {f"VTK's blanking of {association} ({arrays.GHOSTS})": flags & hidden == 0}


def _flags(dataset: Any, association: str, name: str) -> Array | None:
    """Return the checked array of flags with this name as [z, y, x], or None if there is none."""
    if not arrays.attributes(dataset, association).HasArray(name):
        return None
    if hasattr(dataset, "GetExtent"):
        extent, less = np.reshape(dataset.GetExtent(), (3, 2))[::-1], association == "cells"
        shape = triple(max(high - low + 1 - less, 1) for low, high in extent)
    elif association == "points":  # A mesh has its points in one row.
        shape = 1, 1, dataset.GetNumberOfPoints()
    else:
        shape = 1, 1, dataset.GetNumberOfCells()
    flags = arrays.read(dataset, association, name, shape)
    if flags.shape[-1] != 1:
        raise ValueError(f"array {name!r} must have one component, not {flags.shape[-1]}")
    if name == arrays.GHOSTS and flags.dtype.kind not in "iu":
        raise TypeError(f"array {name!r} must hold integers, which are flags, not {flags.dtype}")
    return flags[..., 0]


def _unflagged_box(flags: Array, low: Triple) -> Box:
    """Return the box of the entries that are not ghosts, where `flags` starts at the index `low`.

    Those entries are assumed to form a box, so its range in z is read from a single column.
    """
    rows, columns = np.nonzero(np.bitwise_and.reduce(flags, axis=0) & _DUPLICATE == 0)
    if not len(rows):
        return NOWHERE
    spans = np.flatnonzero(flags[:, rows[0], columns[0]] & _DUPLICATE == 0), rows, columns
    return Box.at(np.add(low, [s.min() for s in spans]), [np.ptp(s) + 1 for s in spans])
