"""How fine to cut the grid, and which tiles make up the *block* of each rank.

A rough tile costs some thirty times as much as a smooth one. A small sample of the field tells
them apart before any data moves, so ranks share the work evenly wherever the features lie.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ddms._grid.box import Box, hull, triple
from ddms._grid.field import Field
from ddms._grid.layout import Layout
from ddms._grid.tiling import Tiling
from ddms._parallel.memory import require_memory
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, Triple

# Rough tiles must fit the cache. Smooth ones may be larger, which keeps Python's share small.
_ROUGH_TILE_POINTS, _UNSAMPLED_TILE_POINTS, _SMOOTH_TILE_POINTS = 2**17, 2**18, 2**21
_ROUGH_PROPORTIONS = (1, 4, 1)  # Against cubes, this saves two fifths of the time on plateaus.
_TILE_BYTES = 1024  # What every rank holds for each tile of the grid.
_SAMPLING_RATE, _MOST_SAMPLES = 1 / 4000, 2**13  # For each box that is probed.
# Costs are in smooth points, of about 8 ns each.
_ROUGH_COST = 40  # A rough point stands for about so many.
_LEAST_COST, _MOST_COST = 2**17, 2**22  # Of a tile that is worth making, and of one that is smooth.
_TILES_PER_THREAD = 1.9  # Tiles are halved until the costliest fits so often in a thread's share.
_TOLERANCE = 0.05  # So much imbalance is better than a ragged border between two ranks.


class Plan(NamedTuple):
    tiling: Tiling
    order: Array  # The tiles, as they are to be read.
    block_of: Array  # [tile]
    rank_of: list[int]  # [block]


class _Sample(NamedTuple):
    points: Array  # [axis, point]: the rough ones that the sample hit
    weight: float  # How many each stands for.


def plan_tiles(runtime: Runtime, layout: Layout) -> Plan:
    """Collective, and the same on every rank."""
    team, tuning, points = runtime.team, runtime.tuning, math.prod(layout.shape)
    require_room_for_tiles(points)
    blocks, threads = tuning.blocks or team.size, sum(team.allgather(runtime.threads))
    rank_of = [block * team.size // blocks for block in range(blocks)]

    # A chunk that is probed is read twice, which only balance between ranks is worth.
    is_sampled = points * _ROUGH_COST > 2 * _LEAST_COST and (team.size > 1 or not layout.chunks)
    largest = _UNSAMPLED_TILE_POINTS if layout.chunks else _SMOOTH_TILE_POINTS
    counts = triple(
        max(-(-n // (tuning.tile_side or n)), 1 + wraps)
        for n, wraps in zip(layout.shape, layout.periodic, strict=True)
    )
    while math.prod(counts) < min(max(points / largest, blocks), points):
        counts = _doubled(layout.shape, counts)
    tiling = Tiling(layout, counts)
    if len(tiling) == 1 and points * _ROUGH_COST <= 2 * _LEAST_COST:
        return Plan(tiling, np.zeros(1, np.int64), np.zeros(1, np.int32), rank_of)
    samples = [s for own in layout.mine if is_sampled for s in _samples(layout, tiling, own)]
    while True:
        costs = _volumes(tiling)
        if is_sampled:
            costs += _ROUGH_COST * team.sum(_rough_points(tiling, samples))
        if tuning.tile_side or not _is_too_coarse(costs, points / math.prod(counts), threads):
            break
        tiling = Tiling(layout, counts := _doubled(layout.shape, counts, _ROUGH_PROPORTIONS))
    block_of = np.zeros(len(tiling), np.int32)
    if blocks > 1:
        block_of = deal(costs, _centres(layout, team.size)[rank_of])
    return Plan(tiling, tiling.reading_order(layout.slowest_first), block_of, rank_of)


def require_room_for_tiles(points: int) -> None:
    require_memory(points // _SMOOTH_TILE_POINTS * _TILE_BYTES, f"the tiles of {points:,} points")


def _is_too_coarse(costs: Array, tile_points: float, threads: int) -> bool:
    costliest = float(costs.max())
    if costliest > _MOST_COST and tile_points > _ROUGH_TILE_POINTS:
        return True
    is_uneven = threads > 1 and costliest * threads * _TILES_PER_THREAD > costs.sum()
    return bool(is_uneven and costliest > 2 * _LEAST_COST and tile_points > 1)


def _doubled(shape: Triple, counts: Triple, proportions: Triple = (1, 1, 1)) -> Triple:
    """Along the axis on which tiles are longest for these proportions, the first of equals."""
    axis = max(
        range(3), key=lambda a: (counts[a] < shape[a], shape[a] / counts[a] / proportions[a])
    )
    return triple(min(n * (1 + (a == axis)), shape[a]) for a, n in enumerate(counts))


def _volumes(tiling: Tiling) -> Array:
    z, y, x = (np.diff(cuts) + 1.0 for cuts in tiling.cuts)
    return z[:, None, None] * y[:, None] * x


def _samples(layout: Layout, tiling: Tiling, field: Field) -> list[_Sample]:
    """What must be decompressed is probed in a few places, each standing for those around."""
    box, sample = field.box, functools.partial(_sample, field, layout.dimension)
    if not field.is_lazy:
        return [sample(box, box)]
    bricks = list(tiling.bricks_meeting(box))
    starts = [sorted({brick.meet(box).low[axis] for brick in bricks})[::2] for axis in range(3)]
    spans = [itertools.pairwise([*along, end]) for along, end in zip(starts, box.high, strict=True)]
    regions = [Box(*map(triple, zip(*ends, strict=True))) for ends in itertools.product(*spans)]
    sides = [max(size, 4) for size, _ in field.chunks or ()]
    return [sample(Box.at(each.low, sides).meet(each), each) for each in regions]


def _sample(field: Field, dimension: int, probe: Box, region: Box) -> _Sample:
    """A point is *rough* if it is an extremum along two axes, or along the only one."""
    axes = np.eye(3, dtype=np.int64)[3 - dimension :]
    margin = axes.sum(axis=0)
    count = min(int(region.volume * _SAMPLING_RATE) + 16, _MOST_SAMPLES)
    if (np.array(probe.shape) <= 2 * margin).any():
        return _Sample(np.empty((3, 0)), 0.0)
    points = np.random.default_rng(0).integers(margin, probe.shape - margin, (count, 3))
    stars = (points[:, None] + np.vstack([0 * margin, -axes, axes])).transpose(2, 1, 0)
    patch = field.read(probe, tuple(stars))
    order = patch.values if patch.order is None else patch.order
    centre, before, after = order[0], order[1 : 1 + len(axes)], order[1 + len(axes) :]
    is_rough = ((before <= centre) == (after < centre)).sum(axis=0) >= min(len(axes), 2)
    is_rough &= (centre == centre) & (True if patch.missing is None else ~patch.missing[0])
    stretched = region.low + points[is_rough] * np.divide(region.shape, probe.shape)
    return _Sample(stretched.T, region.volume / count)


def _rough_points(tiling: Tiling, samples: list[_Sample]) -> Array:
    counts = np.zeros(tiling.counts)
    for points, weight in samples:
        places = map(np.searchsorted, (cuts[1:-1] for cuts in tiling.cuts), points)
        np.add.at(counts, tuple(places), weight)
    return counts


def _centres(layout: Layout, ranks: int) -> Array:
    """Of each rank's piece. An empty one counts as the whole grid."""
    boxes: list[list[Box]] = [[] for _ in range(ranks)]
    for box, rank in zip(layout.boxes.tolist(), layout.ranks, strict=True):
        boxes[rank].append(Box(*map(triple, box)))
    return np.mean([hull(own or [Box((0, 0, 0), layout.shape)]) for own in boxes], axis=1)


def deal(costs: Array, centres: Array) -> Array:
    """[tile] -> its block. Tiles and blocks are halved together, so most stay with their data."""
    places, block_of = np.indices(costs.shape).reshape(3, -1), np.empty(costs.size, np.int32)
    pending = [(np.arange(costs.size), np.arange(len(centres)))]
    while pending:
        tiles, blocks = pending.pop()
        if len(blocks) == 1 or len(tiles) == 1:
            block_of[tiles] = blocks[0]
            continue
        spread, extent = np.ptp(centres[blocks], axis=0), np.ptp(places[:, tiles], axis=1)
        axis = max(range(3), key=lambda a: (extent[a] > 0, spread[a], extent[a]))
        blocks = blocks[centres[blocks, axis].argsort(kind="stable")]
        tiles = tiles[np.lexsort([tiles, places[axis, tiles]])]
        half = len(blocks) // 2
        cut = _best_cut(costs.flat[tiles], places[axis, tiles], half / len(blocks))
        if len(tiles) >= len(blocks):
            cut = min(max(cut, half), len(tiles) - len(blocks) + half)
        pending += (tiles[:cut], blocks[:half]), (tiles[cut:], blocks[half:])
    return block_of


def _best_cut(costs: Array, layers: Array, share: float) -> int:
    before = costs.cumsum()[:-1] / costs.sum()
    overload = np.maximum(before / share, (1 - before) / (1 - share))
    return int((overload + _TOLERANCE * (layers[1:] == layers[:-1])).argmin()) + 1
