"""The length, area or volume that each point of a mesh stands for, which is its *weight*.

Each top cell divides its measure among its distinct corners, in equal *shares*. The shares that a
point gets are rounded to multiples of one power of two, so that their sum does not depend on the
order of the cells.
"""

import math

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.cells import POLYHEDRON, TETRA, point_at
from ddms_kernels.mesh.extraction import TileCells
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import drop_repeats
from ddms_kernels.pairing.complex import NONE

_Vector = tuple[float, float, float]
_SHARE_BITS = 40


def weights_of(tile: TileCells, shapes: Shapes, places: Array) -> Array:
    """Return the weight of each point of the tile. Only its own points get their whole weight.

    `places` has the coordinates of the points, as [point, (x, y, z)]. Duplicate cells count once,
    and lose their `is_top` in `shapes`.
    """
    drop_repeats(shapes.cells)
    weights, units = np.zeros((2, len(places)))
    shares, last_cell = np.zeros(len(tile.types)), np.full(len(places), NONE, np.int64)
    signs = np.empty(np.diff(tile.starts).max(), np.int8)
    _find_shares(tile, shapes, places, last_cell, signs, shares, units)
    last_cell.fill(NONE)
    units = np.ldexp(1.0, np.maximum(np.frexp(units)[1] - _SHARE_BITS, -1000))
    _add_shares(tile, shares, units, last_cell, weights)
    return weights


@kernel
def _find_shares(
    tile: TileCells,
    shapes: Shapes,
    places: Array,
    last_cell: Array,
    signs: Array,
    shares: Array,
    largest: Array,
) -> None:
    """Write each top cell's share to `shares`, and each point's largest share to `largest`.

    Both must start as zeros. `last_cell` is room for an entry for each point, and must start as
    NONE. `signs` is room for `_measure`.
    """
    for cell in range(len(shares)):
        if not shapes.cells[cell]["is_top"]:
            continue
        corners, distinct = tile.corners[tile.starts[cell] : tile.starts[cell + 1]], 0
        for at in range(len(corners)):
            distinct += last_cell[point_at(corners, at)] != cell
            last_cell[point_at(corners, at)] = cell
        measure = _measure(places, corners, tile.types[cell], shapes.dimension, signs)
        shares[cell] = measure / distinct
        for at in range(len(corners)):
            largest[point_at(corners, at)] = max(largest[point_at(corners, at)], shares[cell])


@kernel
def _add_shares(
    tile: TileCells, shares: Array, units: Array, last_cell: Array, weights: Array
) -> None:
    """Add each cell's share to the `weights` of its points, rounded to each point's unit.

    `last_cell` must start as NONE. It keeps a point that is repeated in a cell from counting twice.
    """
    for cell in range(len(shares)):
        for at in range(tile.starts[cell], tile.starts[cell + 1]):
            point = point_at(tile.corners, at)
            if last_cell[point] != cell:
                weights[point] += np.rint(shares[cell] / units[point]) * units[point]
            last_cell[point] = cell


@inline
def _measure(places: Array, corners: Array, kind: int, dimension: int, signs: Array) -> float:
    """Return the length, area or volume of a cell. `signs` is room for an entry for each corner.

    All vectors start at the cell's first corner, so that a mesh far from the origin loses no
    precision.
    """
    first = point_at(corners, 0)
    origin = places[first, 0], places[first, 1], places[first, 2]
    if dimension == 1:
        side = _towards(places, corners[1], origin)
        return math.sqrt(_dot(side, side))
    if dimension == 2 or kind == TETRA:
        normal = _normal(places, corners[: 3 if kind == TETRA else len(corners)], origin)
        if kind == TETRA:
            return abs(_dot(normal, _towards(places, corners[3], origin))) / 3
        return math.sqrt(_dot(normal, normal))
    return _volume(places, corners, origin, signs) if kind == POLYHEDRON else 0.0


@inline
def _volume(places: Array, corners: Array, origin: _Vector, signs: Array) -> float:
    """Return the volume of a polyhedron, convex or not.

    The volume is the sum of the signed volumes of the pyramids from `origin` to the faces.
    """
    _orient_faces(corners, signs)
    volume, start = 0.0, 0
    while start < len(corners):
        ring = corners[start : _end_of_ring(corners, start)]
        normal = _normal(places, ring, origin)
        for at in range(len(ring)):
            height = _dot(normal, _towards(places, point_at(ring, at), origin))
            volume += signs[start] * height / (3 * len(ring))
        start += len(ring)
    return abs(volume)


@inline
def _orient_faces(corners: Array, signs: Array) -> None:
    """Write each face's sign to `signs`, at the index of its first corner.

    The sign is -1 if the face must be reversed to agree with the others, and else 1. Two faces
    agree if they run along each common edge in opposite directions. In most polyhedra all faces
    agree already, which a hash of the directed edges shows.
    """
    imbalance, start = 0, 0
    while start < len(corners):
        stop = _end_of_ring(corners, start)
        for at in range(start, stop):
            a, b = point_at(corners, at - 1 if at > start else stop - 1), point_at(corners, at)
            imbalance += scrambled(a << 32 | b) - scrambled(b << 32 | a)
        start = stop
    for at in range(len(corners)):
        signs[at] = imbalance == 0
    start = 0
    while imbalance and start < len(corners):
        if not signs[start]:
            _orient_from(corners, start, signs)
        start = _end_of_ring(corners, start)


@inline
def _orient_from(corners: Array, first: int, signs: Array) -> None:
    """Give a sign to the face that starts at `first`, and to all faces that are connected to it.

    In `signs`, a face has 0 until it is reached, and twice its sign until its neighbours have been
    visited.
    """
    signs[first], face = 2, first
    while face != NONE:
        signs[face] //= 2
        ring, start, waiting = corners[face : _end_of_ring(corners, face)], 0, NONE
        while start < len(corners):
            stop = _end_of_ring(corners, start)
            if not signs[start]:
                signs[start] = 2 * signs[face] * _agreement(ring, corners[start:stop])
            waiting, start = start if abs(signs[start]) == 2 else waiting, stop
        face = waiting


@inline
def _agreement(one: Array, other: Array) -> int:
    """Return 1 if two faces run along a common edge in opposite directions.

    The result is -1 if they run along it in the same direction, and 0 if they have no common edge.
    """
    for i in range(len(one)):
        a, b = point_at(one, i - 1 if i else len(one) - 1), point_at(one, i)
        for j in range(len(other) if a != b else 0):
            c, d = point_at(other, j - 1 if j else len(other) - 1), point_at(other, j)
            if (a == d and b == c) or (a == c and b == d):
                return 1 if a == d else -1
    return 0


@inline
def _end_of_ring(corners: Array, start: int) -> int:
    """Return the index after the last corner of the face that starts at `start`."""
    while start + 1 < len(corners) and corners[start] >= 0:
        start += 1
    return start + 1


@inline
def _towards(places: Array, point: int, origin: _Vector) -> _Vector:
    """Return the vector from `origin` to a point."""
    return places[point, 0] - origin[0], places[point, 1] - origin[1], places[point, 2] - origin[2]


@inline
def _normal(places: Array, ring: Array, origin: _Vector) -> _Vector:
    """Return the normal of a ring by Newell's formula. Its length is the ring's area."""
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
