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
# "position" is the arc's own in `Tree.paths`, and "top" that of the last arc of its heavy path.
ARC = np.dtype([(name, np.int64) for name in ("key", "id", "parent", "saddle", "position", "top")])


class Tree(NamedTuple):
    """The arcs, and their heavy-path decomposition.

    Each arc continues the path of its child with the most arcs below it. So the way from a leaf to
    its root changes paths a logarithmic number of times, and along a path a binary search serves.
    """

    arcs: Array  # [arc] -> its ARC record
    # [position] -> an arc, and that arc's key and id. Each path is listed from its leaf upwards.
    paths: Array
    keys: Array
    ids: Array


class TileArcs(NamedTuple):
    """The arcs that occur in a tile, each with a row, and the row of each point."""

    arcs: Array  # [row] -> its arc
    saddles: (
        Array  # [row] -> the index of the saddle at which it starts, or NONE if not in the tile
    )
    lasts: Array  # [row] -> for a root, the index of its last point of the sweep in the tile
    row_of: Array  # [point] -> its row


def tree_of(joins: Array, leaves: int) -> Tree:
    """Return the tree, given the sorted deaths of `leaves` markers."""
    saddles = joins["id"][np.diff(joins["id"], prepend=NONE) != 0]
    arcs = np.zeros(1 + leaves + len(saddles), ARC)
    arcs["key"] = arcs["id"] = LATEST
    arcs["saddle"] = np.append(np.full(1 + leaves, NONE, np.int64), saddles)
    _link_arcs(joins, np.arange(1 + leaves, dtype=np.int64), arcs)
    sizes, heaviest, paths = np.zeros((3, len(arcs)), np.int64)
    _find_heavy_paths(arcs, leaves, sizes, heaviest, paths)
    return Tree(arcs, paths, arcs["key"].take(paths), arcs["id"].take(paths))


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
def _find_heavy_paths(
    arcs: Array, leaves: int, sizes: Array, heaviest: Array, paths: Array
) -> None:
    """Fill in `paths`, and each arc's position and top. `sizes` and `heaviest` start as zeros."""
    for arc in range(1, len(arcs)):
        parent = arcs[arc]["parent"]
        sizes[arc] += 1
        if parent != NO_ARC:
            sizes[parent] += sizes[arc]
            if sizes[arc] > sizes[heaviest[parent]]:
                heaviest[parent] = arc
    count = 1
    for leaf in range(1, 1 + leaves):
        first, arc = count, leaf
        while True:
            paths[count], arcs[arc]["position"], count = arc, count, count + 1
            if heaviest[arcs[arc]["parent"]] != arc:
                break
            arc = arcs[arc]["parent"]
        for position in range(first, count):
            arcs[paths[position]]["top"] = count - 1


def arcs_in_tile(
    tree: Tree, answers: Answers, node_of: Array, keys: Array, ids: Array, rows: Array
) -> TileArcs:
    """Return the arc of each point of a flooded tile.

    `rows` is a buffer with an entry for each arc of the tree. It is all NONE before and after.
    """
    by_row = np.empty((3, min(len(node_of), len(tree.arcs))), np.int64)
    found = TileArcs(by_row[0], by_row[1], by_row[2], np.empty(len(node_of), np.int32))
    lowest = np.empty(len(answers.outcomes), np.int64)
    _find_lowest_arcs(tree, answers.outcomes, lowest)
    count = _find_arcs(tree, lowest.take(answers.rows), node_of, keys, ids, rows, found)
    rows[found.arcs[:count]] = NONE
    return TileArcs(found.arcs[:count], found.saddles[:count], found.lasts[:count], found.row_of)


@kernel
def _find_lowest_arcs(tree: Tree, outcomes: Array, lowest: Array) -> None:
    """For each outcome, find the arc of its level. The points above that level may lie higher."""
    for i in range(len(outcomes)):
        lowest[i] = _climb(tree, outcomes[i]["label"], outcomes[i]["key"], outcomes[i]["id"])


@kernel
def _find_arcs(
    tree: Tree,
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
        arc = unsigned(_climb(tree, lowest[unsigned(node_of[i])], key, point))
        if rows[arc] == NONE:
            rows[arc], found.arcs[count] = count, arc
            found.saddles[count], found.lasts[count] = NONE, i
            count += 1
        row = unsigned(rows[arc])
        found.row_of[i], last = row, unsigned(found.lasts[row])
        if point == tree.arcs[arc]["saddle"]:
            found.saddles[row] = i
        if tree.arcs[arc]["parent"] == NO_ARC and is_before(keys[last], ids[last], key, point):
            found.lasts[row] = i
    return count


@inline
def _climb(tree: Tree, arc: int, key: int, point: int) -> int:
    """Return the first arc from `arc` upwards that ends after the point with this key and id."""
    record = tree.arcs[unsigned(arc)]
    while not _ends_after(tree, record["top"], key, point):
        record = tree.arcs[unsigned(tree.arcs[unsigned(tree.paths[record["top"]])]["parent"])]
    position, left = record["position"], record["top"] - record["position"] + 1
    while left > 1:  # This binary search takes no branch that depends on the point.
        half = left >> 1
        position += half & wide(_ends_after(tree, position + half - 1, key, point)) - 1
        left -= half
    return wide(tree.paths[unsigned(position)])


@inline
def _ends_after(tree: Tree, position: int, key: int, point: int) -> bool:
    return bool(is_before(key, point, tree.keys[unsigned(position)], tree.ids[unsigned(position)]))
