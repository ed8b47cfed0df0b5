"""The lattice of tiles that covers a grid, whatever the ranks' pieces are.

Neighbouring tiles share the layer of points between them. A tile's *position* is its (z, y, x) in
the lattice, and tiles are numbered in C order.

Where the input is stored in chunks, it is read in *bricks*, which are boxes of whole chunks. Tiles
then end where bricks do, so that a tile needs no more than a face of the bricks before it.

Along a periodic axis the last tile reaches one point beyond the grid, and that layer stands for the
grid's first.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._input.box import Box, triple
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.grid.geometry import Tile, faces_across

_BRICK_POINTS = 2**26
_THINNEST_BRICK = 8


class Tiling:
    """The cuts that divide a grid into tiles. `counts` has the number of tiles along each axis."""

    def __init__(self, layout: Layout, counts: Triple) -> None:
        """Cut the grid into about `counts` tiles along each axis. Bricks may change the numbers."""
        self.shape, self._periodic, self._held = layout.shape, layout.periodic, layout.held
        sides = [n / count for n, count in zip(self.shape, counts, strict=True)]
        # For each axis, `_bricks` has the first point of each brick and then the axis's length.
        # `cuts` has the layers at which tiles start and end, the two outermost included.
        self._bricks = _bricks(layout, sides)
        self.cuts = list(map(_cuts, self._bricks, sides, layout.periodic))
        self.counts = triple(len(cuts) - 1 for cuts in self.cuts)
        self._strides = self.counts[1] * self.counts[2], self.counts[2], 1

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position_of(self, tile: int) -> Triple:
        return (
            tile // self._strides[0],
            tile // self._strides[1] % self.counts[1],
            tile % self._strides[1],
        )

    def box_of(self, tile: int) -> Box:
        """Return the box of a tile's points, including the faces that it shares."""
        (z, y, x), (zs, ys, xs) = self.position_of(tile), self.cuts
        return Box((zs[z], ys[y], xs[x]), (zs[z + 1] + 1, ys[y + 1] + 1, xs[x + 1] + 1))

    def sources_of(self, tile: int) -> list[tuple[Box, Triple]]:
        """Return the input's boxes that make up a tile, as (box, its shift into the tile).

        There are several only if the tile ends on a periodic seam. The margin is left out.
        """
        box = self.box_of(tile)
        sides = [(0, n) if high > n else (0,) for high, n in zip(box.high, self.shape, strict=True)]
        return [
            (box.moved((-z, -y, -x)).meet(self._held), (z, y, x))
            for z, y, x in itertools.product(*sides)
        ]

    def geometry(
        self, tile: int, steps: Callable[[Triple], Array], border: Triple = (0, 0, 0)
    ) -> Tile:
        """Return the kernels' description of a tile, grown by `border` layers at both ends.

        `steps` is given the tile's shape, and returns the index offsets from a vertex to its
        neighbours.
        """
        box, shared, wrapped, before = self.box_of(tile).grown(border), 0, 0, []
        for axis, position in enumerate(self.position_of(tile)):
            last, wraps = self.counts[axis] - 1, self._periodic[axis]
            shared |= faces_across(axis, wraps or position > 0, wraps or position < last)
            wrapped |= (wraps and position == last) << axis
            before.append(self._strides[axis] * (-1 if position else last))
        shape = box.shape
        return Tile(shape, box.low, self.shape, shared, wrapped, tile, triple(before), steps(shape))

    def own_box(self, tile: int) -> Box:
        """Return a tile's box without its shared high faces. These boxes partition the grid."""
        box, last = self.box_of(tile), np.add(self.position_of(tile), 1) == self.counts
        return Box(box.low, triple(np.subtract(box.high, ~last | self._periodic)))

    def tiles_of(self, ids: Array) -> Array:
        """Return for each point id the tile in whose `own_box` the point lies."""
        tiles = np.zeros(len(ids), np.int64)
        for axis in np.flatnonzero(np.greater(self.counts, 1)).tolist():
            at = ids // math.prod(self.shape[axis + 1 :]) % self.shape[axis]
            tiles += np.searchsorted(self.cuts[axis][1:-1], at, "right") * self._strides[axis]
        return tiles

    def tiles_having(self, ids: Array) -> tuple[Array, Array]:
        """Return (rows, tiles): every tile that has each point, with the point's row in `ids`."""
        rows, tiles = np.arange(len(ids), dtype=np.int64), self.tiles_of(ids)
        for axis, (cuts, wraps) in enumerate(zip(self.cuts, self._periodic, strict=True)):
            at = ids[rows] // math.prod(self.shape[axis + 1 :]) % self.shape[axis]
            is_on_face = np.isin(at, cuts[0 if wraps else 1 : -1])
            before = np.where(at[is_on_face] == 0, self.counts[axis] - 1, -1) * self._strides[axis]
            rows, tiles = (
                np.append(rows, rows[is_on_face]),
                np.append(tiles, tiles[is_on_face] + before),
            )
        return rows, tiles

    def positions_meeting(self, box: Box) -> list[list[int]]:
        """Return for each axis the lattice positions of the tiles that have part of a box."""
        positions = []
        for cuts, wraps, low, high in zip(self.cuts, self._periodic, *box, strict=True):
            count = len(cuts) - 1
            first = bisect.bisect_left(cuts, low, 1) - 1
            stop = bisect.bisect_left(cuts, high, 0, count)
            across_seam = [count - 1] if wraps and low == 0 and stop < count else []
            positions.append([*range(first, stop), *across_seam])
        return positions

    def tiles_meeting(self, box: Box) -> Iterator[int]:
        positions = itertools.product(*self.positions_meeting(box))
        return (z * self._strides[0] + y * self._strides[1] + x for z, y, x in positions)

    def bricks_meeting(self, box: Box) -> Iterator[Box]:
        """Return the whole box of each brick that has part of a box."""
        spans = [
            itertools.pairwise(
                starts[bisect.bisect(starts, low) - 1 : bisect.bisect_left(starts, high) + 1]
            )
            for starts, low, high in zip(self._bricks, *box, strict=True)
        ]
        return (Box(*map(triple, zip(*ends, strict=True))) for ends in itertools.product(*spans))

    def reading_order(self, slowest_first: Triple) -> Array:
        """Return the numbers of all tiles, brick by brick, in the order of the input's storage."""
        positions = np.indices(self.counts, np.int64).reshape(3, -1)
        bricks = [
            np.searchsorted(starts[:-1], cuts[1:], "right")[along]
            for starts, cuts, along in zip(self._bricks, self.cuts, positions, strict=True)
        ]
        return np.lexsort(
            [each[axis] for each in (positions, bricks) for axis in slowest_first[::-1]]
        )


def _bricks(layout: Layout, sides: Sequence[float]) -> list[list[int]]:
    """Return for each axis the first point of each brick, and then the axis's length.

    A brick is about as large as a tile with these sides, but at least one chunk. Where chunks are
    wide, bricks are made thin to bound their size. Without chunks, the grid is one brick.
    """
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
        sorted({0, *range(start, end, size * multiple), n})
        for (size, start), multiple, end, n in zip(
            layout.chunks, multiples, layout.held.high, layout.shape, strict=True
        )
    ]


def _cuts(bricks: list[int], side: float, wraps: bool) -> list[int]:
    """Return the layers at which tiles start and end along one axis, about `side` apart.

    Each tile ends with the last point of a brick, or of one of a brick's equal parts.
    """
    cuts = {0}
    for start, stop in itertools.pairwise(bricks):
        count = max(round((stop - start) / side), 1)
        cuts.update(start + (stop - start) * i // count - 1 for i in range(1, count + 1))
    if wraps:  # A tile cannot be its own neighbour.
        return [0, *(sorted(cuts)[1:-1] or [bricks[-1] // 2]), bricks[-1]]
    return sorted(cuts) if len(cuts) > 1 else [0, 0]
