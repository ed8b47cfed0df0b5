"""Dealing tiles to blocks, so that these cost the same and lie near their ranks' data."""

import numpy as np

from ddms._grid.box import Box, hull, triple
from ddms._grid.layout import Layout
from ddms_kernels.arrays import Array

_TOLERANCE = 0.05  # So much imbalance is better than a ragged border between two ranks.


def piece_centres(layout: Layout, ranks: int) -> Array:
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
