"""The plan of a grid's tiles: how fine to cut it, and which tiles make up each *block*.

A rough tile, which has many critical cells, costs some thirty times as much as a smooth one. A
small sample of the field tells them apart before any data moves, so ranks share the work evenly
wherever the features lie.
"""

import math
from typing import NamedTuple

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.lattice import Tiling
from ddms._domains.grid.tiles.load_balance import deal, piece_centres
from ddms._domains.grid.tiles.roughness import rough_points, samples_of
from ddms._input.box import triple
from ddms._parallel.memory import require_memory
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, Triple

# Rough tiles must fit the cache. Smooth ones may be larger, which keeps Python's share small.
_ROUGH_TILE_POINTS, _UNSAMPLED_TILE_POINTS, _SMOOTH_TILE_POINTS = 2**17, 2**18, 2**21
# Rough tiles tend to these proportions (z, y, x). Compared with cubes, that saves two fifths of the
# time on plateaus.
_ROUGH_PROPORTIONS = (1, 4, 1)
_TILE_BYTES = 1024  # Every rank holds about this much for each tile of the whole grid.
# The unit of cost is one smooth point, which takes about 8 ns.
_ROUGH_COST = 40  # A rough point adds about this cost.
# A tile below the least cost is not worth making, and one above the most does not count as smooth.
_LEAST_COST, _MOST_COST = 2**17, 2**22
# Tiles are halved until the costliest fits this many times into a thread's share of the work.
_TILES_PER_THREAD = 1.9


class Plan(NamedTuple):
    """The tiles of a grid, their order, and their assignment to blocks and ranks."""

    tiling: Tiling
    order: Array  # The numbers of all tiles, in the order in which they are to be read.
    block_of: Array  # [tile] -> its block
    rank_of: list[int]  # [block] -> its rank


def plan_tiles(runtime: Runtime, layout: Layout, tile_points: int | None = None) -> Plan:
    """Collective. Return the plan of the tiles, which is the same on every rank.

    With `tile_points`, tiles have at most about that many points. The field is then not sampled,
    and all points cost the same.
    """
    team, tuning, points = runtime.team, runtime.tuning, math.prod(layout.shape)
    require_room_for_tiles(points)
    blocks, threads = tuning.blocks or team.size, sum(team.allgather(runtime.threads))
    rank_of, threads = ranks_of_blocks(blocks, team.size), max(threads, blocks)

    # A chunk that is sampled is read twice, which only the balance between ranks is worth.
    is_sampled = points * _ROUGH_COST > 2 * _LEAST_COST and (team.size > 1 or not layout.chunks)
    largest = _UNSAMPLED_TILE_POINTS if layout.chunks else _SMOOTH_TILE_POINTS
    if tile_points:
        is_sampled, largest = False, tile_points
    counts = triple(
        max(-(-n // (tuning.tile_side or n)), 1 + wraps)
        for n, wraps in zip(layout.shape, layout.periodic, strict=True)
    )
    while math.prod(counts) < min(max(points / largest, blocks), points):
        counts = _doubled(layout.shape, counts)
    tiling = Tiling(layout, counts)
    if len(tiling) == 1 and points * _ROUGH_COST <= 2 * _LEAST_COST:
        return Plan(tiling, np.zeros(1, np.int64), np.zeros(1, np.int32), rank_of)
    samples = [
        s for own in layout.mine if is_sampled for s in samples_of(layout, tiling, own, blocks)
    ]
    while True:
        costs = _volumes(tiling)
        if is_sampled:
            costs += _ROUGH_COST * team.sum(rough_points(tiling, samples))
        if tuning.tile_side or not _is_too_coarse(costs, points / math.prod(counts), threads):
            break
        tiling = Tiling(layout, counts := _doubled(layout.shape, counts, _ROUGH_PROPORTIONS))
    block_of = np.zeros(len(tiling), np.int32)
    if blocks > 1:
        block_of = deal(costs, piece_centres(layout, team.size)[rank_of])
    return Plan(tiling, tiling.reading_order(layout.slowest_first), block_of, rank_of)


def ranks_of_blocks(blocks: int, ranks: int) -> list[int]:
    """Return the list [block] -> its rank, which gives each rank consecutive blocks."""
    return [block * ranks // blocks for block in range(blocks)]


def require_room_for_tiles(points: int) -> None:
    """Raise MemoryError if even the bookkeeping for the tiles of such a grid cannot fit."""
    require_memory(points // _SMOOTH_TILE_POINTS * _TILE_BYTES, f"the tiles of {points:,} points")


def _is_too_coarse(costs: Array, tile_points: float, threads: int) -> bool:
    """Return whether tiles of these costs and this mean size should be halved.

    They should if the costliest is rough and too large for the cache, or if it is too large a share
    of one thread's work.
    """
    costliest = float(costs.max())
    if costliest > _MOST_COST and tile_points > _ROUGH_TILE_POINTS:
        return True
    is_uneven = threads > 1 and costliest * threads * _TILES_PER_THREAD > costs.sum()
    return bool(is_uneven and costliest > 2 * _LEAST_COST and tile_points > 1)


def _doubled(shape: Triple, counts: Triple, proportions: Triple = (1, 1, 1)) -> Triple:
    """Return the counts of tiles, doubled along one axis but to no more than its points.

    That axis is the one on which tiles are longest for the proportions, or the first of several.
    """
    axis = max(
        range(3), key=lambda a: (counts[a] < shape[a], shape[a] / counts[a] / proportions[a])
    )
    return triple(min(n * (1 + (a == axis)), shape[a]) for a, n in enumerate(counts))


def _volumes(tiling: Tiling) -> Array:
    """Return each tile's number of points, as floats in the shape of the lattice."""
    z, y, x = (np.diff(cuts) + 1.0 for cuts in tiling.cuts)
    return z[:, None, None] * y[:, None] * x
