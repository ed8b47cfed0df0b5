"""The length, area or volume that each point of a mesh stands for.

Each top cell gives its measure to its corners, in equal shares. A point's shares are rounded to a
common unit, so their sum does not depend on the order of the cells.
"""

import math

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.cells import POLYHEDRON, TETRA, point_at
from ddms_kernels.mesh.extraction import TileCells
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import drop_repeats
from ddms_kernels.pairing.complex import NONE

_Vector = tuple[float, float, float]
_SHARE_BITS = 40


def weights_of(tile: TileCells, shapes: Shapes, places: Array) -> Array:
    """For each of the tile's own points. `places` is [point, (x, y, z)]."""
    drop_repeats(shapes.cells)
    weights, units = np.zeros((2, len(places)))
    shares, last_cell = np.zeros(len(tile.types)), np.full(len(places), NONE)
    _find_shares(tile, shapes, places, last_cell, shares, units)
    last_cell.fill(NONE)
    units = np.ldexp(1.0, np.maximum(np.frexp(units)[1] - _SHARE_BITS, -1000))
    _add_shares(tile, shares, units, last_cell, weights)
    return weights


@kernel
def _find_shares(
    tile: TileCells, shapes: Shapes, places: Array, last_cell: Array, shares: Array, largest: Array
) -> None:
    for cell in range(len(shares)):
        if not shapes.cells[cell]["is_top"]:
            continue
        corners, distinct = tile.corners[tile.starts[cell] : tile.starts[cell + 1]], 0
        for at in range(len(corners)):
            distinct += last_cell[point_at(corners, at)] != cell
            last_cell[point_at(corners, at)] = cell
        shares[cell] = _measure(places, corners, tile.types[cell], shapes.dimension) / distinct
        for at in range(len(corners)):
            largest[point_at(corners, at)] = max(largest[point_at(corners, at)], shares[cell])


@kernel
def _add_shares(
    tile: TileCells, shares: Array, units: Array, last_cell: Array, weights: Array
) -> None:
    for cell in range(len(shares)):
        for at in range(tile.starts[cell], tile.starts[cell + 1]):
            point = point_at(tile.corners, at)
            if last_cell[point] != cell:
                weights[point] += np.rint(shares[cell] / units[point]) * units[point]
            last_cell[point] = cell


@inline
def _measure(places: Array, corners: Array, kind: int, dimension: int) -> float:
    """A polyhedron is a pyramid over each face, from the mean of its corners."""
    origin = _mean(places, corners)
    if dimension == 1:
        side = _towards(places, corners[0], origin)
        return 2 * math.sqrt(_dot(side, side))
    if dimension == 2 or kind == TETRA:
        normal = _normal(places, corners[: 3 if kind == TETRA else len(corners)], origin)
        if kind == TETRA:
            return 4 * abs(_dot(normal, _towards(places, corners[0], origin))) / 3
        return math.sqrt(_dot(normal, normal))
    volume, start = 0.0, 0
    for at in range(len(corners) if kind == POLYHEDRON else 0):
        if corners[at] < 0:
            ring, start = corners[start : at + 1], at + 1
            x, y, z = _mean(places, ring)
            height = x - origin[0], y - origin[1], z - origin[2]
            volume += abs(_dot(_normal(places, ring, origin), height)) / 3
    return volume


@inline
def _mean(places: Array, corners: Array) -> _Vector:
    x = y = z = 0.0
    for at in range(len(corners)):
        place = places[point_at(corners, at)]
        x, y, z = x + place[0], y + place[1], z + place[2]
    return x / len(corners), y / len(corners), z / len(corners)


@inline
def _towards(places: Array, point: int, origin: _Vector) -> _Vector:
    return places[point, 0] - origin[0], places[point, 1] - origin[1], places[point, 2] - origin[2]


@inline
def _normal(places: Array, ring: Array, origin: _Vector) -> _Vector:
    """Its length is the ring's area, by Newell's formula."""
    x = y = z = 0.0
    a = _towards(places, point_at(ring, len(ring) - 1), origin)
    for at in range(len(ring)):
        b = _towards(places, point_at(ring, at), origin)
        x += a[1] * b[2] - a[2] * b[1]
        y += a[2] * b[0] - a[0] * b[2]
        z += a[0] * b[1] - a[1] * b[0]
        a = b
    return x / 2, y / 2, z / 2


@inline
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
