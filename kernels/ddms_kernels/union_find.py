"""Union-find on an array of parents, in which a root is its own parent."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel


@inline
def root_of(parent: Array, node: int) -> int:
    """Return the root of a node's set, with path halving."""
    while parent[unsigned(node)] != node:
        above = wide(parent[unsigned(parent[unsigned(node)])])
        parent[unsigned(node)], node = above, above
    return node


@inline
def root_in_cache(parent: Array, node: int) -> int:
    """Return the root of a node's set, faster than `root_of` if `parent` is in the cache.

    It takes two steps without a branch, after which the loop is seldom entered. The node's parent
    becomes the root.
    """
    root = root_of(parent, wide(parent[unsigned(parent[unsigned(node)])]))
    parent[unsigned(node)] = root
    return root


@inline
def jump_pointers(parent: Array, count: int) -> None:
    """Shorten the paths of the first `count` nodes by pointer jumping, forwards and then backwards.

    The passes take no branch that the processor could guess wrong, as following each path would.
    """
    for i in range(count):
        parent[i] = parent[unsigned(parent[i])]
    for i in range(count - 1, -1, -1):
        parent[unsigned(i)] = parent[unsigned(parent[unsigned(i)])]


def components_of(cells: Array, points: int) -> Array:
    """Return, for each of `points` points, the lowest point that the cells connect it to.

    `cells` is indexed [cell, corner].
    """
    parent = np.arange(points, dtype=np.int64)
    _join_cells(np.ascontiguousarray(cells, np.int64), parent)
    return parent


@kernel
def _join_cells(cells: Array, parent: Array) -> None:
    """Unite the corners of each cell, and then make `parent` point straight at the roots."""
    for cell in cells:
        for point in cell:
            one, other = root_of(parent, cell[0]), root_of(parent, point)
            parent[max(one, other)] = min(one, other)
    for point in range(len(parent)):
        parent[point] = root_of(parent, point)
