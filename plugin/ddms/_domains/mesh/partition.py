"""The partition of a rank's cells into tiles.

The fewer points the tiles share, the less work is done twice. Runs of consecutive cells serve as
tiles if they are compact enough. Otherwise tiles are grown, breadth first, on a sample of edges.
"""

from typing import NamedTuple

import numpy as np

from ddms._domains.mesh.joining.mesh import Mesh
from ddms._input.cells import chosen_cells, count_of, new_cells
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.mesh import partition as kernels
from ddms_kernels.mesh.cells import Cells, corners_in
from ddms_kernels.sorting import grouped

# These bound a tile's cells, the first by the mesh's dimension. Small tiles fit the cache, but in a
# volume they share many points.
_MOST_CELLS, _LEAST_CELLS = {1: 2**17, 2: 2**17, 3: 2**19}, 2**13
# Runs of cells serve as tiles if together they have at most this many times the rank's points.
_MOST_OVERLAP = 1.4
_SAMPLES_PER_POINT = 3
_AT_ONCE = 2**18


class Part(NamedTuple):
    """The cells that belong to one tile, and their points."""

    cells: Cells  # A list of cells, which may have those of other tiles too.
    chosen: Array  # The indices of the tile's cells in that list.
    points: Array  # The points of the tile's cells, each once.


def cut_into_tiles(runtime: Runtime, mesh: Mesh) -> list[Part]:
    """Return a part for each tile of this rank's cells. This is not collective."""
    cells, points = count_of(mesh.cells), int(np.count_nonzero(mesh.is_used))
    if not cells:
        return []
    rounds = -(-cells // (_MOST_CELLS[mesh.dimension] * runtime.threads))
    count = min(rounds * runtime.threads, -(-cells // _LEAST_CELLS))
    count = -(-cells // runtime.tuning.tile_side) if runtime.tuning.tile_side else count

    def part_of(cells: Cells, chosen: Array) -> Part:
        seen = np.zeros(mesh.count // 64 + 1, np.int64)
        room = np.empty(min(corners_in(cells, chosen), points), np.int32)
        return Part(cells, chosen, room[: kernels.list_points(cells, chosen, seen, room)].copy())

    def run_of(tile: int) -> Part:
        """Return the part that is run number `tile` of `count` equal runs of the cells."""
        start, stop = (cells * t // count for t in (tile, tile + 1))
        return part_of(mesh.cells, np.arange(start, stop, dtype=np.int32))

    def copy_of(chosen: Array) -> Part:
        """Return a part with a copy of these cells, since scattered cells are slow to read."""
        own = chosen_cells(mesh.cells, chosen)
        return part_of(
            new_cells(own.corners.astype(np.int32), *own[1:]), np.arange(len(chosen), dtype="i4")
        )

    if count > 1 and count * len(run_of(count // 2).points) > _MOST_OVERLAP * points:
        return runtime.map(copy_of, np.array_split(_grown(runtime, mesh, points, count), count))
    return runtime.map(run_of, range(count))


def _grown(runtime: Runtime, mesh: Mesh, points: int, count: int) -> Array:
    """Return the indices of all cells, in an order in which `count` equal runs are compact."""
    cells, sample = count_of(mesh.cells), np.zeros((mesh.count, kernels.SAMPLE_ROW), np.int32)
    samples = _SAMPLES_PER_POINT * points

    def add_edges(first: int) -> None:
        kernels.sample_edges(
            mesh.cells, cells / samples, min(_AT_ONCE, samples - first), first, sample
        )

    runtime.map(add_edges, range(0, samples, _AT_ONCE))
    last = kernels.grow_parts(sample, -(-points // count), np.empty(mesh.count + 1, np.int32))
    turn_of, batch_of = sample[:, kernels.TURN].copy(), np.empty(cells, np.int32)
    turn_of[turn_of == 0] = last

    def assign(first: int) -> None:
        kernels.assign_cells(mesh.cells, first, turn_of, last, batch_of[first : first + _AT_ONCE])

    runtime.map(assign, range(0, cells, _AT_ONCE))
    return grouped(batch_of, (last >> kernels.BATCH_BITS) + 1)[1]
