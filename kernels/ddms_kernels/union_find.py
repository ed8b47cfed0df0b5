"""Disjoint sets, as an array of parents. A root is its own parent."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel


@inline
def root_of(parent: Array, node: int) -> int:
    """Find the root of a node's set, and halve the path on the way."""
    while parent[unsigned(node)] != node:
        above = wide(parent[unsigned(parent[unsigned(node)])])
        parent[unsigned(node)], node = above, above
    return node


@inline
def root_in_cache(parent: Array, node: int) -> int:
    """The same, faster where loads are cheap: after two steps, the loop is seldom entered."""
    root = root_of(parent, wide(parent[unsigned(parent[unsigned(node)])]))
    parent[unsigned(node)] = root
    return root


def components_of(cells: Array, points: int) -> Array:
    """For each row of point numbers, that of its component, from 0."""
    roots = np.empty(len(cells), np.int64)
    _join_cells(np.ascontiguousarray(cells, np.int64), np.arange(points, dtype=np.int64), roots)
    return np.unique(roots, return_inverse=True)[1]


@kernel
def _join_cells(cells: Array, parent: Array, roots: Array) -> None:
    for cell in cells:
        for point in cell:
            one, other = root_of(parent, cell[0]), root_of(parent, point)
            parent[max(one, other)] = min(one, other)
    for i in range(len(cells)):
        roots[i] = root_of(parent, cells[i, 0])
