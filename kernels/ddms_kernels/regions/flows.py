"""The paths from some points to their markers, found as flows through the spanning forest.

Each *source* sends one unit of flow to its marker. An edge lies on a path if it carries any flow,
and the sign gives its direction. Flows add up, so a tile can send its units to the shared nodes on
which they hang, before it knows where those lead. The union above it later says what each open edge
carries, and a detour to a shared node and back cancels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import kernel
from ddms_kernels.regions.graph import TileGraph

# These are the columns of a row that describes an edge: its two nodes, and its number in its graph.
FROM, TO, NUMBER = range(3)


class Forest(NamedTuple):
    """The edges that a flood has taken. Flow from FROM to TO counts as positive."""

    # [edge] -> (FROM, TO, NUMBER), towards the roots and with the leaves first. The number of an
    # edge that has been turned round is stored as its complement, `~number`.
    hanging: Array
    open: Array  # [edge of the open part] -> (FROM, TO, NUMBER), as the graph had it
    nodes: int
    edges: int


def hanging_forest(taken: Array, is_root: Array) -> Array:
    """Return the `taken` edges, as `Forest.hanging` has them. No tree has two roots.

    A tree without a root is left with its last node as one.
    """
    hanging, degrees = np.empty_like(taken), np.where(is_root, 2**30, 0).astype(np.int32)
    _peel_leaves(taken, degrees, np.zeros(len(is_root), np.int32), hanging)
    return hanging


@kernel
def _peel_leaves(taken: Array, degrees: Array, incident: Array, hanging: Array) -> None:
    """Remove leaves until only the roots are left, and list each leaf's edge in `hanging`.

    `incident` holds the XOR of a node's edges, which for a leaf is its only edge.
    """
    for edge in range(len(taken)):
        for side in FROM, TO:
            degrees[unsigned(taken[edge, side])] += 1
            incident[unsigned(taken[edge, side])] ^= edge
    count = 0
    for start in range(len(degrees)):
        leaf = start
        while degrees[unsigned(leaf)] == 1:
            edge = unsigned(incident[unsigned(leaf)])
            other, number = wide(taken[edge, FROM] + taken[edge, TO]) - leaf, taken[edge, NUMBER]
            hanging[count, FROM], hanging[count, TO] = leaf, other
            hanging[count, NUMBER] = number if taken[edge, FROM] == leaf else ~number
            degrees[unsigned(leaf)], count = 0, count + 1
            degrees[unsigned(other)] -= 1
            incident[unsigned(other)] ^= edge
            leaf = other


def renumbered(forest: Forest, numbers: Array) -> Forest:
    """Give each edge `e` of the forest the number `numbers[e]`, in place, and return the forest."""
    for rows in forest.hanging, forest.open:
        turned = rows[:, NUMBER] >> 31  # XOR with this takes the complement of a turned edge.
        rows[:, NUMBER] = numbers[rows[:, NUMBER] ^ turned] ^ turned
    return forest


def open_loads(forest: Forest, loads: Array, targets: Array, count: int) -> Array:
    """Return the units that reach each of the `count` open nodes. `loads` is overwritten.

    `targets` is as in the flood's spills, where the open nodes have their own numbers.
    """
    _push_to_roots(forest.hanging, loads, np.empty(forest.edges, np.int64))
    loaded, found = np.flatnonzero((loads != 0) & (targets < count)), np.zeros(count, np.int64)
    found[targets[loaded]] = loads[loaded]
    return found


def flows_in(forest: Forest, loads: Array, open_flows: Array | None = None) -> Array:
    """Return the flow on each edge of the graph, given the units that start at each node.

    `open_flows` has the flows on the open edges, if those are known. `loads` is overwritten: each
    root ends up with the units that reach it, and every other node with none.
    """
    flows = np.zeros(forest.edges, np.int64)
    if open_flows is not None:
        first, second, numbers = forest.open[open_flows != 0].T
        flows[numbers] = carried = open_flows[open_flows != 0].astype(np.int64)
        np.subtract.at(loads, first, carried)
        np.add.at(loads, second, carried)
    _push_to_roots(forest.hanging, loads, flows)
    return flows


@kernel
def _push_to_roots(hanging: Array, loads: Array, flows: Array) -> None:
    for i in range(len(hanging)):
        leaf, number = unsigned(hanging[i, FROM]), wide(hanging[i, NUMBER])
        units, loads[leaf] = loads[leaf], 0
        if units == 0:
            continue
        loads[unsigned(hanging[i, TO])] += units
        if number < 0:
            number, units = ~number, -units
        flows[number] = units


def steps_of_paths(
    tile: TileGraph, flows: Array, sources: Array, indices_of: Callable[[Array], Array]
) -> Array:
    """Return the steps of the paths within a tile, as rows of a point's index and the next one's.

    `flows` has the flow on each edge of the tile's graph, and `sources` the indices of the tile's
    sources. `indices_of` gives the indices of point ids.
    """
    edges, below = np.flatnonzero(flows), tile.below()
    high, low = (indices_of(tile.graph.edges[name][edges]) for name in ("id", "low_id"))
    units = np.concatenate([np.ones(len(sources), np.int64), -flows[edges], flows[edges]])
    passed, carried = _descents(below, np.concatenate([sources, high, low]), units)
    steps = np.column_stack([np.append(high, passed), np.append(low, below[passed])])
    return np.where(np.append(flows[edges], carried)[:, None] > 0, steps, steps[:, ::-1])


def _descents(below: Array, starts: Array, units: Array) -> tuple[Array, Array]:
    """Let units run down the steepest ways of a tile, from the points `starts` to the nodes.

    `below` has each point's next point down, which for a node is itself. Returns the points whose
    step down carries any flow, and those flows.
    """
    loads, waiting = np.zeros(len(below), np.int64), np.zeros(len(below), np.int32)
    passed = np.empty(len(below), np.int64)
    passed = passed[: _run_down(below, starts, units, loads, waiting, passed)]
    return passed, loads[passed]


@kernel
def _run_down(
    below: Array, starts: Array, units: Array, loads: Array, waiting: Array, passed: Array
) -> int:
    """List in `passed` the points whose step down carries flow, and return their number.

    `waiting` counts the starts and the steps from which a point still expects units. So each point
    is passed once, however many ways run through it.
    """
    for i in range(len(starts)):
        point = wide(starts[i])
        loads[point] += units[i]
        waiting[point] += 1
        while waiting[point] == 1 and below[point] != point:
            point = wide(below[point])
            waiting[point] += 1
    count = 0
    for start in starts:
        point = wide(start)
        waiting[point] -= 1
        while waiting[point] == 0 and below[point] != point:
            passed[count] = point
            count += loads[point] != 0
            loads[below[point]] += loads[point]
            point = wide(below[point])
            waiting[point] -= 1
    return count


def walks(following: Array, starts: Array) -> tuple[Array, Array]:
    """Return the length of the path from each start, and the nodes of all paths end to end.

    `following` has each node's next node. A path ends at a node that follows itself.
    """
    lengths = np.empty(len(starts), np.int64)
    _walk(following, starts, lengths, np.empty(0, np.int64))
    nodes = np.empty(lengths.sum(), np.int64)
    _walk(following, starts, lengths, nodes)
    return lengths, nodes


@kernel
def _walk(following: Array, starts: Array, lengths: Array, nodes: Array) -> None:
    """Write each path's length, and as many of the paths' nodes as `nodes` has room for."""
    count = 0
    for i in range(len(starts)):
        node, first = wide(starts[i]), count
        while True:
            if count < len(nodes):
                nodes[count] = node
            count += 1
            if following[unsigned(node)] == node:
                break
            node = wide(following[unsigned(node)])
        lengths[i] = count - first
