"""Placements that are a matrix and an origin, as those of images are."""

from typing import NamedTuple

import numpy as np

from ddms._input.inputs import Placement
from ddms_kernels.arrays import Array, Triple

_LATTICE = 9
_MOST_PROBES = 2**12  # Along an axis.


class Affine(NamedTuple):
    origin: Array  # (x, y, z)
    steps: Array  # [axis of the grid] -> (x, y, z). Along an axis of length 1 it may be zero.

    @property
    def is_along_axes(self) -> bool:
        """Each coordinate follows at most one index."""
        return bool((np.count_nonzero(self.steps, axis=0) <= 1).all())

    def at(self, indices: Array) -> Array:
        """Both have their three numbers along the last axis."""
        return self.origin + sum(indices[..., [axis]] * self.steps[axis] for axis in range(3))


def places_at(place: Placement, indices: Array) -> Array:
    """From [point, (z, y, x)] to [point, (x, y, z)]."""
    return np.column_stack(np.broadcast_arrays(*place(*indices.T), indices[:, 0])[:3]).astype(float)


def probes(shape: Triple) -> Array:
    """Indices along each edge from the first corner, and on a coarse lattice."""

    def spread(n: int, most: int) -> Array:
        return np.linspace(0, n - 1, min(n, most)).astype(np.int64)

    lattice = np.meshgrid(*(spread(n, _LATTICE) for n in shape))
    edges = [
        np.outer(spread(n, _MOST_PROBES), way)
        for n, way in zip(shape, np.eye(3, dtype=int), strict=True)
    ]
    return np.concatenate([np.reshape(lattice, (3, -1)).T, *edges])


def affine_of(place: Placement | None, shape: Triple, slack: float = 1e-9) -> Affine | None:
    """None if some point lies further from it than the slack, which is a share of a cell."""
    if place is None:
        return None
    ends = np.diag(np.subtract(shape, 1))
    origin, *corners = places_at(place, np.vstack([np.zeros(3, int), ends]))
    found = Affine(origin, (corners - origin) / np.maximum(ends.diagonal(), 1)[:, None])
    indices = probes(shape)
    places, lengths = places_at(place, indices), np.linalg.norm(found.steps, axis=1)
    allowed = slack * lengths.min(initial=1e300, where=lengths > 0) + 1e-14 * np.abs(places).max()
    return found if np.abs(found.at(indices) - places).max() <= allowed else None
