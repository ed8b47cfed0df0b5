"""From the outcomes of a tile's nodes to the results at its points."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import scrambled, unsigned
from ddms_kernels.jit import kernel
from ddms_kernels.pairing.complex import NONE


def painted(node_of: Array, by_node: Array) -> Array:
    """As `take`, which would first widen the indices, and hold Python's lock."""
    found = np.empty(len(node_of), by_node.dtype)
    _take(node_of, by_node, found)
    return found


@kernel
def _take(node_of: Array, by_node: Array, found: Array) -> None:
    for i in range(len(node_of)):
        found[i] = by_node[unsigned(node_of[i])]


def distinct(labels: Array) -> tuple[Array, Array]:
    """As `np.unique` with the inverse, but in the order of their first appearance."""
    found, rows = np.empty(len(labels), np.int64), np.empty(len(labels), np.int32)
    slots = np.full(1 << (2 * len(labels)).bit_length(), NONE, np.int32)
    return found[: _list_distinct(np.array(labels), slots, found, rows)], rows


@kernel
def _list_distinct(labels: Array, slots: Array, found: Array, rows: Array) -> int:
    count, last = 0, len(slots) - 1
    for i in range(len(labels)):
        slot = scrambled(labels[i]) & last
        while slots[unsigned(slot)] != NONE and found[slots[unsigned(slot)]] != labels[i]:
            slot = (slot + 1) & last
        if slots[unsigned(slot)] == NONE:
            slots[unsigned(slot)], found[count] = count, labels[i]
            count += 1
        rows[i] = slots[unsigned(slot)]
    return count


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
    node_of: Array, keys: Array, end_keys: Array, is_endless: Array, is_core: Array
) -> None:
    """Mark each point whose key is below its node's end key, or whose node's core never ends."""
    for i in range(len(node_of)):
        node = unsigned(node_of[i])
        is_core[i] = (keys[i] < end_keys[node]) | is_endless[node]
