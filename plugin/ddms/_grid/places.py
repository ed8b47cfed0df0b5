"""Where any points of a grid lie in space."""

import numpy as np

from ddms._grid.layout import lay_out
from ddms._grid.lookup import POINT, look_up
from ddms._input.affine import affine_of, places_at
from ddms._input.inputs import GridInput
from ddms._input.piece import Piece
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array


def places_of(runtime: Runtime, input: GridInput, ids: Array) -> Array:
    """Collective. [point, (x, y, z)]"""
    if input.place:
        return places_at(input.place, np.column_stack(np.unravel_index(ids, input.shape)))
    layout = lay_out(runtime.team, input.pieces, input.shape, (False,) * 3)
    return look_up(runtime, layout, ids, Piece.points_at, POINT)


def seam_shifts(input: GridInput, cells: Array) -> Array:
    """[cell, corner, (x, y, z)]: a period, for the corners that lie beyond a seam.

    Without it, a cell across a seam would be drawn through the whole grid. A curved grid has no
    period, and one that is periodic usually closes on itself.
    """
    indices = np.stack(np.unravel_index(cells, input.shape), axis=-1)
    is_beyond = (np.ptp(indices, axis=1, keepdims=True) > 1) & (indices == 0)
    affine = affine_of(input.place, input.shape, slack=0.01) if is_beyond.any() else None
    return is_beyond * input.shape @ affine.steps if affine else np.zeros(indices.shape)
