"""The graph of a mesh's tile, from which `regions` finds the basins.

The *nodes* are the minima and the vertices that other tiles share. Every other vertex belongs to
the node that it reaches by steepest descent. An edge of the graph is an edge of the mesh whose ends
belong to different nodes.
"""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.gradient import Sharing
from ddms_kernels.mesh.stars import Stars, lower_ends
from ddms_kernels.mesh.vertices import Vertices
from ddms_kernels.pairing.complex import NONE, balance_in
from ddms_kernels.regions.graph import EDGE, NO_REGION, NODE, Graph, TileGraph, start_node
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import stable_order


def graph_of(
    scratch: Scratch, stars: Stars, sharing: Sharing, vertices: Vertices, order: Array
) -> TileGraph:
    """Return the tile's graph, whose points are the vertices.

    Missing vertices and those of the halo get node 0. `order` gives the point of each vertex. The
    graph's nodes belong to the scratch.
    """
    size = len(order)
    nodes, node_of = scratch.array("node records", NODE, size + 1), np.zeros(size, np.int32)
    ends = scratch.array("edge ends", np.dtype((np.int32, 2)), 2 * len(stars.entries))
    edge_to = np.zeros(size + 1, np.int32)
    below = np.arange(size, dtype=np.int32)
    results = nodes, node_of, below, edge_to, ends
    count, found = _descend(stars, sharing, order, vertices.ids, *results)
    ends = ends[:found].take(stable_order(*ends[:found].T), axis=0)
    edges, (high, low) = np.empty(found, EDGE), ends.T
    edges["key"], edges["id"], edges["value"] = (column.take(high) for column in vertices)
    edges["low_key"], edges["low_id"] = vertices.keys.take(low), vertices.ids.take(low)
    edges["nodes"] = node_of.take(ends)
    return TileGraph(Graph(nodes[:count], edges), node_of, lambda: below)


@kernel
def _descend(
    stars: Stars,
    sharing: Sharing,
    order: Array,
    ids: Array,
    nodes: Array,
    node_of: Array,
    below: Array,
    edge_to: Array,
    ends: Array,
) -> tuple[int, int]:
    """Find each vertex's node, and list its lowest edge down to each other node that it touches.

    Returns the numbers of nodes and of edges. The results are written to `nodes`, to `node_of`, to
    `below`, which gets the lowest neighbour of each vertex that is no node, and to `ends`, which
    gets a row of (higher vertex, lower vertex) for each edge. `edge_to` must start as zeros. For
    each node, it holds one more than the index of the last edge that was listed to that node.
    """
    start_node(nodes[0], NONE, 0)
    nodes[0]["label"], count, found = NO_REGION, 1, 0
    for vertex in range(stars.shapes.present):
        point, lowest, first = order[vertex], vertex, found
        if point >= len(sharing.tiles):
            continue
        entries = stars.entries[stars.starts[point] : stars.starts[point + 1]]
        for entry in entries:
            for end in lower_ends(stars.shapes, wide(entry)):
                lowest = lowest if end == NONE else min(lowest, end)
        if sharing.tiles[point] > 1 or lowest == vertex:
            balance = balance_in(sharing.homes[point] == sharing.tile, sharing.tiles[point])
            start_node(nodes[count], ids[vertex], balance)
            node_of[vertex], count = count, count + 1
        else:
            node_of[vertex], below[vertex] = node_of[unsigned(lowest)], lowest
        for entry in entries:
            for end in lower_ends(stars.shapes, wide(entry)):
                if end != NONE:
                    found = _offer_edge(node_of, edge_to, ends, vertex, end, first, found)
    return count, found


@inline
def _offer_edge(
    node_of: Array, edge_to: Array, ends: Array, vertex: int, end: int, first: int, found: int
) -> int:
    """List the edge from `vertex` down to `end` if it joins two nodes, and return the new count.

    `ends` has `found` rows so far, of which those from `first` on belong to this vertex. If one of
    those already leads to the same node, only the lower of the two ends is kept. Edges to node 0
    are left out.
    """
    node = node_of[unsigned(end)]
    if node == 0 or node == node_of[vertex]:
        return found
    if edge_to[node] > first:
        ends[edge_to[node] - 1, 1] = min(ends[edge_to[node] - 1, 1], end)
        return found
    ends[found, 0], ends[found, 1], edge_to[node] = vertex, end, found + 1
    return found + 1
