"""The few loops over finished pairs that NumPy has no quick way to do."""

from ddms_kernels.arrays import Array
from ddms_kernels.block import Lattice, unpack
from ddms_kernels.jit import inline, kernel


@kernel
def find_boxes(lattice: Lattice, boxes: Array, positions: Array, found: Array) -> None:
    """Which of the disjoint boxes that cover the grid holds each vertex. It is mostly the last."""
    box = 0
    for i in range(len(positions)):
        z, y, x = unpack(lattice, positions[i])
        while not _holds(boxes[box, 0], boxes[box, 1], z, y, x):
            box = (box + 1) % len(boxes)
        found[i] = box


@inline
def _holds(low: Array, high: Array, z: int, y: int, x: int) -> bool:
    return bool(low[0] <= z < high[0] and low[1] <= y < high[1] and low[2] <= x < high[2])


@kernel
def to_vertex_ids(lattice: Lattice, positions: Array) -> None:
    for i in range(len(positions)):
        z, y, x = unpack(lattice, positions[i])
        positions[i] = (z * lattice.shape[1] + y) * lattice.shape[2] + x


@kernel
def settle_ties(order: Array, births: Array, keys: Array, deaths: Array, is_finite: Array) -> None:
    """Sort by death the few rows that share an entry of `births`, which is already in `order`."""
    for i in range(1, len(order)):
        while i > 0 and births[i - 1] == births[i]:
            a, b = order[i - 1], order[i]
            if (keys[a], deaths[a], not is_finite[a]) <= (keys[b], deaths[b], not is_finite[b]):
                break
            order[i - 1], order[i] = b, a
            i -= 1
