"""Pairing extrema with saddles: union-find within a block, then self-correction between blocks.

Everything here is in the order of the sweep (see `Slope.flip`), so a smaller simplex is older.
An *arc* says that two vertices are connected from its saddle on. Each extremum keeps at most one
arc, to an older vertex, and every other arc is in the mail. A step only ever replaces arcs by
others that connect the same vertices from the same moments on. So once the mail is empty, the arc
of each extremum holds the saddle at which it dies, in whatever order the mail was delivered.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.block import HALO, Block, code_of, index_of, mask_at, owner_of, sees, simplex_of
from ddms_kernels.directory import ABSENT, Directory, find
from ddms_kernels.jit import inline, kernel
from ddms_kernels.paths import OUTSIDE_CODE, end_code
from ddms_kernels.simplex import (
    SIMPLEX,
    Simplex,
    after_all,
    before_all,
    flipped,
    load,
    precedes,
    store,
    vertex_of,
)
from ddms_kernels.tables import Slope

ARC = np.dtype([("saddle", SIMPLEX), ("younger", SIMPLEX), ("older", SIMPLEX)], align=True)


class Graph(NamedTuple):
    """A block's part of the extremum graph."""

    slope: Slope
    memo: Array
    nodes: Directory  # Own extrema, and ghosts: the vertices of the halo where paths end.
    arcs: Array  # [node] -> its arc. The saddle is `after_all` while it has none.


@inline
def _swept(block: Block, slope: Slope, code: int) -> Simplex:
    return before_all() if code == OUTSIDE_CODE else flipped(simplex_of(block, code), slope.flip)


@inline
def _position(slope: Slope, vertex: Simplex) -> int:
    return vertex_of(vertex.name ^ slope.flip)


@inline
def _store_arc(record: Any, saddle: Simplex, younger: Simplex, older: Simplex) -> None:
    store(record["saddle"], saddle)
    store(record["younger"], younger)
    store(record["older"], older)


@inline
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def merge_locally(
    block: Block, graph: Graph, saddles: Array, ends: Array, order: Array, parents: Array
) -> None:
    """Sweep the block's own saddles (the paper's PairExtremaSaddles), dropping those of cycles."""
    arcs = graph.arcs
    for node in range(len(arcs)):
        vertex = _swept(block, graph.slope, graph.nodes.codes[node])
        _store_arc(arcs[node], after_all(), vertex, vertex)
        parents[node] = node
    for i in range(len(ends)):
        for side in range(2):
            ends[i, side] = find(graph.nodes, ends[i, side])
    for i in order:
        younger, older = _root(parents, ends[i, 0]), _root(parents, ends[i, 1])
        if younger != older:
            if precedes(load(arcs[younger]["younger"]), load(arcs[older]["younger"])):
                younger, older = older, younger
            parents[younger] = older
            store(arcs[younger]["saddle"], _swept(block, graph.slope, saddles[i]))
            store(arcs[younger]["older"], load(arcs[older]["younger"]))


@inline
def _is_in_sight(block: Block, slope: Slope, vertex: Simplex) -> bool:
    return vertex.name != before_all().name and sees(block, _position(slope, vertex))


@inline
def _representative(
    block: Block, graph: Graph, vertex: Simplex, saddle: Simplex
) -> tuple[Simplex, int]:
    """The oldest vertex that this block can connect to `vertex` before `saddle`.

    Also its node, if it is one of the block's own extrema, or else ABSENT. A ghost's arc has gone
    to its owner, but what it says stays true, and following it saves a round.
    """
    while _is_in_sight(block, graph.slope, vertex):
        index = index_of(block, _position(graph.slope, vertex))
        end = end_code(block, graph.slope, graph.memo, index)
        node = find(graph.nodes, end)
        if node == ABSENT:
            return _swept(block, graph.slope, end), ABSENT
        if not precedes(load(graph.arcs[node]["saddle"]), saddle):
            is_ghost = end == OUTSIDE_CODE or mask_at(block, vertex_of(end)) & HALO != 0
            return load(graph.arcs[node]["younger"]), ABSENT if is_ghost else node
        vertex = load(graph.arcs[node]["older"])
    return vertex, ABSENT


@inline
def _insert(block: Block, graph: Graph, arc: Any) -> bool:
    """The paper's DistributedProcessTriplet. True if `arc` now holds one for another block."""
    saddle, one, other = load(arc["saddle"]), load(arc["younger"]), load(arc["older"])
    while saddle.name != after_all().name:
        younger, node = _representative(block, graph, one, saddle)
        older, other_node = _representative(block, graph, other, saddle)
        if younger.name == older.name:
            break
        if precedes(younger, older):
            younger, older, node = older, younger, other_node
        if node == ABSENT:
            _store_arc(arc, saddle, younger, older)
            return True
        displaced, one, other = (
            load(graph.arcs[node]["saddle"]),
            load(graph.arcs[node]["older"]),
            older,
        )
        _store_arc(graph.arcs[node], saddle, younger, older)
        saddle = displaced
    return False


@kernel
def insert_arcs(block: Block, graph: Graph, mail: Array, owners: Array) -> int:
    """Take arcs in. Those that go on are moved to the front of `mail`, and counted."""
    count = 0
    for i in range(len(mail)):
        if _insert(block, graph, mail[i]):
            younger = load(mail[i]["younger"])
            owners[count] = owner_of(block.lattice, _position(graph.slope, younger))
            _store_arc(mail[count], load(mail[i]["saddle"]), younger, load(mail[i]["older"]))
            count += 1
    return count


@kernel
def strike_out(block: Block, saddles: Directory, names: Array, is_left: Array) -> None:
    """Mark the named saddles as paired."""
    for name in names:
        is_left[find(saddles, code_of(block, name))] = False
