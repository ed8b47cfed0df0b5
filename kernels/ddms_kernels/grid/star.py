"""The star of a grid's vertex: the cells around it, derived from the offsets of its neighbours.

A neighbour is named by its *slot*, which is its position in the list of offsets. Slots follow the
order of the vertex ids, so the first half of them have a smaller id than the centre. A cell of the
star is held as the set of its vertices other than the centre, with one bit for each slot.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ddms_kernels.arrays import Array

STAY = 31  # This stands for the vertex itself where a slot is expected.


@dataclass(frozen=True, eq=False)
class Star:
    """The cells that contain a vertex. The only cell of dimension 0 is that vertex itself."""

    offsets: Array  # [slot] -> (z, y, x)
    cells: tuple[Array, ...]  # [dimension][cell] -> its slots, as bits
    facets: tuple[Array, ...]  # [dimension][cell] -> its facets within the star, as bits
    # A diagonal is a neighbour that no edge reaches, which only a cubical star has. Each row holds
    # the bit of its slot, and the smallest cell that contains it.
    diagonals: Array

    @property
    def dimension(self) -> int:
        return len(self.cells) - 1


@functools.cache
def triangulated_star(dimension: int) -> Star:
    """Return the star in the Freudenthal triangulation, with the diagonals that TTK chooses.

    The grid extends along its last `dimension` axes.
    """
    steps = itertools.product(*[(0,)] * (3 - dimension), *[(0, 1)] * dimension)
    forward = [(c, b, -a) for c, b, a in steps if a or b or c]
    offsets = np.array(sorted(forward + [(-z, -y, -x) for z, y, x in forward]), np.int64)
    gaps = offsets[:, None] - offsets[None, :]
    adjacent = (gaps[:, :, None] == offsets).all(axis=-1).any(axis=-1)

    def is_clique(slots: tuple[int, ...]) -> bool:
        return all(adjacent[pair] for pair in itertools.combinations(slots, 2))

    simplices = [
        [
            sum(1 << slot for slot in slots)
            for slots in filter(is_clique, itertools.combinations(range(len(offsets)), size))
        ]
        for size in range(dimension + 1)
    ]
    return _star(offsets, simplices, [])


@functools.cache
def cubical_star(dimension: int) -> Star:
    """Return the star in a cubical grid that extends along its last `dimension` axes.

    Each neighbour is the far corner of one cell: an edge, a square or a cube.
    """
    steps = itertools.product(*[(0,)] * (3 - dimension), *[(-1, 0, 1)] * dimension)
    offsets = np.array([step for step in steps if any(step)], np.int64)
    cells = as_bits(((offsets == 0) | (offsets == offsets[:, None])).all(axis=-1))
    sizes = np.count_nonzero(offsets, axis=1)
    by_dimension = [[0], *(cells[sizes == d].tolist() for d in range(1, dimension + 1))]
    diagonals = [(1 << int(s), int(cells[s])) for s in sizes.argsort(kind="stable") if sizes[s] > 1]
    return _star(offsets, by_dimension, diagonals)


def _star(offsets: Array, cells: list[list[int]], diagonals: list[tuple[int, int]]) -> Star:
    """Return the star that has these cells, listed by dimension, and work out their facets."""
    facets = [
        [sum(1 << i for i, face in enumerate(faces) if face & cell == face) for cell in cofaces]
        for faces, cofaces in itertools.pairwise([[], *cells])
    ]
    corners = np.array(diagonals, np.int32).reshape(-1, 2)
    as_cells, as_facets = (tuple(np.array(s, np.int64) for s in sets) for sets in (cells, facets))
    return Star(offsets, as_cells, as_facets, corners)


def members(sets: Array, size: int) -> Array:
    """Unpack sets that are held as bits into booleans, along a new last axis of length `size`."""
    octets = np.ascontiguousarray(sets, "<i8")[..., None].view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=size, bitorder="little").view(np.bool_)


def as_bits(flags: Array) -> Array:
    """Pack the booleans along the last axis into one int64 each. This undoes `members`."""
    octets = np.zeros((*flags.shape[:-1], 8), np.uint8)
    octets[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return octets.view("<i8")[..., 0].astype(np.int64)
