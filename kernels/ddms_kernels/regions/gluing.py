"""The union of open graphs: nodes of the same point are identified, and the edges stay sorted."""

import numpy as np

from ddms_kernels.arrays import Array, as_raw
from ddms_kernels.bits import unsigned
from ddms_kernels.hashing import empty_slots, find_or_add, hash_of
from ddms_kernels.jit import inline, kernel
from ddms_kernels.merging import ID, INDEX, KEY, SECOND_ID, SECOND_KEY, earliest
from ddms_kernels.regions.flooding import end_core
from ddms_kernels.regions.graph import EDGE, LATEST, NODE, Graph

# Points whose ids differ only in the last few bits take adjacent slots, which spares the cache.
_RUN_BITS = 4


def glue_graphs(parts: list[Graph]) -> tuple[Graph, Array, Array]:
    """Return the union of the parts, each of their nodes' number in it, and its edges' origins.

    The parts' nodes are counted end to end, and so are their edges, to which the origins refer.
    `parts` is emptied one part at a time, because unions set the peak of memory.
    """
    sizes = np.array([(0, 0), *((len(part.nodes), len(part.edges)) for part in parts)], np.int64)
    node_starts, edge_starts = np.ascontiguousarray(sizes.cumsum(axis=0).T)
    nodes, numbers = np.empty(node_starts[-1], NODE), np.empty(node_starts[-1], np.int32)
    slots, stacked, count = empty_slots(len(nodes)), np.empty(edge_starts[-1], EDGE), 0
    for number in range(len(parts)):
        part = parts.pop(0)
        own = np.require(part.nodes, None, ("A", "W"))
        count = _identify_nodes(own, slots, nodes, count, numbers[node_starts[number] :])
        as_raw(stacked)[edge_starts[number] : edge_starts[number + 1]] = as_raw(part.edges)
    del slots, part, own
    merged, heads = np.empty_like(stacked), np.empty((5, len(edge_starts) - 1), np.int64)
    origins = np.empty(len(merged), np.int32)
    _merge_edges(stacked, edge_starts, node_starts, numbers, heads, merged, origins)
    return Graph(nodes[:count], merged), numbers, origins


@kernel
def _identify_nodes(part: Array, slots: Array, nodes: Array, count: int, numbers: Array) -> int:
    """Add a part's nodes to the first `count` of `nodes`, and return the new count.

    A node whose point is there already is merged into that node. `slots` is the hash table of the
    ids in `nodes`, and `numbers[i]` gets the index in `nodes` of the part's node i.
    """
    ids, run = nodes["id"], 1 << _RUN_BITS
    for i in range(len(part)):
        node = part[i]
        start = hash_of(node["id"] >> _RUN_BITS) + (node["id"] & run - 1)
        numbers[i] = number = find_or_add(slots, ids, count, node["id"], start, run + 1)
        if number == count:
            nodes[count] = node
            count += 1
        else:
            known = nodes[unsigned(number)]
            known["balance"] += node["balance"]
            known["label"] = max(known["label"], node["label"])
            end_core(known, node["meeting_key"], node["meeting_id"])
    return count


@kernel
def _merge_edges(
    stacked: Array,
    starts: Array,
    first_node: Array,
    numbers: Array,
    heads: Array,
    merged: Array,
    origins: Array,
) -> None:
    """Merge the parts' sorted edges into `merged`, and give their ends the union's node numbers.

    Part p has its edges in `stacked` from `starts[p]` on, and its nodes in `numbers` from
    `first_node[p]` on. `heads` is work space for the k-way merge. `origins` gets each merged
    edge's index in `stacked`.
    """
    for part in range(heads.shape[1]):
        _set_head(stacked, starts, heads, part, starts[part])
    for i in range(len(merged)):
        part = unsigned(earliest(heads, True))
        merged[i], origins[i] = stacked[unsigned(heads[INDEX, part])], heads[INDEX, part]
        ends = merged[i]["nodes"]
        for side in range(2):
            ends[side] = numbers[unsigned(first_node[part] + ends[side])]
        _set_head(stacked, starts, heads, part, heads[INDEX, part] + 1)


@inline
def _set_head(stacked: Array, starts: Array, heads: Array, part: int, index: int) -> None:
    """Copy the order of edge `index` into `heads`. A part with no edge left sorts last."""
    heads[INDEX, part], heads[KEY, part], heads[ID, part] = index, LATEST, LATEST
    if index < starts[1:][part]:
        edge = stacked[unsigned(index)]
        heads[KEY, part], heads[ID, part] = edge["key"], edge["id"]
        heads[SECOND_KEY, part], heads[SECOND_ID, part] = edge["low_key"], edge["low_id"]
