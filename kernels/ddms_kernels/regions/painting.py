"""Kernels that *paint* a tile: they turn the outcomes of its nodes into results at its points."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.hashing import empty_slots, find_or_add, hash_of
from ddms_kernels.jit import kernel


def painted(node_of: Array, by_node: Array) -> Array:
    """Return `by_node[node_of]`. NumPy's `take` would first widen the indices, and hold the GIL."""
    found = np.empty(len(node_of), by_node.dtype)
    _take(node_of, by_node, found)
    return found


@kernel
def _take(node_of: Array, by_node: Array, found: Array) -> None:
    for i in range(len(node_of)):
        found[i] = by_node[unsigned(node_of[i])]


def indices_among(ids: Array, wanted: Array) -> Array:
    """Return the index of each wanted id among `ids`. The wanted ones must all be there.

    If an id is repeated, the result is its position among the distinct ids.
    """
    slots, found = empty_slots(len(ids)), np.empty(len(ids), np.int64)
    rows = np.empty(max(len(ids), len(wanted)), np.int32)
    count = _list_distinct(np.array(ids), slots, found, 0, rows)
    _list_distinct(np.array(wanted), slots, found, count, rows)
    return rows[: len(wanted)]


def distinct(labels: Array) -> tuple[Array, Array]:
    """Return the distinct labels in order of first appearance, and each input's row in those."""
    found, rows = np.empty(len(labels), np.int64), np.empty(len(labels), np.int32)
    slots = empty_slots(len(labels))
    return found[: _list_distinct(np.array(labels), slots, found, 0, rows)], rows


@kernel
def _list_distinct(labels: Array, slots: Array, found: Array, count: int, rows: Array) -> int:
    """Write the two results of `distinct` to `found` and `rows`, and return the number found."""
    for i in range(len(labels)):
        rows[i] = find_or_add(slots, found, count, labels[i], hash_of(labels[i]), 1)
        count += rows[i] == count
    return count


@kernel
def raise_to_levels(
    node_of: Array, keys: Array, level_keys: Array, level_values: Array, values: Array
) -> None:
    """Overwrite the value of each point that lies below its node's level with that level's value.

    `level_keys` and `level_values` are indexed by node, and the other arrays by point.
    """
    for i in range(len(node_of)):
        node = unsigned(node_of[i])
        values[i] = level_values[node] if keys[i] < level_keys[node] else values[i]


@kernel
def mark_cores(
    node_of: Array, keys: Array, end_keys: Array, is_endless: Array, is_core: Array
) -> None:
    """Write to `is_core` whether each point's key is below its node's end key.

    `end_keys` and `is_endless` are indexed by node. An endless core, whose basin meets no other,
    has all the node's points.
    """
    for i in range(len(node_of)):
        node = unsigned(node_of[i])
        is_core[i] = (keys[i] < end_keys[node]) | is_endless[node]
