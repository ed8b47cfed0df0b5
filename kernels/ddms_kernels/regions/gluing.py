"""The union of open graphs. Nodes of one point become one, and the edges stay in order."""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.flooding import end_core
from ddms_kernels.regions.graph import EDGE, LATEST, NODE, Graph, is_before

_MOST_PARTS = 8


def glue_graphs(parts: list[Graph]) -> tuple[Graph, Array]:
    """Empties the list. Also returns the union's number for each node of the parts, end to end."""
    starts = np.cumsum([0, *(len(part.nodes) for part in parts)], dtype=np.int64)
    nodes, numbers, count = np.empty(starts[-1], NODE), np.empty(starts[-1], np.int32), 0
    slots = np.full(1 << (2 * len(nodes)).bit_length(), NONE, np.int32)
    lists = [np.empty(0, EDGE)] * _MOST_PARTS
    for number in range(len(parts)):  # Each is let go at once: unions set the peak of memory.
        part = parts.pop(0)
        own, lists[number] = (np.require(array, None, ("A", "W")) for array in part)
        count = _identify_nodes(own, slots, nodes, count, numbers[starts[number] :])
    del slots, part, own
    merged, firsts = np.empty(sum(map(len, lists)), EDGE), np.empty(_MOST_PARTS, EDGE)
    heads, winners = (
        np.zeros(_MOST_PARTS, np.int64),
        np.arange(2 * _MOST_PARTS, dtype=np.int64) % _MOST_PARTS,
    )
    _merge_edges(_Tournament(tuple(lists), heads, firsts, winners), starts, numbers, merged)
    return Graph(nodes[:count], merged), numbers


@kernel
def _identify_nodes(part: Array, slots: Array, nodes: Array, count: int, numbers: Array) -> int:
    """Add a part's nodes to so many others, by a hash of the ids. Returns the new count."""
    last = len(slots) - 1
    for i in range(len(part)):
        node = part[i]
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


class _Tournament(NamedTuple):
    """A binary tree over the parts, whose root says which has the earliest edge left."""

    lists: tuple[Array, ...]
    heads: Array  # [part] -> the place of its next edge
    firsts: Array  # [part] -> a copy of that edge
    winners: Array  # [node of the tree, from 1] -> a part


@kernel
def _merge_edges(tournament: _Tournament, first_node: Array, numbers: Array, merged: Array) -> None:
    for part in range(_MOST_PARTS):
        _call_up(tournament, part)
    for part in range(_MOST_PARTS):
        _play(tournament, part)
    for i in range(len(merged)):
        part = tournament.winners[1]
        merged[i] = tournament.firsts[unsigned(part)]
        ends = merged[i]["nodes"]
        for side in range(2):
            ends[side] = numbers[unsigned(first_node[unsigned(part)] + ends[side])]
        _call_up(tournament, part)
        _play(tournament, part)


@inline
def _call_up(tournament: _Tournament, part: int) -> None:
    """Take a part's next edge. If it has none, it gets one that comes after all others."""
    edges, head = tournament.lists[part], tournament.heads[unsigned(part)]
    if head < len(edges):
        tournament.firsts[unsigned(part)] = edges[unsigned(head)]
        tournament.heads[unsigned(part)] = head + 1
    else:
        tournament.firsts[part]["key"] = tournament.firsts[part]["id"] = LATEST


@inline
def _play(tournament: _Tournament, part: int) -> None:
    """Decide the matches on the way from a part to the root."""
    _, _, firsts, winners = tournament
    node = _MOST_PARTS + part
    while node > 1:
        rival = winners[unsigned(node ^ 1)]
        part += (rival - part) * _precedes(firsts[unsigned(rival)], firsts[unsigned(part)])
        node >>= 1
        winners[unsigned(node)] = part


@inline
def _precedes(a: Any, b: Any) -> bool:
    if a["id"] == b["id"]:
        return is_before(a["low_key"], a["low_id"], b["low_key"], b["low_id"])
    return is_before(a["key"], a["id"], b["key"], b["id"])
