"""Copying a tile out of the mesh, with its points renumbered from 0.

The copy has the tile's own cells and its *halo*: the cells of other tiles that touch its points.
The tile therefore sees the whole star of each of its own points. The cells come in the order of
their tiles, so all tiles that have a point see its star in the same order. Every solid but a
tetrahedron is rewritten as a polyhedron.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.hashing import EMPTY, find_or_add
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.cells import (
    PIXEL,
    POLYHEDRON,
    RING_ENTRIES_PER_CORNER,
    RINGS,
    SIMPLEX_OF_SIZE,
    Cells,
    corners_in,
    point_at,
    span_of,
)
from ddms_kernels.scratch import Scratch

_STRIDE = 0x9E3779B1  # The stride is odd, so that probing visits every slot.


class Run(NamedTuple):
    """Some cells of one tile: those of `cells` whose indices are in `chosen`."""

    tile: int
    cells: Cells
    chosen: Array


class TileCells(NamedTuple):
    """The cells of a tile and of its halo, laid out as in `Cells` with a width of 0."""

    points: Array  # [point] -> its index in the mesh. The tile's own points come first.
    corners: Array  # [corner] -> its index in `points`, inverted at the end of a ring
    starts: Array
    types: Array
    tiles: Array  # [cell] -> the tile that it belongs to


def extract(
    scratch: Scratch, runs: list[Run], own: int, own_points: Array, all_points: int
) -> TileCells:
    """Return a copy of the cells of all the `runs`, in arrays that belong to the scratch.

    `runs[own]` has the tile's own cells, and `own_points` lists their points. The other runs are
    the halo. `all_points` is the number of points that this rank holds, which bounds the size of
    the hash table.
    """
    count = sum(len(run.chosen) for run in runs)
    entries = [corners_in(r.cells, r.chosen) for r in runs]
    most = min(len(own_points) + sum(entries) - entries[own], all_points)
    size = 1 << min(2 * most, all_points).bit_length()
    slots = scratch.array("slots", np.int32, size)[:size]
    slots.fill(EMPTY)
    tile = TileCells(
        scratch.array("points", np.int32, most),
        scratch.array("corners", np.int32, RING_ENTRIES_PER_CORNER * sum(entries)),
        scratch.array("starts", np.int32, count + 1),
        scratch.array("types", np.uint8, count),
        scratch.array("tiles", np.int32, count),
    )
    points, done, tile.starts[0] = _number_points(own_points, slots, tile.points), 0, 0
    for run in runs:
        points = _copy_cells(run, slots, tile, done, points)
        done += len(run.chosen)
    lengths = points, tile.starts[count], count + 1, count, count
    return TileCells(*(array[:length] for array, length in zip(tile, lengths, strict=True)))


@kernel
def _number_points(own_points: Array, slots: Array, points: Array) -> int:
    """Add `own_points` to the empty hash table `slots` and to `points`, and return their count."""
    count = 0
    for point in own_points:
        _, count = _number_of(wide(point), slots, points, count)
    return count


@inline
def _number_of(point: int, slots: Array, points: Array, count: int) -> tuple[int, int]:
    """Return a point's index in `points`, and the new `count`. A new point is appended.

    Points with close numbers take close slots of the hash table, and so share cache lines.
    """
    number = find_or_add(slots, points, count, point, point, _STRIDE * (point >> 8 | 1))
    return number, count + (number == count)


@kernel
def _copy_cells(run: Run, slots: Array, tile: TileCells, done: int, points: int) -> int:
    """Append a run to `tile`, which has `done` cells and `points` points so far.

    Returns the new number of points.
    """
    cells, end = run.cells, wide(tile.starts[done])
    for i in range(len(run.chosen)):
        start, stop = span_of(cells, wide(run.chosen[i]))
        kind = SIMPLEX_OF_SIZE[cells.width] if cells.width else cells.types[run.chosen[i]]
        rings = RINGS[unsigned(kind)]
        for at in range(start, start if rings[0] else stop):
            number, points = _number_of(point_at(cells.corners, at), slots, tile.points, points)
            tile.corners[unsigned(end)] = ~number if cells.corners[unsigned(at)] < 0 else number
            end += 1
        for at in range(1, 1 + rings[0]):
            point = wide(cells.corners[unsigned(start + point_at(rings, at))])
            number, points = _number_of(point, slots, tile.points, points)
            tile.corners[unsigned(end)] = ~number if rings[at] < 0 else number
            end += 1
        cell = unsigned(done + i)
        tile.types[cell] = POLYHEDRON if rings[0] and kind != PIXEL else kind
        tile.tiles[cell], tile.starts[unsigned(done + i + 1)] = run.tile, end
    return points
