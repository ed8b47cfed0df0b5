"""Where a tile lies in its grid, and which of its faces it shares with other tiles.

A vertex has an *index* in its tile and an *id* in the whole grid. Both count in C order, and axes
are in the order (z, y, x). A *face set* holds some of the tile's six faces as bits: bit `axis` for
the low face across an axis, and bit `3 + axis` for the high one. The *seam* of a periodic axis is
where it wraps around. A tile that ends there has a copy of the grid's first layer as its last.
"""

import functools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.grid.star import STAY, Star
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import balance_in


class Tile(NamedTuple):
    """A box of the grid's vertices. Neighbouring tiles both have the layer between them."""

    shape: Triple  # [axis] -> the number of vertices, with those on the faces
    low: Triple  # [axis] -> the grid's coordinate of the tile's first vertex
    grid: Triple  # [axis] -> the number of vertices of the whole grid
    shared: int  # This face set holds the faces that other tiles have too.
    wrapped: int  # Bit `axis` is set if the tile's last layer there is the grid's first.
    number: int
    before: Triple  # [axis] -> what to add to `number` to get the tile behind the low face
    steps: Array  # [slot] -> what to add to a vertex's index to get its neighbour's


@functools.lru_cache(256)
def steps_in(star: Star, shape: Triple) -> Array:
    """Return `Tile.steps` for a tile of this shape. The array is cached, so do not change it."""
    return steps_to(star.offsets, shape)


def steps_to(offsets: Array, shape: Triple) -> Array:
    """Return, for each (z, y, x) offset, the difference of indices in a tile of this shape.

    The result is padded with zeros, so that the slot STAY leads from a vertex to itself.
    """
    steps = np.zeros(STAY + 1, np.int64)
    steps[: len(offsets)] = offsets @ (shape[1] * shape[2], shape[2], 1)
    return steps


@inline
def faces_across(axis: int, low: bool, high: bool) -> int:
    """Return the face set with the low face across an axis, the high one, both or neither."""
    return low << axis | high << (3 + axis)


@inline
def wraps_along(tile: Tile, axis: int) -> int:
    """Return 1 if the axis is periodic and the tile ends on its seam, and 0 otherwise."""
    return tile.wrapped >> axis & 1


def own_shape(tile: Tile) -> Triple:
    """Return the tile's shape without its shared high faces.

    The vertices of those faces count for the tiles beyond them, so that each counts only once.
    """
    z, y, x = (
        n - bool(tile.shared & faces_across(axis, False, True)) for axis, n in enumerate(tile.shape)
    )
    return z, y, x


@inline
def vertex_id(tile: Tile, index: int) -> int:
    """Return the id in the grid of the vertex that has this index in the tile."""
    row, x = split(index, tile.shape[2])
    z, y = split(row, tile.shape[1])
    z, y, x = _in_grid(tile, 0, z), _in_grid(tile, 1, y), _in_grid(tile, 2, x)
    return (z * tile.grid[1] + y) * tile.grid[2] + x


@inline
def _in_grid(tile: Tile, axis: int, at: int) -> int:
    """Return the grid's coordinate for the tile's coordinate `at`. The seam wraps to 0."""
    at += tile.low[axis]
    return at if at < tile.grid[axis] else 0


@kernel
def find_indices(tile: Tile, ids: Array, indices: Array) -> None:
    """Write the tile's index for each id into `indices`. The points must lie in the tile."""
    for i in range(len(ids)):
        row, x = split(ids[i], tile.grid[2])
        z, y = split(row, tile.grid[1])
        row = _in_tile(tile, 0, z) * tile.shape[1] + _in_tile(tile, 1, y)
        indices[i] = row * tile.shape[2] + _in_tile(tile, 2, x)


@inline
def _in_tile(tile: Tile, axis: int, at: int) -> int:
    """Return the tile's coordinate for the grid's coordinate `at`, undoing `_in_grid`."""
    return (tile.grid[axis] if at == 0 and wraps_along(tile, axis) else at) - tile.low[axis]


@inline
def home_of(tile: Tile, faces: int) -> int:
    """Return the number of the home tile of a cell that lies on these faces of this tile.

    Of the tiles that have the cell, its home is the one in which it lies on no shared low face.
    """
    home, faces = tile.number, faces & tile.shared
    for axis in range(3):
        home += tile.before[axis] * (faces >> axis & 1)
    return home


@inline
def balance_of(tile: Tile, faces: int) -> int:
    """Return this tile's balance for a cell that lies on these of its faces.

    The balances of all the tiles that have the cell sum to 0: see `pairing.complex.balance_in`.
    """
    faces, tiles = faces & tile.shared, 1
    for axis in range(3):
        tiles <<= (faces | faces >> 3) >> axis & 1
    return balance_in(faces & 7 == 0, tiles)
