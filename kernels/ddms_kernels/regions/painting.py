"""From the outcomes of a tile's nodes to the results at its points."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import kernel
from ddms_kernels.regions.graph import is_before


def painted(node_of: Array, by_node: Array) -> Array:
    """As `take`, which would first widen the indices, and hold Python's lock."""
    found = np.empty(len(node_of), by_node.dtype)
    _take(node_of, by_node, found)
    return found


@kernel
def _take(node_of: Array, by_node: Array, found: Array) -> None:
    for i in range(len(node_of)):
        found[i] = by_node[unsigned(node_of[i])]


@kernel
def raise_to_levels(
    node_of: Array, keys: Array, level_keys: Array, level_values: Array, values: Array
) -> None:
    """In place. The levels are by node."""
    for i in range(len(node_of)):
        node = unsigned(node_of[i])
        values[i] = level_values[node] if keys[i] < level_keys[node] else values[i]


@kernel
def mark_cores(
    node_of: Array, keys: Array, end_keys: Array, end_indices: Array, is_core: Array
) -> None:
    """For each node, the core ends at a key, and among its equals at an index of the tile."""
    for i in range(len(node_of)):
        node = unsigned(node_of[i])
        is_core[i] = is_before(keys[i], i, end_keys[node], end_indices[node])
