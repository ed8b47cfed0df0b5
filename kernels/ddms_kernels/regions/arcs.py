"""The arcs of a merge tree, and the arc that each point lies on.

An *arc* runs from a marker or a saddle up to the next saddle. Arcs count from 1, and 0 is no arc.
The leaves come first, and have the labels of their markers. The other arcs follow in the order of
the saddles at which they start, so an arc's parent always has a higher number.

A point lies on the first arc, from its basin's leaf upwards, that ends after the point's level.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.merging import is_before
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.graph import LATEST, Answers
from ddms_kernels.regions.joins import ELDER, YOUNGER

NO_ARC = 0
# The key and the id are those of the saddle at which an arc ends. For a root both are LATEST.
# "saddle" is the id of the point at which the arc starts, and NONE for a leaf.
# The jump leads to an ancestor, so that any is reached in a logarithmic number of steps. It is the
# skew-binary pointer of Myers, "An applicative random-access stack".
ARC = np.dtype([(name, np.int64) for name in ("key", "id", "parent", "jump", "saddle")])


class TileArcs(NamedTuple):
    """The arcs that occur in a tile, each with a row, and the row of each point."""

    arcs: Array  # [row] -> its arc
    saddles: (
        Array  # [row] -> the index of the saddle at which it starts, or NONE if not in the tile
    )
    lasts: Array  # [row] -> the index of the last of its points in the tile, in the sweep
    row_of: Array  # [point] -> its row


def tree_of(joins: Array, leaves: int) -> Array:
    """Return an ARC record for each arc, from the sorted deaths of `leaves` markers."""
    saddles = joins["id"][np.diff(joins["id"], prepend=NONE) != 0]
    arcs = np.zeros(1 + leaves + len(saddles), ARC)
    arcs["key"] = arcs["id"] = LATEST
    arcs["saddle"] = np.append(np.full(1 + leaves, NONE, np.int64), saddles)
    _link_arcs(joins, np.arange(1 + leaves, dtype=np.int64), arcs)
    _set_jumps(arcs, np.zeros(len(arcs), np.int64))
    return arcs


@kernel
def _link_arcs(joins: Array, top: Array, arcs: Array) -> None:
    """Give each arc its parent and its end. `top` has the highest arc so far of each marker."""
    parent = len(top) - 1
    for i in range(len(joins)):
        join = joins[i]
        parent += i == 0 or join["id"] != joins[i - 1]["id"]
        for label in join["labels"]:
            if top[label] != parent:
                arc = arcs[top[label]]
                arc["key"], arc["id"], arc["parent"] = join["key"], join["id"], parent
        top[join["labels"][ELDER]] = top[join["labels"][YOUNGER]] = parent


@kernel
def _set_jumps(arcs: Array, depth: Array) -> None:
    for arc in range(len(arcs) - 1, -1, -1):
        parent = arcs[arc]["parent"]
        if parent == NO_ARC:
            arcs[arc]["jump"] = arc
            continue
        near = arcs[parent]["jump"]
        far, depth[arc] = arcs[near]["jump"], depth[parent] + 1
        arcs[arc]["jump"] = (
            far if depth[parent] - depth[near] == depth[near] - depth[far] else parent
        )


def arcs_in_tile(
    arcs: Array, answers: Answers, node_of: Array, keys: Array, ids: Array, rows: Array
) -> TileArcs:
    """Return the arc of each point of a flooded tile.

    `rows` is a buffer with an entry for each arc of the tree. It is all NONE before and after.
    """
    by_row = np.empty((3, min(len(node_of), len(arcs))), np.int64)
    found = TileArcs(by_row[0], by_row[1], by_row[2], np.empty(len(node_of), np.int32))
    lowest = np.empty(len(answers.outcomes), np.int64)
    _find_lowest_arcs(arcs, answers.outcomes, lowest)
    count = _find_arcs(arcs, lowest.take(answers.rows), node_of, keys, ids, rows, found)
    rows[found.arcs[:count]] = NONE
    return TileArcs(found.arcs[:count], found.saddles[:count], found.lasts[:count], found.row_of)


@kernel
def _find_lowest_arcs(arcs: Array, outcomes: Array, lowest: Array) -> None:
    """For each outcome, find the arc of its level. The points above that level may lie higher."""
    for i in range(len(outcomes)):
        lowest[i] = _climb(arcs, outcomes[i]["label"], outcomes[i]["key"], outcomes[i]["id"])


@kernel
def _find_arcs(
    arcs: Array,
    lowest: Array,
    node_of: Array,
    keys: Array,
    ids: Array,
    rows: Array,
    found: TileArcs,
) -> int:
    """Fill in `found`, and return its number of rows. `lowest` has the lowest arc of each node."""
    count = 0
    for i in range(len(node_of)):
        key, point = wide(keys[i]), ids[i]
        arc = unsigned(_climb(arcs, lowest[unsigned(node_of[i])], key, point))
        if rows[arc] == NONE:
            rows[arc], found.arcs[count] = count, arc
            found.saddles[count], found.lasts[count] = NONE, i
            count += 1
        row = unsigned(rows[arc])
        found.row_of[i], last = row, unsigned(found.lasts[row])
        if point == arcs[arc]["saddle"]:
            found.saddles[row] = i
        if is_before(keys[last], ids[last], key, point):
            found.lasts[row] = i
    return count


@inline
def _climb(arcs: Array, arc: int, key: int, point: int) -> int:
    """Return the first arc from `arc` upwards that ends after the point with this key and id."""
    while not _ends_after(arcs, arc, key, point):
        jump = arcs[unsigned(arc)]["jump"]
        arc = arcs[unsigned(arc)]["parent"] if _ends_after(arcs, jump, key, point) else jump
    return arc


@inline
def _ends_after(arcs: Array, arc: int, key: int, point: int) -> bool:
    return bool(is_before(key, point, arcs[unsigned(arc)]["key"], arcs[unsigned(arc)]["id"]))
