"""The length, area or volume that each point of a mesh stands for.

Each top cell gives its measure to its corners, in equal shares. A point's shares are rounded to a
common unit, so their sum does not depend on the order of the cells.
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
    """For each of the tile's own points. `places` is [point, (x, y, z)]."""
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
    """Find each top cell's share for one corner, and the largest share that each point gets."""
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
    for cell in range(len(shares)):
        for at in range(tile.starts[cell], tile.starts[cell + 1]):
            point = point_at(tile.corners, at)
            if last_cell[point] != cell:
                weights[point] += np.rint(shares[cell] / units[point]) * units[point]
            last_cell[point] = cell


@inline
def _measure(places: Array, corners: Array, kind: int, dimension: int, signs: Array) -> float:
    """The length, area or volume of a cell. `signs` is room for an entry for each corner.

    All vectors start at the cell's first corner, so a far origin costs no digits.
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
    """The volume of a polyhedron, convex or not: the signed pyramids from a point to its faces."""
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
    """At the first corner of each face, put -1 if it must be reversed to match the others, else 1.

    Faces match if they run along each common edge in opposite directions. Most polyhedra come
    that way, which a hash of the directed edges shows.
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
    """Give a sign to the face that starts at `first`, and to all that are connected to it.

    A sign is doubled while its face's neighbours have yet to be looked at.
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
    """1 if two faces run along a common edge in opposite directions, -1 if alike, 0 without one."""
    for i in range(len(one)):
        a, b = point_at(one, i - 1 if i else len(one) - 1), point_at(one, i)
        for j in range(len(other) if a != b else 0):
            c, d = point_at(other, j - 1 if j else len(other) - 1), point_at(other, j)
            if (a == d and b == c) or (a == c and b == d):
                return 1 if a == d else -1
    return 0


@inline
def _end_of_ring(corners: Array, start: int) -> int:
    """Where the corners of the face that starts at `start` end."""
    while start + 1 < len(corners) and corners[start] >= 0:
        start += 1
    return start + 1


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
