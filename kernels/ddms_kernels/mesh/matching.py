"""The matching of the cells within one lower star, after Robins et al.

The vertex is matched with its steepest edge. In a volume, the other edges are matched with the
faces that form a spanning tree of the lower link. The top cells are then *peeled* off: a top cell
with exactly one free (unmatched) facet is matched with that facet.

Two cells are only matched if the same tiles have both. A cell is in every tile that one of its
cofaces is in, so it is enough to compare their numbers of tiles.
"""

from typing import Any

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.links import CRITICAL, FREE, MATCHED, WITHIN, Link, cell_in, role_in
from ddms_kernels.pairing.complex import NONE

OWN_EDGE = -1  # This `parent` marks the edge that is matched with its own higher vertex.

# An edge that is matched with a face has a *parent* in the spanning tree: the other edge of that
# face at the same vertex. `parent` says how many records earlier the parent comes, and `ring` is
# where the face starts in `Shapes.rings`, or NONE for a triangle. For a critical edge, `gradient`
# sets `parent` to the edge's own code.
TREE_EDGE = np.dtype([(n, np.int32) for n in ("lower_end", "parent", "ring")], align=True)


@inline
def match_vertex(vertex: int, tiles: int, edges: Array) -> int:
    """Match a vertex with its steepest edge, among those that all its `tiles` tiles have.

    Returns the index of that edge in `edges`, or NONE if there is none and the vertex is a minimum.
    """
    best, lowest = NONE, vertex
    for edge in range(len(edges)):
        end = wide(edges[edge]["ends"][0]) if edges[edge]["tiles"] == tiles else vertex
        best, lowest = edge if end < lowest else best, min(end, lowest)
    if best != NONE:
        edges[unsigned(best)]["state"] = MATCHED
    return best


@inline
def span_link(link: Link, edges: int, root: int, tree: Array) -> int:
    """Match edges with faces along a spanning forest of the link, and return the number of pairs.

    The search is breadth first. It starts at `root`, the edge that is matched with the vertex,
    unless that is NONE. `tree` receives a TREE_EDGE record for each of the link's `edges` edges, in
    the order of the search.
    """
    queued = unseen = roots = 0
    for done in range(edges):
        if done == queued:  # A new tree begins. Any root but the vertex's own edge stays critical.
            while root == NONE or link.edges[unsigned(root)]["index"] != NONE:
                root, unseen = unseen, unseen + 1
            link.queue[done], link.edges[unsigned(root)]["index"] = root, done
            tree[done]["parent"], queued, roots = OWN_EDGE, queued + 1, roots + 1
        here = link.edges[unsigned(link.queue[done])]
        tree[done]["lower_end"], at = here["ends"][0], wide(here["next"][0])
        while at != NONE:
            face = link.faces[unsigned(at >> 1)]
            other, at = face["ends"][unsigned(~at & 1)], wide(face["next"][unsigned(at & 1)])
            edge, entry = link.edges[unsigned(other)], tree[unsigned(queued)]
            is_new = wide((edge["index"] == NONE) & (edge["tiles"] == face["tiles"]))
            link.queue[unsigned(queued)] = other
            entry["parent"], entry["ring"] = queued - done, face["ring"]
            edge["index"] += is_new * (queued - NONE)
            edge["state"] |= is_new * MATCHED
            face["state"] |= is_new * MATCHED
            queued += is_new
    return edges - roots


@inline
def match_tops(cells: Array, facets: Array, tops: Array, waiting: Array) -> tuple[int, bool]:
    """Match the top cells of a lower star with its free facets, by peeling.

    Returns the number of pairs, and whether a facet suggests that a cell is a duplicate. `tops`
    holds the origins of the star's top cells, and `waiting` is room for an index for each facet.

    In `cells`, each top cell keeps the count of its free facets and the XOR of their indices, which
    is the index of the last one once only one is left. When peeling stalls, a free facet is
    declared critical, and peeling goes on.
    """
    count, is_suspect = 0, False
    for number in range(len(facets)):
        facet = facets[number]
        one, other = cells[cell_in(facet["sides"][0])], cells[cell_in(facet["sides"][1])]
        is_odd = facet["cofaces"] + (one["signature"] == other["signature"]) > 2
        is_suspect |= is_odd
        waiting[unsigned(count)] = number
        count += (facet["state"] == FREE) & (facet["tiles"] == 1) & (not is_odd)
    for number in waiting[:count]:
        _offer(cells, facets[unsigned(number)], wide(number), 1)
    matched = 0
    for origin in tops:
        matched += _peel(cells, facets, wide(origin))
    for number in waiting[: count if matched < count else 0]:
        facet = facets[unsigned(number)]
        if facet["state"] == FREE:
            facet["state"] = CRITICAL
            _offer(cells, facet, wide(number), -1)
            for side in range(2):
                matched += _peel(cells, facets, wide(facet["sides"][side]))
    return matched, is_suspect


@inline
def _offer(cells: Array, facet: Any, number: int, change: int) -> None:
    """Add the free facet `number` to its cofaces in this star, or remove it if `change` is -1."""
    for side in range(2):
        top = cells[cell_in(facet["sides"][side])]
        is_within = role_in(facet["sides"][side]) == WITHIN
        top["free"] += change * is_within
        top["facets"] ^= number * is_within


@inline
def _peel(cells: Array, facets: Array, origin: int) -> int:
    """Match a top cell that has one free facet, then the cell beyond that facet, and so on.

    Returns the number of cells that were matched. The field `next` of each receives the origin of
    the cell beyond.
    """
    matched = 0
    while (role_in(origin) == WITHIN) & (cells[cell_in(origin)]["free"] == 1):
        top = cells[cell_in(origin)]
        number = wide(top["facets"])
        facet = facets[unsigned(number)]
        facet["state"], matched = MATCHED, matched + 1
        _offer(cells, facet, number, -1)
        top["next"] = origin = origin ^ facet["sides"][0] ^ facet["sides"][1]
    return matched
