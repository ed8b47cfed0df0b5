"""Kruskal's algorithm on a part of the domain, whose shared nodes may belong to any basin.

It builds that part's share of the minimum spanning forest rooted at the markers. The markers and
the nodes that other tiles share are *roots*. The other nodes merge into *lakes*, and a lake
*spills* to the first root that it meets, which is its *outlet*. No edge elsewhere can change that.

Of the edges between roots, a spanning forest stays open for the next union. An edge that would
connect two markers is dropped, and ends the cores of both. Of such edges, a spanning forest of the
markers is reported as *joins*, from which the merge tree follows.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, joined_records
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.merging import is_before
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.flows import FROM, NUMBER, TO, Forest, hanging_forest
from ddms_kernels.regions.graph import (
    EARLIEST,
    EDGE,
    JOIN,
    LATEST,
    NO_REGION,
    NODE,
    OUTCOME,
    UNMARKED,
    Answers,
    Graph,
)
from ddms_kernels.scratch import Scratch
from ddms_kernels.union_find import root_of

_EDGE_ROW = np.dtype((np.int32, 3))


class Spills(NamedTuple):
    """The recipe by which the outcomes of a graph's nodes follow from those of its open part.

    A *target* is an index into the nodes of the open part, followed by the records of `closed`.
    """

    targets: Array  # [node] -> the target whose outcome it shares
    # The first of these OUTCOME records is for the nodes that no marker can reach. Then come the
    # markers that are not open, and then the lakes. A lake has only its level so far.
    closed: Array
    outlets: Array  # [lake] -> the target that it spills to


class Flooded(NamedTuple):
    """The result of flooding a graph."""

    spills: Spills
    part: Graph  # This is the open part.
    joins: Array  # These JOIN records lie in the scratch.
    forest: Forest | None  # These are the edges that were taken, if they were asked for.


class _Taken(NamedTuple):
    """The lists of edges that Kruskal's algorithm makes. The first two have rows as `Forest`."""

    hanging: Array  # These edges unite lakes, or let one spill.
    open: Array
    joins: Array


class _Forest(NamedTuple):
    """The state of Kruskal's algorithm: union-finds of the lakes, the roots and the markers."""

    lake: Array  # [node] -> its parent in the union-find of the lakes
    outlet: Array  # [a lake's representative] -> the root that it spills to, or NONE so far
    rim: Array  # [a lake's representative] -> the edge over which it spills
    group: Array  # [root] -> its parent in the union-find of the roots, whose sets are groups
    marker: Array  # [a group's representative] -> the group's marker, or NONE
    joined: Array  # [marker] -> its parent in the union-find of the markers
    is_open: Array  # [node] -> whether it belongs to the open part


def _new_forest(size: int) -> _Forest:
    return _Forest(*np.empty((7, size), np.int32))


def flood(scratch: Scratch, graph: Graph, keeps_forest: bool = False) -> Flooded:
    """Run Kruskal's algorithm on a graph, whose nodes and edges are overwritten."""
    forest, size = scratch.get(_new_forest, len(graph.nodes)), len(graph.nodes)
    of_lakes, of_roots = (scratch.array(name, _EDGE_ROW, size) for name in ("hanging", "open"))
    taken = _Taken(of_lakes, of_roots, scratch.array("joins", JOIN, size))
    nodes, hanging, edges, joins = _take_edges(graph, forest, taken)
    part = Graph(np.empty(nodes, NODE), np.empty(edges, EDGE))
    closed, outlets = (
        scratch.array("closed", OUTCOME, size + 1),
        scratch.array("outlets", "i4", size),
    )
    spills = Spills(np.empty(size, np.int32), closed, outlets)
    markers, lakes = _split(graph, forest, taken.open, spills, part)
    spills = Spills(spills.targets, closed[: markers + lakes].copy(), outlets[:lakes].copy())
    kept = None
    if keeps_forest:
        is_root = (graph.nodes["label"] != UNMARKED) | (graph.nodes["balance"] != 0)
        lakes_edges = hanging_forest(taken.hanging[:hanging], is_root)
        kept = Forest(lakes_edges, taken.open[:edges].copy(), size, len(graph.edges))
    return Flooded(spills, part, taken.joins[:joins], kept)


def answers_from(spills: Spills, of_open_part: Answers) -> Answers:
    """Return the outcomes of all of a flooded graph's nodes, given those of its open nodes."""
    known, rows = of_open_part
    outcomes = joined_records([known, spills.closed])
    rows = np.concatenate([rows, np.arange(len(known), len(outcomes), dtype=np.int32)])
    _fill_lakes(outcomes, rows, spills.outlets)
    return Answers(outcomes, rows.take(spills.targets))


@kernel
def _take_edges(graph: Graph, forest: _Forest, taken: _Taken) -> tuple[int, int, int, int]:
    """Process the edges in order. Return the number of open nodes, and the lengths of `taken`.

    This fills `forest` and `taken`. In the graph, the ends of an edge between two outlets become
    those outlets, and the markers get their meeting points.
    """
    nodes, edges = graph
    for i in range(len(nodes)):
        is_marker, is_shared = nodes[i]["label"] != UNMARKED, nodes[i]["balance"] != 0
        forest.lake[i] = forest.group[i] = forest.joined[i] = i
        forest.outlet[i] = i if is_marker or is_shared else NONE
        forest.marker[i], forest.rim[i] = i if is_marker else NONE, NONE
        forest.is_open[i] = is_shared
    hanging = kept = joins = 0
    for i in range(len(edges)):
        ends = edges[i]["nodes"]
        one, other = root_of(forest.lake, wide(ends[0])), root_of(forest.lake, wide(ends[1]))
        if forest.outlet[unsigned(other)] == NONE:
            one, other = other, one
        outlet = forest.outlet[unsigned(other)]
        if forest.outlet[unsigned(one)] == NONE:
            _note_edge(taken.hanging, hanging, ends, i)
            hanging += one != other
            if outlet == NONE:
                forest.lake[unsigned(max(one, other))] = min(one, other)
            else:
                forest.outlet[unsigned(one)], forest.rim[unsigned(one)] = outlet, i
            continue
        _note_edge(taken.open, kept, ends, i)
        ends[0], ends[1] = forest.outlet[unsigned(one)], outlet
        one, other = root_of(forest.group, wide(ends[0])), root_of(forest.group, wide(ends[1]))
        if one == other:
            continue
        markers = wide(forest.marker[unsigned(one)]), wide(forest.marker[unsigned(other)])
        if min(markers) != NONE:
            joins += _join_markers(nodes, forest, edges[i], markers, taken.joins[unsigned(joins)])
        else:
            forest.group[unsigned(max(one, other))] = min(one, other)
            forest.marker[unsigned(min(one, other))] = max(markers)
            forest.is_open[unsigned(ends[0])] = forest.is_open[unsigned(ends[1])] = True
            kept += 1
    open_nodes = 0
    for i in range(len(nodes)):
        open_nodes += forest.is_open[i]
    return open_nodes, hanging, kept, joins


@inline
def _note_edge(rows: Array, count: int, ends: Array, number: int) -> None:
    """Write an edge into the row after the first `count`. The caller counts it if it stays."""
    row = unsigned(count)
    rows[row, FROM], rows[row, TO], rows[row, NUMBER] = ends[0], ends[1], number


@inline
def _join_markers(
    nodes: Array, forest: _Forest, edge: Any, markers: tuple[int, int], join: Any
) -> bool:
    """Return whether this edge is the first to connect two markers, and if so write its `join`.

    A marker's first join is also its meeting point.
    """
    one, other = root_of(forest.joined, markers[0]), root_of(forest.joined, markers[1])
    if one == other:
        return False
    forest.joined[unsigned(max(one, other))] = min(one, other)
    join["key"], join["id"] = edge["key"], edge["id"]
    join["low_key"], join["low_id"] = edge["low_key"], edge["low_id"]
    for side in range(2):
        marker = nodes[unsigned(markers[side])]
        end_core(marker, edge["key"], edge["id"])
        join["labels"][side] = marker["label"]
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

    Returns the number of records in `spills.closed` before the lakes, and the number of lakes.
    Overwrites `forest.marker`.
    """
    (nodes, edges), (targets, closed, outlets) = graph, spills
    first_closed, opened, markers, lakes = len(part.nodes), 0, 1, 0
    nowhere = closed[0]
    nowhere["label"], nowhere["meeting_key"], nowhere["meeting_id"] = NO_REGION, LATEST, LATEST
    nowhere["key"] = nowhere["id"] = nowhere["value"] = EARLIEST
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
        part.edges[i] = edges[kept[i, NUMBER]]
        ends = part.edges[i]["nodes"]
        ends[0], ends[1] = targets[ends[0]], targets[ends[1]]
    for i in range(len(nodes)):
        if targets[i] != NONE:
            continue
        lake = root_of(forest.lake, i)
        if forest.outlet[lake] == NONE:  # The lake is a whole component without a marker.
            targets[i] = first_closed
            continue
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
