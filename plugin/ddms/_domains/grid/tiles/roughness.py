"""An estimate of where the field is rough, from a small sample taken before any data moves.

A point is *rough* if it is a local extremum along at least two axes, or along the only one.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.lattice import Tiling
from ddms._input.box import Box, triple
from ddms._input.piece import Piece
from ddms_kernels.arrays import Array

# A probe takes this many samples for each point of its region, and at most this many in all.
_SAMPLING_RATE, _MOST_SAMPLES = 1 / 4000, 2**13
# A probe takes the first number of samples on top of that, or the second if the balance between
# blocks depends on them and the piece is in memory.
_LEAST_SAMPLES = 16, 1024


class Sample(NamedTuple):
    """The rough points that one probe found."""

    points: Array  # [axis, point] -> its coordinate in the grid, which need not be whole
    weight: float  # The number of the grid's points that each sampled point stands for.


def samples_of(layout: Layout, tiling: Tiling, piece: Piece, blocks: int) -> list[Sample]:
    """Return the samples of one piece, for a plan with this number of blocks.

    A piece in memory is probed as a whole. A lazy one may have to be decompressed, so it is probed
    in one chunk of each region of two bricks a side, and that chunk stands for the region.
    """
    box = piece.box
    sample = functools.partial(
        _sample, piece, layout.dimension, _LEAST_SAMPLES[blocks > 1 and not piece.is_lazy]
    )
    if not piece.is_lazy:
        return [sample(box, box)]
    bricks = list(tiling.bricks_meeting(box))
    starts = [sorted({brick.meet(box).low[axis] for brick in bricks})[::2] for axis in range(3)]
    spans = [itertools.pairwise([*along, end]) for along, end in zip(starts, box.high, strict=True)]
    regions = [Box(*map(triple, zip(*ends, strict=True))) for ends in itertools.product(*spans)]
    sides = [max(size, 4) for size, _ in piece.chunks or ()]
    return [sample(Box.at(each.low, sides).meet(each), each) for each in regions]


def _sample(piece: Piece, dimension: int, least: int, probe: Box, region: Box) -> Sample:
    """Test random points of the box `probe`, and return the rough ones, stretched over `region`."""
    axes = np.eye(3, dtype=np.int64)[3 - dimension :]
    margin = axes.sum(axis=0)
    count = min(int(region.volume * _SAMPLING_RATE) + least, _MOST_SAMPLES)
    if (np.array(probe.shape) <= 2 * margin).any():
        return Sample(np.empty((3, 0)), 0.0)
    points = np.random.default_rng(0).integers(margin, probe.shape - margin, (count, 3))
    stars = (points[:, None] + np.vstack([0 * margin, -axes, axes])).transpose(2, 1, 0)
    patch = piece.read(probe, tuple(stars))
    order = patch.values if patch.order is None else patch.order
    centre, before, after = order[0], order[1 : 1 + len(axes)], order[1 + len(axes) :]
    is_rough = ((before <= centre) == (after < centre)).sum(axis=0) >= min(len(axes), 2)
    is_rough &= (centre == centre) & (True if patch.missing is None else ~patch.missing[0])
    stretched = region.low + points[is_rough] * np.divide(region.shape, probe.shape)
    return Sample(stretched.T, region.volume / count)


def rough_points(tiling: Tiling, samples: list[Sample]) -> Array:
    """Return the estimated number of rough points in each tile, in the shape of the lattice."""
    counts = np.zeros(tiling.counts)
    for points, weight in samples:
        positions = map(np.searchsorted, (cuts[1:-1] for cuts in tiling.cuts), points)
        tiles = np.ravel_multi_index(tuple(positions), tiling.counts)
        counts += weight * np.bincount(tiles, minlength=counts.size).reshape(counts.shape)
    return counts
