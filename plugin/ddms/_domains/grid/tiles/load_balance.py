"""The assignment of tiles to blocks that cost the same and lie near their ranks' data."""

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms_kernels.arrays import Array
from ddms_kernels.dealing import deal_tiles


def piece_centres(layout: Layout, ranks: int) -> Array:
    """Return the centre of the bounding box of each rank's points, as [rank, axis].

    A rank without points gets the centre of the whole grid.
    """
    lows, highs = np.full((ranks, 3), layout.shape, np.int64), np.zeros((ranks, 3), np.int64)
    np.minimum.at(lows, layout.ranks, layout.boxes[:, 0])
    np.maximum.at(highs, layout.ranks, layout.boxes[:, 1])
    return (lows + highs) / 2


def deal(costs: Array, centres: Array) -> Array:
    """Return the array [tile] -> its block, by recursive coordinate bisection.

    `costs` has the shape of the lattice, and `centres` is [block, axis]. Tiles and blocks are
    halved together, so most tiles stay with their data.
    """
    positions, block_of = (
        np.indices(costs.shape, np.int64).reshape(3, -1),
        np.empty(costs.size, np.int32),
    )
    centres = np.ascontiguousarray(centres.T, np.float64)
    tiles, blocks = (along.argsort(axis=1, kind="stable") for along in (positions, centres))
    work = np.empty((3, costs.size + centres.shape[1] + 256), np.int64)
    deal_tiles(costs.ravel(), positions, centres, tiles, blocks, work, block_of)
    return block_of
