"""The cells of a mesh, as VTK lists them.

A polyhedron lists its faces one after another, each as the *ring* of its corners. The last corner
of a ring has its bits inverted.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline

# VTK's numbers.
VERTEX, LINE, TRIANGLE, POLYGON, PIXEL, QUAD = 1, 3, 5, 7, 8, 9
TETRA, VOXEL, HEXAHEDRON, WEDGE, PYRAMID = 10, 11, 12, 13, 14
PENTAGONAL_PRISM, HEXAGONAL_PRISM, POLYHEDRON = 15, 16, 42
SIMPLEX_OF_SIZE = np.array([0, VERTEX, LINE, TRIANGLE, TETRA], np.uint8)


class Cells(NamedTuple):
    """Either simplices that all have `width` corners, or with a width of 0 any cells."""

    corners: Array  # The points of each cell in turn.
    starts: Array  # [cell] -> where its corners start. A last entry ends them. Empty with a width.
    types: Array  # [cell]. Empty with a width.
    width: int


def _prism(bottom: list[int]) -> list[list[int]]:
    """The faces of a prism over a polygon, all with the same orientation."""
    top = [corner + len(bottom) for corner in bottom]
    sides = [[bottom[i - 1], bottom[i], top[i], top[i - 1]] for i in range(len(bottom))]
    return [bottom[::-1], top, *sides]


def _ring_table() -> Array:
    faces = {
        VOXEL: _prism([0, 1, 3, 2]),
        HEXAHEDRON: _prism([0, 1, 2, 3]),
        WEDGE: _prism([0, 1, 2]),
        PYRAMID: [[3, 2, 1, 0], *([i, (i + 1) % 4, 4] for i in range(4))],
        PENTAGONAL_PRISM: _prism([*range(5)]),
        HEXAGONAL_PRISM: _prism([*range(6)]),
    }
    rows = {
        kind: [c for *ring, end in rings for c in (*ring, ~end)] for kind, rings in faces.items()
    }
    table = np.zeros((POLYHEDRON + 1, 37), np.int8)
    for kind, row in (rows | {PIXEL: [0, 1, 3, 2]}).items():
        table[kind, : 1 + len(row)] = [len(row), *row]
    return table


# [type] -> a length, and then the cell's rings by its own corners. 0 if its corners are just that.
RINGS = _ring_table()
_CORNERS_OF_TYPE = 1 + np.maximum(RINGS, ~RINGS)[:, 1:].max(axis=1)
RING_ENTRIES_PER_CORNER = int(np.ceil(RINGS[:, 0] / _CORNERS_OF_TYPE).max())  # At most.


@inline
def span_of(cells: Cells, cell: int) -> tuple[int, int]:
    """Where a cell's corners start and stop."""
    if cells.width:
        return cell * cells.width, (cell + 1) * cells.width
    return cells.starts[unsigned(cell)], cells.starts[unsigned(cell + 1)]


@inline
def point_at(corners: Array, at: int) -> int:
    """The point of a corner, even if it ends a ring."""
    corner = wide(corners[unsigned(at)])
    return corner ^ corner >> 63


def corners_in(cells: Cells, chosen: Array) -> int:
    _, starts, _, width = cells
    return width * len(chosen) if width else int((starts[1:][chosen] - starts[chosen]).sum())
