"""The border of a set of points within one tile of a mesh.

The border crosses each face in *segments*, one around each run of inner corners. Within a solid the
segments form loops, and each loop is filled by a fan of triangles. This needs no coordinates, and
treats polyhedra like any other cell. VTK's contour filters would first cut those along diagonals,
which may join the cores of two regions.
"""

from typing import Any

import numpy as np

from ddms_kernels.arrays import Array, runs
from ddms_kernels.mesh.cells import LINE, TETRA, TRIANGLE
from ddms_kernels.mesh.extraction import TileCells

_RINGS_OF_A_TETRAHEDRON = np.array([0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0], np.int64)


def border_in(
    loaded: Any, number: int, dimension: int, is_inside: Array
) -> tuple[Array, Array, Array]:
    """Return each vertex's inner point and outer point, and the cells as [cell, corner].

    Only the own cells of the tile with this number count, and only those of the mesh's dimension.
    The border is open where the mesh ends, and its triangles have no common orientation.
    """
    cells: TileCells = loaded.tile.cells
    index_of = np.zeros(len(cells.points), np.int64)
    index_of[loaded.tile.order[loaded.vertices]] = np.arange(len(is_inside), dtype=np.int64)
    chosen = _crossed(cells, number, dimension, is_inside[index_of])
    corners, is_last, cell_of = _rings(cells, chosen)
    corners = index_of[corners]
    stops = np.flatnonzero(is_last) + 1
    after = np.arange(1, len(corners) + 1, dtype=np.int64)
    after[stops - 1] = stops - np.diff(stops, prepend=0)
    is_in = is_inside[corners]
    # Around a ring, the edges that enter the set alternate with those that leave it.
    entering, leaving = np.flatnonzero(~is_in & is_in[after]), np.flatnonzero(is_in & ~is_in[after])
    ring_of = np.cumsum(is_last, dtype=np.int64) - is_last
    rings = ring_of[entering]
    partner = leaving.searchsorted(entering)
    wraps = np.append(ring_of[leaving], -1)[partner] != rings
    leaving = leaving[np.where(wraps, ring_of[leaving].searchsorted(rings), partner)]
    inner = corners[np.column_stack([after[entering], leaving])]
    outer = corners[np.column_stack([entering, after[leaving]])]
    edges, segments = np.unique((inner * len(is_inside) + outer).ravel(), return_inverse=True)
    segments = segments.reshape(-1, 2)
    inner, outer = np.divmod(edges, len(is_inside))
    if dimension < 3:
        return inner, outer, segments[:, :dimension]
    apex = segments[_first_of_loops(segments, cell_of[entering], cells.types[chosen]), :1]
    return inner, outer, np.hstack([apex, segments])[(segments != apex).all(axis=1)]


def _crossed(cells: TileCells, number: int, dimension: int, is_inside: Array) -> Array:
    """Return the tile's own cells of this dimension that have both inner and outer corners."""
    starts, corners = cells.starts[:-1], cells.corners[: cells.starts[-1]]
    is_in = is_inside[np.maximum(corners, ~corners)]
    is_mixed = np.logical_or.reduceat(is_in, starts) & ~np.logical_and.reduceat(is_in, starts)
    is_full = cells.types >= (LINE, TRIANGLE, TETRA)[dimension - 1]
    return np.flatnonzero(is_mixed & is_full & (cells.tiles == number))


def _rings(cells: TileCells, chosen: Array) -> tuple[Array, Array, Array]:
    """Return the corners of these cells' faces, whether each ends its ring, and its cell's row."""
    starts = cells.starts[chosen].astype(np.int64)
    is_tetrahedron = cells.types[chosen] == TETRA
    sizes = np.where(
        is_tetrahedron, len(_RINGS_OF_A_TETRAHEDRON), cells.starts[chosen + 1] - starts
    )
    cell_of, within = np.arange(len(chosen), dtype=np.int64).repeat(sizes), runs(0 * sizes, sizes)
    is_implied = is_tetrahedron[cell_of]
    at = np.where(is_implied, _RINGS_OF_A_TETRAHEDRON.take(within, mode="clip"), within)
    corners = cells.corners[starts[cell_of] + at]
    is_last = np.where(is_implied, within % 3 == 2, corners < 0) | (within == sizes[cell_of] - 1)
    return np.maximum(corners, ~corners), is_last, cell_of


def _first_of_loops(segments: Array, cell_of: Array, types: Array) -> Array:
    """Return the first segment of each segment's loop. `cell_of` gives their rows in `types`."""
    if (types == TETRA).all():  # A tetrahedron has only one loop.
        return cell_of.searchsorted(cell_of)
    joints = cell_of[:, None] * (segments.max() + 1) + segments
    joints = np.unique(joints.ravel(), return_inverse=True)[1].reshape(-1, 2)
    first = np.arange(len(segments), dtype=np.int64)
    while True:
        least = np.full(2 * len(segments), len(segments), np.int64)
        np.minimum.at(least, joints.ravel(), first.repeat(2))
        if np.array_equal(first, first := least[joints].min(axis=1)):
            return first
