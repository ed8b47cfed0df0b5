"""The cells of a mesh, in flat arrays as VTK lists them.

A polyhedron lists its faces one after another. Each face is given as a *ring*: its corners in order
around it. The last corner of a ring is stored as `~point`, with its bits inverted, to mark the end.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline

# The cell types have the same numbers as in VTK.
VERTEX, LINE, TRIANGLE, POLYGON, PIXEL, QUAD = 1, 3, 5, 7, 8, 9
TETRA, VOXEL, HEXAHEDRON, WEDGE, PYRAMID = 10, 11, 12, 13, 14
PENTAGONAL_PRISM, HEXAGONAL_PRISM, POLYHEDRON = 15, 16, 42
SIMPLEX_OF_SIZE = np.array([0, VERTEX, LINE, TRIANGLE, TETRA], np.uint8)


class Cells(NamedTuple):
    """A list of cells: simplices that all have `width` corners, or any cells if `width` is 0."""

    corners: Array  # This array lists the points of each cell in turn.
    # [cell] -> where its corners start. One more entry ends the last cell. The array is empty if
    # `width` is set.
    starts: Array
    types: Array  # [cell] -> its VTK type. The array is empty if `width` is set.
    width: int


def _prism(bottom: list[int]) -> list[list[int]]:
    """Return the faces of a prism over the polygon `bottom`, all with the same orientation."""
    top = [corner + len(bottom) for corner in bottom]
    sides = [[bottom[i - 1], bottom[i], top[i], top[i - 1]] for i in range(len(bottom))]
    return [bottom[::-1], top, *sides]


def _ring_table() -> Array:
    """Return the table `RINGS`."""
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


# Each cell type has a row with a length, and then that many entries: the cell's rings, as indices
# into its own corners. The length is 0 if the corners need no rewriting.
RINGS = _ring_table()
_CORNERS_OF_TYPE = 1 + np.maximum(RINGS, ~RINGS)[:, 1:].max(axis=1)
# No cell type has more ring entries than this for each of its corners.
RING_ENTRIES_PER_CORNER = int(np.ceil(RINGS[:, 0] / _CORNERS_OF_TYPE).max())


@inline
def span_of(cells: Cells, cell: int) -> tuple[int, int]:
    """Return the start and the stop of a cell's corners in `cells.corners`."""
    if cells.width:
        return cell * cells.width, (cell + 1) * cells.width
    return cells.starts[unsigned(cell)], cells.starts[unsigned(cell + 1)]


@inline
def point_at(corners: Array, at: int) -> int:
    """Return the point of `corners[at]`, without the inversion that marks the end of a ring."""
    corner = wide(corners[unsigned(at)])
    return corner ^ corner >> 63


def corners_in(cells: Cells, chosen: Array) -> int:
    """Return the total number of corners of the cells whose indices are in `chosen`."""
    _, starts, _, width = cells
    return width * len(chosen) if width else int((starts[1:][chosen] - starts[chosen]).sum())
