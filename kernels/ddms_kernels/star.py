"""The triangulation around one vertex, derived from the offsets of its neighbours.

A neighbour is named by its *slot*. Slots follow the order of the vertex ids, so the first half
of them have a smaller id than the centre. A simplex of the star is the set of its other vertices.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array


class Star(NamedTuple):
    offsets: Array  # [slot] -> (z, y, x)
    simplices: tuple[Array, ...]  # [dimension][simplex] -> its slots, as bits
    facets: tuple[Array, ...]  # [dimension][simplex] -> its facets within the star, as bits


@functools.cache
def star(dimension: int) -> Star:
    """The star in a grid that extends along its last `dimension` axes, cut as TTK cuts it."""
    steps = itertools.product(*[(0,)] * (3 - dimension), *[(0, 1)] * dimension)
    forward = [(c, b, -a) for c, b, a in steps if a or b or c]
    offsets = sorted(forward + [(-z, -y, -x) for z, y, x in forward])

    def is_clique(slots: tuple[int, ...]) -> bool:
        return all(adjacent[pair] for pair in itertools.combinations(slots, 2))

    gaps = np.array(offsets)[:, None] - np.array(offsets)[None, :]
    adjacent = (gaps[:, :, None] == offsets).all(axis=-1).any(axis=-1)
    simplices = [
        [
            sum(1 << slot for slot in slots)
            for slots in filter(is_clique, itertools.combinations(range(len(offsets)), size))
        ]
        for size in range(dimension + 1)
    ]
    facets = [
        [sum(1 << i for i, face in enumerate(faces) if face & cell == face) for cell in cells]
        for faces, cells in itertools.pairwise([[], *simplices])
    ]
    return Star(np.array(offsets), tuple(map(np.array, simplices)), tuple(map(np.array, facets)))
