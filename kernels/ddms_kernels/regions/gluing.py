"""The union of open graphs. Nodes of one point become one, and the edges stay in order."""

from typing import Any

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.flooding import end_core
from ddms_kernels.regions.graph import EDGE, NODE, Graph, is_before


def glue_graphs(parts: list[Graph]) -> tuple[Graph, Array]:
    """Empties the list. Also returns the union's number for each node of the parts, end to end."""
    starts = np.cumsum([(0, 0), *((len(p.nodes), len(p.edges)) for p in parts)], axis=0).T.copy()
    nodes, edges = np.empty(starts[0, -1], NODE), np.empty(starts[1, -1], EDGE)
    while parts:  # Each is let go at once: the largest unions set the peak of memory.
        for whole, first, array in zip((nodes, edges), starts, parts.pop(), strict=True):
            whole[first[len(parts)] :][: len(array)].view(np.uint8)[:] = array.view(np.uint8)
    numbers, merged = np.empty(len(nodes), np.int32), np.empty(len(edges), EDGE)
    count = _identify_nodes(nodes, np.full(1 << (2 * len(nodes)).bit_length(), NONE, "i4"), numbers)
    _merge_edges(edges, starts[0], starts[1], starts[1].copy(), numbers, merged)
    return Graph(nodes[:count], merged), numbers


@kernel
def _identify_nodes(nodes: Array, slots: Array, numbers: Array) -> int:
    """In place, by a hash of the ids. Returns how many are left."""
    count, last = 0, len(slots) - 1
    for i in range(len(nodes)):
        node = nodes[i]
        # Points of one row stay together, which spares the cache.
        slot = (((node["id"] >> 4) * SCRAMBLE >> 30) + (node["id"] & 15)) & last
        while slots[unsigned(slot)] != NONE and nodes[slots[unsigned(slot)]]["id"] != node["id"]:
            slot = (slot + 17) & last
        if slots[unsigned(slot)] == NONE:
            slots[unsigned(slot)], nodes[count] = count, node
            count += 1
        else:
            twin = nodes[slots[unsigned(slot)]]
            twin["balance"] += node["balance"]
            twin["label"] = max(twin["label"], node["label"])
            end_core(twin, node["meeting_key"], node["meeting_id"])
        numbers[i] = slots[unsigned(slot)]
    return count


@kernel
def _merge_edges(
    edges: Array, first_node: Array, first_edge: Array, heads: Array, numbers: Array, merged: Array
) -> None:
    """`heads` has the next edge of each part."""
    for i in range(len(edges)):
        best = NONE
        for part in range(len(heads) - 1):
            if heads[part] < first_edge[part + 1] and (
                best == NONE
                or _precedes(edges[unsigned(heads[part])], edges[unsigned(heads[best])])
            ):
                best = part
        merged[i] = edges[unsigned(heads[best])]
        heads[best] += 1
        ends = merged[i]["nodes"]
        for side in range(2):
            ends[side] = numbers[unsigned(first_node[best] + ends[side])]


@inline
def _precedes(a: Any, b: Any) -> bool:
    if a["id"] == b["id"]:
        return is_before(a["low_key"], a["low_id"], b["low_key"], b["low_id"])
    return is_before(a["key"], a["id"], b["key"], b["id"])
