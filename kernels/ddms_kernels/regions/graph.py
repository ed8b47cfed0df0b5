"""The graph of a tile or of a union of tiles, and the records of the results at its nodes.

A point whose path of steepest descent stays in the tile has the basin of the next point on that
path. So only the minima and the points that other tiles share are *nodes*, and every other point
*drains* to one of those. An edge of the domain becomes an edge between the nodes that its ends
drain to.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline

# These are two special labels. UNMARKED is that of a node that is no marker. NO_REGION is that of a
# tile's node 0, to which all its missing points drain.
UNMARKED, NO_REGION = -1, 0
EARLIEST, LATEST = -(2**63), 2**63 - 1  # These are the extremes of both keys and ids.

# A basin's *meeting point* is the higher end of its first edge to another basin. Its core ends
# there.
_MEETING = [("meeting_key", np.int64), ("meeting_id", np.int64)]
_POINT = [("key", np.int64), ("id", np.int64), ("value", np.int64)]

NODE = np.dtype(
    [
        ("id", np.int64),
        ("label", np.int64),
        *_MEETING,  # A marker has its earliest meeting point so far, or LATEST.
        # The balance sums to 0 over all the tiles that have the node, as a cell's does.
        ("balance", np.int64),
    ],
    align=True,
)
# An edge holds the point at its higher end, the key and id of its lower end, and both ends' nodes.
EDGE = np.dtype(
    [*_POINT, ("low_key", np.int64), ("low_id", np.int64), ("nodes", np.int32, 2)], align=True
)
# An *outcome* is the result at a node: its basin's label and meeting point, and the point that
# gives its level. That point is EARLIEST if the flood does not raise the node.
OUTCOME = np.dtype([("label", np.int64), *_MEETING, *_POINT], align=True)
# A *join* is an edge at which two markers are connected, with the labels of those markers.
JOIN = np.dtype(
    [*((name, np.int64) for name in ("key", "id", "low_key", "low_id")), ("labels", np.int64, 2)]
)
# This is a lower neighbour of the point in a given row. Its partner is the id of any neighbour in
# the same component of that point's lower link.
NEIGHBOUR = np.dtype([(name, np.int64) for name in ("row", "key", "id", "partner")])


class Graph(NamedTuple):
    """The nodes and edges of a tile, of a union, or of the open part of either."""

    nodes: Array  # [node] -> a NODE record
    edges: Array  # [edge] -> an EDGE record, in the order of (higher end, lower end)


class TileGraph(NamedTuple):
    """The graph of a tile, with the ways by which the tile's points drain to its nodes."""

    graph: Graph
    node_of: Array  # [point] -> the node that it drains to; 0 if it is missing
    # This returns each point's next point on that way, which for a node is the point itself.
    below: Callable[[], Array]


class Answers(NamedTuple):
    """The outcomes of some nodes, stored as a table because most nodes share theirs with others."""

    outcomes: Array  # [row] -> an OUTCOME record
    rows: Array  # [node] -> its row in `outcomes`


@inline
def start_node(node: Any, point: int, balance: int) -> None:
    """Initialise the NODE record of the point with this id: unmarked, with no meeting point."""
    node["id"], node["balance"], node["label"] = point, balance, UNMARKED
    node["meeting_key"] = node["meeting_id"] = LATEST
