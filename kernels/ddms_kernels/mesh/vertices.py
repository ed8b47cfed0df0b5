"""Sorting a tile's points into the order of the sweep, which is the order of (key, id)."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import kernel
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import new_sorter, sort, stable_order


class Vertices(NamedTuple):
    """The key, the id and the value of each of some points, in three arrays of one length."""

    keys: Array
    ids: Array
    values: Array  # Each value is held as its bit pattern, in an integer.


def sorted_vertices(scratch: Scratch, points: Array, of_mesh: Vertices) -> tuple[Vertices, Array]:
    """Return the `points` in the order of the sweep, and the permutation that sorts them.

    `points` holds indices into the arrays `of_mesh`. The first result has their keys, ids and
    values as 64-bit integers. The second gives, for each vertex, its index in `points`.
    """
    count, sorter = len(points), scratch.get(new_sorter, len(points))
    _gather(of_mesh.keys, points, sorter.keys)
    sorter.order[:count] = np.arange(count, dtype=np.int64)
    sort(sorter, count)
    order, vertices = sorter.order[:count].copy(), Vertices(*np.empty((3, count), np.int64))
    points = points.take(order)
    _gather(of_mesh.keys, points, vertices.keys)
    repeats = vertices.keys[1:] == vertices.keys[:-1]
    tied = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    by_id = tied[stable_order(vertices.keys[tied], of_mesh.ids[points[tied]])]
    order[tied], points[tied] = order[by_id], points[by_id]
    _gather(of_mesh.ids, points, vertices.ids)
    _gather(of_mesh.values, points, vertices.values)
    return vertices, order


@kernel
def _gather(array: Array, points: Array, found: Array) -> None:
    """Write `array[points]` into the start of `found`."""
    for i in range(len(points)):
        found[i] = array[unsigned(points[i])]
