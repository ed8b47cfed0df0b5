"""How fine to cut the grid, and which rank gets which block.

A smooth field wants few blocks, since its long paths and large walls cross every cut. A rough one
wants blocks that fit the cache, and ranks that share its rough parts. A small sample of the
gradient tells which is which, before any data moves.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ddms._blocks import Plan, cut
from ddms._box import Box, triple
from ddms._keys import KeyFormat
from ddms._layout import Layout
from ddms._runtime import Runtime
from ddms._team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.block import Lattice
from ddms_kernels.star import star
from ddms_kernels.tables import tables

_SAMPLING_RATE, _MOST_SAMPLES = 1 / 2000, 2048  # For each box that a rank owns.
_CRITICAL_COST = 150  # A critical vertex takes about as long as so many regular ones.

_LEAST_COST = 2**21  # In regular vertices: about 10 ms. A smaller block loses more than it gains.
_MOST_POINTS = 2**24
_MOST_CRITICAL = 200_000  # In one block: with more, its tokens and arcs overflow the cache.
_IMBALANCE = 1.15  # Blocks are halved until they can be dealt to the threads as evenly as this,
_MOST_BLOCKS_PER_THREAD = 64  # or until there are this many.
_TOLERANCE = 1.05  # A rank with no more than this times the mean work gives nothing away.


class _Sample(NamedTuple):
    points: Array  # [vertex, axis]: the critical vertices that the sample hit
    weight: float  # How many each stands for.


def plan_blocks(runtime: Runtime, layout: Layout, key: KeyFormat) -> Plan:
    """Collective, and the same on every rank."""
    team, points = runtime.team, math.prod(layout.shape)
    threads = int(team.sum(np.array([runtime.threads]))[0])
    samples = [_sample(layout, key, box) for box in layout.mine]
    fewest = max(team.size, -(-points // _MOST_POINTS))
    lattice = cut(layout.shape, runtime.tuning.blocks or fewest)
    while True:
        critical = _critical_vertices(team, lattice, samples)
        costs = _volumes(lattice) + _CRITICAL_COST * critical
        if runtime.tuning.blocks or not _is_too_coarse(lattice, critical, costs, threads):
            return Plan(lattice, _balanced(_holders(lattice, layout), costs, team.size))
        lattice = cut(layout.shape, len(costs) + 1)


def _is_too_coarse(lattice: Lattice, critical: Array, costs: Array, threads: int) -> bool:
    if math.prod(lattice.size) == 1:
        return False
    if critical.max() > _MOST_CRITICAL:
        return True
    if costs.max() < 2 * _LEAST_COST or len(costs) >= _MOST_BLOCKS_PER_THREAD * threads:
        return False
    loads = [0.0] * threads
    for cost in sorted(costs.tolist(), reverse=True):
        heapq.heapreplace(loads, loads[0] + cost)
    return bool(max(loads) > _IMBALANCE * costs.sum() / threads)


def _sample(layout: Layout, key: KeyFormat, box: Box) -> _Sample:
    """Look up the masks of a few vertices whose neighbours are all in the box."""
    offsets = star(layout.dimension).offsets
    inner = box.grown(triple(-offsets.max(axis=0)))
    count = min(int(inner.volume * _SAMPLING_RATE), _MOST_SAMPLES)
    if not count:
        return _Sample(np.empty((0, 3), np.int64), 0.0)
    points = np.random.default_rng(0).integers(inner.low, inner.high, (count, 3))
    stars = (points - layout.field.low).T[:, :, None] + np.insert(offsets, 0, 0, axis=0).T[:, None]
    keys = key.encode(layout.field, tuple(stars))
    slots, centre, around = np.arange(len(offsets)), keys[:, :1], keys[:, 1:]
    is_lower = np.where(slots < len(slots) // 2, around <= centre, around < centre)
    points = points[tables(layout.dimension).is_critical[is_lower @ (1 << slots)] == 1]
    return _Sample(points, box.volume / count)


def _critical_vertices(team: Team, lattice: Lattice, samples: list[_Sample]) -> Array:
    """For each block. They count as evenly spread, unless a chi-squared test says otherwise."""
    moments = np.zeros((2, *lattice.counts))
    for points, weight in samples:
        for power, moment in enumerate(moments, 1):
            np.add.at(moment, tuple((points // lattice.size).T), weight**power)
    estimate, variance = team.sum(moments.reshape(2, -1))
    if not estimate.any():
        return estimate
    shares = _volumes(lattice) / math.prod(lattice.shape)
    even = shares * estimate.sum()
    chi_squared = ((estimate - even) ** 2 / (shares * variance.sum())).sum()
    return estimate if chi_squared > len(even) + 3 * math.sqrt(2 * len(even)) else even


def _cuts(lattice: Lattice) -> list[Array]:
    sides = zip(lattice.shape, lattice.size, strict=True)
    return [np.append(np.arange(0, n, size), n) for n, size in sides]


def _volumes(lattice: Lattice) -> Array:
    z, y, x = np.ix_(*map(np.diff, _cuts(lattice)))
    return (z * y * x).ravel()


def _holders(lattice: Lattice, layout: Layout) -> Array:
    """For each block, the rank whose piece holds its centre."""
    centres = [(cuts[:-1] + cuts[1:]) // 2 for cuts in _cuts(lattice)]
    holders = np.empty(lattice.counts, np.int64)
    for box, rank in zip(layout.boxes, layout.ranks, strict=True):
        holders[tuple(slice(*np.searchsorted(centres[a], box[:, a])) for a in range(3))] = rank
    return holders.ravel()


def _balanced(holders: Array, costs: Array, ranks: int) -> list[int]:
    """Blocks stay with their data, but busy ranks give some up, and those go to the idlest."""
    rank_of, loads = holders.tolist(), np.bincount(holders, costs, ranks)
    held = np.split(holders.argsort(kind="stable"), np.bincount(holders, None, ranks).cumsum())
    mean, spare = loads.mean(), []
    for rank, blocks in enumerate(held[:ranks]):
        while loads[rank] > _TOLERANCE * mean:
            best = np.abs(costs[blocks] - (loads[rank] - mean)).argmin()
            loads[rank] -= costs[blocks[best]]
            spare.append(blocks[best])
            blocks = np.delete(blocks, best)
    idlest = sorted(zip(loads.tolist(), range(ranks), strict=True))
    for block in sorted(spare, key=lambda block: -costs[block]):
        load, rank_of[block] = idlest[0]
        heapq.heapreplace(idlest, (load + costs[block], rank_of[block]))
    return list(rank_of)
