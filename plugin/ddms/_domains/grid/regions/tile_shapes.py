"""The border of a set of points within one tile of a grid."""

from collections.abc import Callable

import numpy as np

from ddms._domains.grid.regions.graph_tiles import Loaded
from ddms._input.box import Box, triple
from ddms_kernels.arrays import Array

# A contour takes an image of zeros and ones, of 2 or 3 axes. It returns the border between them as
# the indices [vertex, axis] of the middles of edges, and as the vertices [cell, corner] of cells.
Contour = Callable[[Array], tuple[Array, Array]]


def border_in(loaded: Loaded, is_inside: Array, contour: Contour) -> tuple[Array, Array, Array]:
    """Return each vertex's inner point and outer point, and the cells as [cell, corner].

    The border is closed where the grid ends, which includes both sides of a periodic seam. A vertex
    there lies on its inner point, which is then its outer point too.
    """
    own, whole = loaded.own_box, Box((0, 0, 0), loaded.framed.tile.grid)
    low = triple(at or -1 for at in own.low)
    box = Box(low, triple(np.add(own.high, 1))).meet(loaded.box)
    held, image = box.meet(whole), np.zeros(box.shape, np.uint8)
    image[held.within(box)] = is_inside.reshape(loaded.box.shape)[held.within(loaded.box)]
    dimension = sum(n > 1 for n in box.shape)
    image = image.reshape(box.shape[-dimension:])
    if dimension == 1:
        middles = np.flatnonzero(np.diff(image))[:, None] + 0.5
        cells = np.arange(len(middles), dtype=np.int64)[:, None]
    else:
        middles, cells = contour(image)
    ends = np.zeros((2, len(middles)), np.int64)
    is_beyond = np.zeros(len(middles), np.bool_)
    for axis, at in enumerate(middles.T, 3 - dimension):
        first, last = at.astype(np.int64), np.ceil(at).astype(np.int64)
        is_beyond |= (first < -box.low[axis]) | (last >= whole.high[axis] - box.low[axis])
        for end, index in zip(ends, (first, last), strict=True):
            end *= loaded.box.shape[axis]
            end += index + (box.low[axis] - loaded.box.low[axis])
    inside = np.zeros(loaded.box.shape, np.bool_)
    inside[box.within(loaded.box)] = image.reshape(box.shape)
    inner, outer = np.where(inside.reshape(-1)[ends[0]], ends, ends[::-1])
    return inner, np.where(is_beyond, inner, outer), cells
