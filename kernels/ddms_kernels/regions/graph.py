"""The graph of a tile or of a union of tiles, and what is found out about its nodes.

A point whose steepest way down stays in the tile has the basin of the point below it. So only the
minima and the points that other tiles share are *nodes*, and an edge stands between the two nodes
that its ends run down to.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline

UNMARKED, NO_REGION = -1, 0  # Labels. Missing points all go to a tile's node 0, of no region.
EARLIEST, LATEST = -(2**63), 2**63 - 1  # As a key and as an id.

_MEETING = [("meeting_key", np.int64), ("meeting_id", np.int64)]  # The point where a core ends.
_POINT = [("key", np.int64), ("id", np.int64), ("value", np.int64)]

NODE = np.dtype(
    [
        ("id", np.int64),
        ("label", np.int64),
        *_MEETING,  # Of a marker: the earliest that is known so far.
        ("balance", np.int64),  # As of a cell: it sums to 0 over all the tiles that have the node.
    ],
    align=True,
)
# An edge has the point at its higher end, the order of its lower end, and the nodes of both.
EDGE = np.dtype(
    [*_POINT, ("low_key", np.int64), ("low_id", np.int64), ("nodes", np.int32, 2)], align=True
)
# Where a node ends up: its basin, where the core of that ends, and the level of its lake, if any.
OUTCOME = np.dtype([("label", np.int64), *_MEETING, *_POINT], align=True)


class Graph(NamedTuple):
    nodes: Array  # Of NODE.
    edges: Array  # Of EDGE, in order.


class Answers(NamedTuple):
    """The outcomes of some nodes. Most nodes share theirs with many others."""

    outcomes: Array  # Of OUTCOME.
    rows: Array  # [node] -> its outcome


@inline
def start_node(node: Any, point: int, balance: int) -> None:
    node["id"], node["balance"], node["label"] = point, balance, UNMARKED
    node["meeting_key"] = node["meeting_id"] = LATEST
