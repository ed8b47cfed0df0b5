"""Affine placements, which are an origin and a step for each axis, and how to recognise them.

A *placement* is a function that gives the coordinates of a grid's points from their indices.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ddms._input.box import Box
from ddms._input.piece import Piece
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array, Triple

# A placement maps indices (z, y, x) in the whole grid to coordinates (x, y, z).
Placement = Callable[[Array, Array, Array], tuple[Array, ...]]

_POINTS_AT_ONCE = 2**18
_LATTICE = 9  # The coarse lattice of `probes` has at most this many points along each axis.
_MOST_PROBES = 2**12  # An edge of the grid gets at most this many probes.


class Affine(NamedTuple):
    """An affine map puts the point of index (z, y, x) at `origin + (z, y, x) @ steps`."""

    origin: Array  # (x, y, z)
    steps: Array  # [axis of the grid] -> (x, y, z). The step along an axis of length 1 may be zero.

    @property
    def is_along_axes(self) -> bool:
        """Return whether each coordinate depends on at most one index."""
        return bool((np.count_nonzero(self.steps, axis=0) <= 1).all())

    def at(self, indices: Array) -> Array:
        """Return the coordinates [..., (x, y, z)] of the indices [..., (z, y, x)]."""
        return self.origin + sum(indices[..., [axis]] * self.steps[axis] for axis in range(3))


def places_at(place: Placement, indices: Array) -> Array:
    """Return the coordinates [point, (x, y, z)], as floats, of the indices [point, (z, y, x)]."""
    return np.column_stack(np.broadcast_arrays(*place(*indices.T), indices[:, 0])[:3]).astype(float)


def probes(shape: Triple) -> Array:
    """Return the indices [point, (z, y, x)] of a sample of the grid, at which to test a placement.

    The sample has a coarse lattice, and points along the three edges that meet at the first corner.
    """

    def evenly_spaced(n: int, most: int) -> Array:
        return np.linspace(0, n - 1, min(n, most)).astype(np.int64)

    lattice = np.meshgrid(*(evenly_spaced(n, _LATTICE) for n in shape))
    edges = [
        np.outer(evenly_spaced(n, _MOST_PROBES), way)
        for n, way in zip(shape, np.eye(3, dtype=np.int64), strict=True)
    ]
    return np.concatenate([np.reshape(lattice, (3, -1)).T, *edges])


def affine_of(
    place: Placement | None, shape: Triple, slack: float = 1e-9, boxes: Sequence[Box] = ()
) -> Affine | None:
    """Return the affine map that equals a placement to within `slack`, or None if there is none.

    The slack is a fraction of the shortest step. The map and the placement are compared at the
    `probes`, and at every point of `boxes`.
    """
    if place is None:
        return None
    found = _through_corners(places_at(place, _corners(shape)), shape)
    if not _fits(found, indices := probes(shape), places_at(place, indices), slack):
        return None
    batches = (indices for box in boxes for indices in _indices_in(box))
    return found if all(_fits(found, i, places_at(place, i), slack) for i in batches) else None


def affine_of_points(team: Team, pieces: list[Piece], shape: Triple, slack: float) -> Affine | None:
    """Collective. Return the affine map that fits the points that the pieces list, or None.

    The slack is as in `affine_of`. Every point is compared.
    """
    pieces = [piece for piece in pieces if piece.box.volume]

    def points_of(piece: Piece, indices: Array) -> Array:
        return piece.points_at(tuple((indices - piece.low).T)).astype(np.float64)

    mine = {
        number: points_of(piece, corner[None])[0]
        for piece in pieces
        for number, corner in enumerate(_corners(shape))
        if piece.box.meet(Box.at(corner, (1, 1, 1))).volume
    }
    corners = {number: point for theirs in team.allgather(mine) for number, point in theirs.items()}
    found = _through_corners(np.array([corners[number] for number in range(4)]), shape)
    fits = all(_fits(found, i, points_of(p, i), slack) for p in pieces for i in _indices_in(p.box))
    return found if all(team.allgather(fits)) else None


def _corners(shape: Triple) -> Array:
    """Return [4, (z, y, x)]: the index of the first point, and of the last along each axis."""
    return np.vstack([np.zeros(3, np.int64), np.diag(np.subtract(shape, 1))])


def _through_corners(places: Array, shape: Triple) -> Affine:
    """Return the affine map that puts the four `_corners` of the grid at these places."""
    return Affine(
        places[0], (places[1:] - places[0]) / np.maximum(np.subtract(shape, 1), 1)[:, None]
    )


def _fits(affine: Affine, indices: Array, places: Array, slack: float) -> bool:
    """Return whether the map gives these places, up to the slack and the rounding of doubles."""
    lengths = np.linalg.norm(affine.steps, axis=1)
    allowed = slack * lengths.min(initial=1e300, where=lengths > 0) + 1e-14 * np.abs(places).max()
    return bool(np.abs(affine.at(indices) - places).max() <= allowed)


def _indices_in(box: Box) -> Iterator[Array]:
    """Yield the indices of all points of a box, in batches of shape [point, (z, y, x)]."""
    for start in range(0, count := math.prod(box.shape), _POINTS_AT_ONCE):
        flat = np.arange(start, min(start + _POINTS_AT_ONCE, count), dtype=np.int64)
        yield np.column_stack(np.unravel_index(flat, box.shape)) + box.low
