"""The lattice of tiles, which takes no notice of the ranks' pieces. Neighbours share their face.

Where the input is stored in chunks, it is read in *bricks* of whole chunks. Tiles then end where
bricks do, so that a tile needs no more than a face of the bricks before it.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ddms._grid.box import Box, triple
from ddms._grid.layout import Layout
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.tile.geometry import Tile, steps_in
from ddms_kernels.tile.star import Star

_BRICK_POINTS = 2**26
_THINNEST_BRICK = 8


class Tiling:
    def __init__(self, layout: Layout, counts: Triple) -> None:
        """With about so many tiles along each axis."""
        self.shape = layout.shape
        sides = [n / count for n, count in zip(self.shape, counts, strict=True)]
        # For each axis: the first point of each brick, and the planes between tiles. With the ends.
        self._bricks = _bricks(layout, sides)
        self.cuts = list(map(_cuts, self._bricks, sides))
        self.counts = triple(len(cuts) - 1 for cuts in self.cuts)
        self._strides = self.counts[1] * self.counts[2], self.counts[2], 1

    def __len__(self) -> int:
        return math.prod(self.counts)

    def place_of(self, tile: int) -> Triple:
        return (
            tile // self._strides[0],
            tile // self._strides[1] % self.counts[1],
            tile % self._strides[1],
        )

    def box_of(self, tile: int) -> Box:
        (z, y, x), (zs, ys, xs) = self.place_of(tile), self.cuts
        return Box((zs[z], ys[y], xs[x]), (zs[z + 1] + 1, ys[y + 1] + 1, xs[x + 1] + 1))

    def geometry(self, tile: int, star: Star) -> Tile:
        box, (z, y, x), (depth, height, width) = self.box_of(tile), self.place_of(tile), self.counts
        low_faces = (z > 0) | (y > 0) << 1 | (x > 0) << 2
        high_faces = (z < depth - 1) | (y < height - 1) << 1 | (x < width - 1) << 2
        before, shape = (-height * width, -width, -1), box.shape
        shared = low_faces | high_faces << 3
        return Tile(shape, box.low, self.shape, shared, tile, before, steps_in(star, shape))

    def places_meeting(self, box: Box) -> tuple[slice, ...]:
        """The tiles that have part of a box, as an index of the lattice."""
        return tuple(
            slice(bisect.bisect_left(cuts, low, 1) - 1, bisect.bisect_left(cuts, high, 0, count))
            for cuts, count, low, high in zip(self.cuts, self.counts, *box, strict=True)
        )

    def tiles_meeting(self, box: Box) -> Iterator[int]:
        spans = (range(span.start, span.stop) for span in self.places_meeting(box))
        return (
            z * self._strides[0] + y * self._strides[1] + x for z, y, x in itertools.product(*spans)
        )

    def bricks_meeting(self, box: Box) -> Iterator[Box]:
        spans = [
            itertools.pairwise(
                starts[bisect.bisect(starts, low) - 1 : bisect.bisect_left(starts, high) + 1]
            )
            for starts, low, high in zip(self._bricks, *box, strict=True)
        ]
        return (Box(*map(triple, zip(*ends, strict=True))) for ends in itertools.product(*spans))

    def reading_order(self, slowest_first: Triple) -> Array:
        """The tiles, brick by brick, in the order of the input's storage."""
        places = np.indices(self.counts).reshape(3, -1)
        bricks = [
            np.searchsorted(starts, cuts[1:], "right")[along]
            for starts, cuts, along in zip(self._bricks, self.cuts, places, strict=True)
        ]
        return np.lexsort([each[axis] for each in (places, bricks) for axis in slowest_first[::-1]])


def _bricks(layout: Layout, sides: Sequence[float]) -> list[list[int]]:
    """About as large as a tile, or else as a chunk. Where chunks are wide, bricks are thin."""
    if layout.chunks is None:
        return [[0, n] for n in layout.shape]
    chunks = [min(size, n) for (size, _), n in zip(layout.chunks, layout.shape, strict=True)]
    multiples = [max(round(side / size), 1) for side, size in zip(sides, chunks, strict=True)]
    most = max(min(_BRICK_POINTS, math.prod(layout.shape) / 4), math.prod(sides))
    for axis, size in enumerate(chunks):
        while (
            multiples[axis] > 1
            and multiples[axis] * size > _THINNEST_BRICK
            and math.prod(multiples + chunks) > most
        ):
            multiples[axis] //= 2
    return [
        sorted({0, *range(start, n, size * multiple), n})
        for (size, start), multiple, n in zip(layout.chunks, multiples, layout.shape, strict=True)
    ]


def _cuts(bricks: list[int], side: float) -> list[int]:
    """Each tile ends with the last point of a brick, or of an even part of one."""
    cuts = {0}
    for start, stop in itertools.pairwise(bricks):
        count = max(round((stop - start) / side), 1)
        cuts.update(start + (stop - start) * i // count - 1 for i in range(1, count + 1))
    return sorted(cuts) if len(cuts) > 1 else [0, 0]
