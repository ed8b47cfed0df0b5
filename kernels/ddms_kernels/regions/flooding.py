"""Kruskal's algorithm on a part of the domain, whose shared nodes may belong to any basin.

It builds that part's share of the minimum spanning forest rooted at the markers. The markers and
the nodes that other tiles share are *roots*. The other nodes merge into *lakes*, and a lake
*spills* to the first root that it meets, which is its *outlet*. No edge elsewhere can change that.

Of the edges between roots, a spanning forest stays open for the next union. An edge that would
connect two markers is dropped, and ends the cores of both.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, joined_records
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.merging import is_before
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.graph import (
    EARLIEST,
    EDGE,
    NODE,
    OUTCOME,
    UNMARKED,
    Answers,
    Graph,
)
from ddms_kernels.scratch import Scratch
from ddms_kernels.union_find import root_of


class Spills(NamedTuple):
    """The recipe by which the outcomes of a graph's nodes follow from those of its open part.

    A *target* is an index into the nodes of the open part, followed by the records of `closed`.
    """

    targets: Array  # [node] -> the target whose outcome it shares
    # These OUTCOME records are for the markers that are not open, and then for the lakes. A lake
    # has only its level so far.
    closed: Array
    outlets: Array  # [lake] -> the target that it spills to


class _Forest(NamedTuple):
    """The state of Kruskal's algorithm: a union-find of the lakes, and one of the roots."""

    lake: Array  # [node] -> its parent in the union-find of the lakes
    outlet: Array  # [a lake's representative] -> the root that it spills to, or NONE so far
    rim: Array  # [a lake's representative] -> the edge over which it spills
    group: Array  # [root] -> its parent in the union-find of the roots, whose sets are groups
    marker: Array  # [a group's representative] -> the group's marker, or NONE
    is_open: Array  # [node] -> whether it belongs to the open part


def _new_forest(size: int) -> _Forest:
    return _Forest(*np.empty((6, size), np.int32))


def flood(scratch: Scratch, graph: Graph) -> tuple[Spills, Graph]:
    """Run Kruskal's algorithm on a graph, and return its spills and its open part.

    The graph's nodes and edges are overwritten. The results do not lie in the scratch.
    """
    forest, size = scratch.get(_new_forest, len(graph.nodes)), len(graph.nodes)
    kept = scratch.array("kept edges", np.int32, size)
    nodes, edges = _take_edges(graph, forest, kept)
    part = Graph(np.empty(nodes, NODE), np.empty(edges, EDGE))
    closed, outlets = scratch.array("closed", OUTCOME, size), scratch.array("outlets", "i4", size)
    spills = Spills(np.empty(size, np.int32), closed, outlets)
    markers, lakes = _split(graph, forest, kept, spills, part)
    return Spills(spills.targets, closed[: markers + lakes].copy(), outlets[:lakes].copy()), part


def answers_from(spills: Spills, of_open_part: Answers) -> Answers:
    """Return the outcomes of all of a flooded graph's nodes, given those of its open nodes."""
    known, rows = of_open_part
    outcomes = joined_records([known, spills.closed])
    rows = np.concatenate([rows, np.arange(len(known), len(outcomes), dtype=np.int32)])
    _fill_lakes(outcomes, rows, spills.outlets)
    return Answers(outcomes, rows.take(spills.targets))


@kernel
def _take_edges(graph: Graph, forest: _Forest, kept: Array) -> tuple[int, int]:
    """Process the edges in order, and return the numbers of nodes and of edges that stay open.

    This fills `forest`, and writes the indices of the open edges to `kept`. In the graph, the ends
    of an edge between two outlets become those outlets, and the markers get their meeting points.
    """
    nodes, edges = graph
    for i in range(len(nodes)):
        is_marker, is_shared = nodes[i]["label"] != UNMARKED, nodes[i]["balance"] != 0
        forest.lake[i] = forest.group[i] = i
        forest.outlet[i] = i if is_marker or is_shared else NONE
        forest.marker[i], forest.rim[i] = i if is_marker else NONE, NONE
        forest.is_open[i] = is_shared
    count = 0
    for i in range(len(edges)):
        ends = edges[i]["nodes"]
        one, other = root_of(forest.lake, wide(ends[0])), root_of(forest.lake, wide(ends[1]))
        if forest.outlet[unsigned(other)] == NONE:
            one, other = other, one
        outlet = forest.outlet[unsigned(other)]
        if outlet == NONE:
            forest.lake[unsigned(max(one, other))] = min(one, other)
        elif forest.outlet[unsigned(one)] == NONE:
            forest.outlet[unsigned(one)], forest.rim[unsigned(one)] = outlet, i
        else:
            ends[0], ends[1], kept[count] = forest.outlet[unsigned(one)], outlet, i
            count += _join_roots(nodes, forest, edges[i])
    open_nodes = 0
    for i in range(len(nodes)):
        open_nodes += forest.is_open[i]
    return open_nodes, count


@inline
def _join_roots(nodes: Array, forest: _Forest, edge: Any) -> bool:
    """Unite the groups at the ends of an edge between roots, and return whether it stays open.

    The edge is dropped if it closes a cycle, or if both groups have a marker. In the second case it
    is a meeting point of both markers.
    """
    a, b = wide(edge["nodes"][0]), wide(edge["nodes"][1])
    one, other = root_of(forest.group, a), root_of(forest.group, b)
    if one == other:
        return False
    markers = forest.marker[unsigned(one)], forest.marker[unsigned(other)]
    if min(markers) != NONE:
        for marker in markers:
            end_core(nodes[unsigned(marker)], edge["key"], edge["id"])
        return False
    forest.group[unsigned(max(one, other))] = min(one, other)
    forest.marker[unsigned(min(one, other))] = max(markers)
    forest.is_open[unsigned(a)] = forest.is_open[unsigned(b)] = True
    return True


@inline
def end_core(marker: Any, key: int, point: int) -> None:
    """Make (key, point) the meeting point of a marker's record, unless that has an earlier one."""
    if is_before(key, point, marker["meeting_key"], marker["meeting_id"]):
        marker["meeting_key"], marker["meeting_id"] = key, point


@kernel
def _split(
    graph: Graph, forest: _Forest, kept: Array, spills: Spills, part: Graph
) -> tuple[int, int]:
    """Write the open part to `part` and the rest to `spills`, once all edges have been taken.

    Returns the numbers of markers and of lakes in `spills.closed`. Overwrites `forest.marker`.
    """
    (nodes, edges), (targets, closed, outlets) = graph, spills
    first_closed, opened, markers, lakes = len(part.nodes), 0, 0, 0
    for i in range(len(nodes)):
        node, targets[i] = nodes[i], NONE
        if forest.is_open[i]:
            part.nodes[opened], targets[i] = node, opened
            opened += 1
        elif node["label"] != UNMARKED:
            outcome, targets[i] = closed[markers], first_closed + markers
            _copy_basin(node, outcome)
            outcome["key"] = outcome["id"] = outcome["value"] = EARLIEST
            markers += 1
    for i in range(len(part.edges)):
        part.edges[i] = edges[kept[i]]
        ends = part.edges[i]["nodes"]
        ends[0], ends[1] = targets[ends[0]], targets[ends[1]]
    for i in range(len(nodes)):
        if targets[i] != NONE:
            continue
        lake = root_of(forest.lake, i)
        rim, outlet = edges[forest.rim[lake]], targets[forest.outlet[lake]]
        if rim["id"] == nodes[i]["id"]:  # The node lies on a slope, and is its own level.
            targets[i] = outlet
            continue
        if forest.marker[lake] == NONE:  # For a lake, this entry is reused to hold its target.
            forest.marker[lake], outlets[lakes] = first_closed + markers + lakes, outlet
            _copy_level(rim, closed[markers + lakes])
            lakes += 1
        targets[i] = forest.marker[lake]
    return markers, lakes


@kernel
def _fill_lakes(outcomes: Array, rows: Array, outlets: Array) -> None:
    """Give each lake its outlet's basin, and the higher of its own level and the outlet's.

    The lakes are the last records of `outcomes`. `rows` maps a target to its row in `outcomes`.
    """
    for i in range(len(outlets)):
        lake, outlet = outcomes[len(outcomes) - len(outlets) + i], outcomes[rows[outlets[i]]]
        _copy_basin(outlet, lake)
        if is_before(lake["key"], lake["id"], outlet["key"], outlet["id"]):
            _copy_level(outlet, lake)


@inline
def _copy_basin(source: Any, outcome: Any) -> None:
    outcome["label"] = source["label"]
    outcome["meeting_key"], outcome["meeting_id"] = source["meeting_key"], source["meeting_id"]


@inline
def _copy_level(source: Any, outcome: Any) -> None:
    outcome["key"], outcome["id"], outcome["value"] = source["key"], source["id"], source["value"]
