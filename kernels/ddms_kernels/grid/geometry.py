"""Where a tile lies. Inside it, a vertex goes by its *index*, in C order."""

import functools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.grid.star import STAY, Star
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import balance_in


class Tile(NamedTuple):
    shape: Triple  # In vertices, those of its faces included.
    low: Triple  # Its first vertex in the grid.
    grid: Triple  # The shape of that.
    shared: int  # The faces that it has in common with other tiles.
    wrapped: int  # The axes, as bits, along which its last layer is the grid's first.
    number: int
    before: Triple  # For each axis, from its number to that of the tile behind its low face.
    steps: Array  # [slot] -> from a vertex's index to its neighbour's


@functools.lru_cache(256)
def steps_in(star: Star, shape: Triple) -> Array:
    return steps_to(star.offsets, shape)


def steps_to(offsets: Array, shape: Triple) -> Array:
    steps = np.zeros(STAY + 1, np.int64)
    steps[: len(offsets)] = offsets @ (shape[1] * shape[2], shape[2], 1)
    return steps


@inline
def faces_across(axis: int, low: bool, high: bool) -> int:
    """A set of a tile's faces has bit `axis` for the low face, and bit `3 + axis` for the high."""
    return low << axis | high << (3 + axis)


@inline
def wraps_along(tile: Tile, axis: int) -> int:
    """1 if the tile ends on the seam of this periodic axis, and else 0."""
    return tile.wrapped >> axis & 1


def own_shape(tile: Tile) -> Triple:
    """The tile's shape without its shared high faces, whose vertices count for the tiles beyond."""
    z, y, x = (
        n - bool(tile.shared & faces_across(axis, False, True)) for axis, n in enumerate(tile.shape)
    )
    return z, y, x


@inline
def vertex_id(tile: Tile, index: int) -> int:
    row, x = split(index, tile.shape[2])
    z, y = split(row, tile.shape[1])
    z, y, x = _in_grid(tile, 0, z), _in_grid(tile, 1, y), _in_grid(tile, 2, x)
    return (z * tile.grid[1] + y) * tile.grid[2] + x


@inline
def _in_grid(tile: Tile, axis: int, at: int) -> int:
    at += tile.low[axis]
    return at if at < tile.grid[axis] else 0


@kernel
def find_indices(tile: Tile, ids: Array, indices: Array) -> None:
    """Write the index in the tile of each id. The points must lie in its unwrapped part."""
    for i in range(len(ids)):
        row, x = split(ids[i], tile.grid[2])
        z, y = split(row, tile.grid[1])
        row = (z - tile.low[0]) * tile.shape[1] + y - tile.low[1]
        indices[i] = row * tile.shape[2] + x - tile.low[2]


@inline
def home_of(tile: Tile, faces: int) -> int:
    """The first tile that has a cell which lies on these faces of this one."""
    home, faces = tile.number, faces & tile.shared
    for axis in range(3):
        home += tile.before[axis] * (faces >> axis & 1)
    return home


@inline
def balance_of(tile: Tile, faces: int) -> int:
    """This tile's balance for a cell that lies on these of its faces."""
    faces, tiles = faces & tile.shared, 1
    for axis in range(3):
        tiles <<= (faces | faces >> 3) >> axis & 1
    return balance_in(faces & 7 == 0, tiles)
