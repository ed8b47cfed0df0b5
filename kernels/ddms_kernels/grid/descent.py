"""The graph of a grid's tile, which `regions` floods.

Each point follows its way down to a *node*, which is a point that stays where it is. A fork that
leads to another node's points gives an edge of the graph. `ways` defines ways and forks.
"""

import functools

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.geometry import balance_of, vertex_id
from ddms_kernels.grid.gradient import sorted_vertices
from ddms_kernels.grid.links import Link
from ddms_kernels.grid.star import STAY
from ddms_kernels.grid.ways import (
    HAS_FORKS,
    MISSING,
    SLOT,
    Framed,
    faces_of_point,
    lowest_of,
    ways_of,
)
from ddms_kernels.jit import kernel
from ddms_kernels.lanes import prefetch
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.graph import EDGE, NO_REGION, NODE, Graph, TileGraph, start_node
from ddms_kernels.regions.painting import painted
from ddms_kernels.scratch import Scratch
from ddms_kernels.union_find import jump_pointers, root_of

# These are the rounds of pointer jumping, and how many points ahead `_list_edges` prefetches.
_PASSES, _AHEAD = 2, 8


def graph_of(scratch: Scratch, link: Link, framed: Framed, only_levels: bool) -> TileGraph:
    """Return the tile's graph, which lies in the scratch.

    Missing points, the border included, have node 0. `only_levels` is as in `ways_of`.
    """
    tile, size = framed.tile, len(framed.values)
    ways, forks = ways_of(scratch, link, framed, only_levels)
    node_of = scratch.array("nodes", np.int32, size)[:size]
    nodes, points = (scratch.array(name, np.int32, size + 1) for name in ("points", "saddles"))
    count, saddles = _follow_ways(tile.steps, ways, node_of, nodes, points)
    _number_nodes(nodes[:count], scratch.array("numbers", np.int32, size), node_of)
    records = scratch.array("node records", NODE, count)[:count]
    _describe_nodes(framed, nodes, records)

    saddles, found = _choose_edges(tile.steps, node_of, points[:saddles], forks)
    points = sorted_vertices(scratch, tile, framed.keys, points[:saddles])
    edges = scratch.array("edges", EDGE, found)[:found]
    _list_edges(framed, node_of, points, forks, edges)
    return TileGraph(Graph(records, edges), node_of, functools.partial(_below, tile.steps, ways))


def _below(steps: Array, ways: Array) -> Array:
    """Return the index to which each point's way down leads. That of a missing point is void."""
    return np.arange(len(ways), dtype=np.int32) + painted(ways & SLOT, steps.astype(np.int32))


@kernel
def _follow_ways(
    steps: Array, ways: Array, node_of: Array, nodes: Array, saddles: Array
) -> tuple[int, int]:
    """Write into `node_of` the index of the point at which each point's way down ends.

    List the points that are nodes in `nodes`, from entry 1 on, and the points that have forks in
    `saddles`. Return the number of nodes, with node 0, and the number of saddles.

    Passes of pointer jumping first shorten most ways to one step, without a branch that the
    processor could guess wrong.
    """
    count, found, last = 1, 0, len(ways) - 1
    for i in range(last + 1):
        node_of[i] = 0 if ways[i] == MISSING else i + steps[unsigned(ways[i] & SLOT)]
    for _ in range(_PASSES):
        jump_pointers(node_of, last + 1)
    for i in range(last + 1):
        if node_of[unsigned(node_of[i])] != node_of[i]:
            node_of[i] = root_of(node_of, i)
        if ways[i] >= STAY:
            saddles[unsigned(found)], nodes[unsigned(count)] = i, i
            found += ways[i] >= HAS_FORKS
            count += ways[i] & SLOT == STAY
    return count, found


@kernel
def _number_nodes(points: Array, numbers: Array, node_of: Array) -> None:
    """Replace each index in `node_of` by the position of that point in the list `points`.

    `numbers` is working space. Index 0 lies in the border, and stands for all missing points.
    """
    numbers[0] = 0
    for node in range(1, len(points)):
        numbers[unsigned(points[node])] = node
    for i in range(len(node_of)):
        node_of[i] = numbers[unsigned(node_of[i])]


@kernel
def _describe_nodes(framed: Framed, points: Array, nodes: Array) -> None:
    """Write a NODE record into `nodes` for each of the `points`. Node 0 is in no region."""
    tile = framed.tile
    start_node(nodes[0], NONE, 0)
    nodes[0]["label"] = NO_REGION
    for i in range(1, len(nodes)):
        balance = balance_of(tile, faces_of_point(tile, wide(points[i])))
        start_node(nodes[i], vertex_id(tile, wide(points[i])), balance)


@kernel
def _choose_edges(steps: Array, node_of: Array, points: Array, forks: Array) -> tuple[int, int]:
    """Keep in `forks` only those that lead to another node than their point's: these are edges.

    The points that keep any are moved to the start of `points`. Return the number of those points,
    and the number of edges.
    """
    kept = edges = 0
    for point in points:
        slots, chosen = wide(forks[unsigned(point)]), 0
        while slots:
            slot, slots = bits.first(slots), bits.without_first(slots)
            is_edge = node_of[unsigned(point + steps[unsigned(slot)])] != node_of[unsigned(point)]
            chosen, edges = chosen | wide(is_edge) << slot, edges + is_edge
        points[unsigned(kept)], forks[unsigned(point)] = point, chosen
        kept += chosen != 0
    return kept, edges


@kernel
def _list_edges(framed: Framed, node_of: Array, points: Array, forks: Array, edges: Array) -> None:
    """Write an EDGE record into `edges` for each fork of the `points`.

    The points must be in the order of (key, id). The edges are then sorted by their higher ends,
    and next by their lower ends.
    """
    tile, keys, found = framed.tile, framed.keys, 0
    for i in range(len(points)):
        point, ahead = points[i], points[min(i + _AHEAD, len(points) - 1)]
        prefetch(forks, ahead)
        prefetch(node_of, ahead)
        prefetch(keys, ahead)
        prefetch(framed.values, ahead)
        slots, its_id = wide(forks[unsigned(point)]), vertex_id(tile, point)
        while slots:
            slot = lowest_of(tile, keys, point, slots)
            edge, other = edges[unsigned(found)], point + tile.steps[slot]
            edge["key"], edge["id"] = keys[unsigned(point)], its_id
            edge["low_key"], edge["low_id"] = keys[unsigned(other)], vertex_id(tile, other)
            edge["value"] = framed.values[unsigned(point)]
            edge["nodes"][0], edge["nodes"][1] = node_of[unsigned(point)], node_of[unsigned(other)]
            slots, found = slots ^ 1 << slot, found + 1
