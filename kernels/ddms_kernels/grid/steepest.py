"""Moves that follow the values, for the walls of a tile in which the tables' moves stall.

A table sees only which neighbours are lower. Where a smooth structure lies in noise, it leads the
walls far along the structure, past pits that would end them at once. Here an inner vertex gets
moves of its own. They follow a spanning tree of its lower link, which grows from the lowest
neighbour and takes the lowest first.

A wall may cross any 2-cell that is lower than its own, and an edge may stand for any other that
leads into the same component of the lower link. So the persistence pairs stay the same. Vertices on
the tile's faces keep the tables' moves.
"""

import functools

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.star import Star
from ddms_kernels.grid.states import all_masks
from ddms_kernels.grid.tables import DROPPED, edges_of_faces
from ddms_kernels.jit import inline


@functools.cache
def links_of(star: Star) -> Array:
    """Return the graph of each inner state's lower link, indexed [state, edge].

    An entry holds, as bits, the edges that share a 2-cell of the lower star with that edge.
    """
    is_lower = all_masks(star)[:, None] & star.cells[2] == star.cells[2]
    links = np.zeros((len(is_lower), len(star.cells[1])), np.int16)
    for face, ends in enumerate(edges_of_faces(star).tolist()):
        for here, there in ends, ends[::-1]:
            links[is_lower[:, face], here] |= 1 << there
    return links


@inline
def steepen(keys: Array, vertex: int, steps: Array, link: Array, moves: Array) -> None:
    """Rewrite an inner vertex's `moves` in place, so that they lead towards low neighbours.

    `moves` has the low half of each edge's move, `steps` the step to each edge's far end, and
    `link` is the state's row of `links_of`. The critical edges stay the roots of their components.
    In the component of the dropped edge, the lowest edge becomes the dropped one.
    """
    reached, root = 0, -1
    for edge in range(len(moves)):
        reached |= wide(moves[edge] == edge) << edge
        root = edge if moves[edge] == DROPPED else root
    if root >= 0:
        root = _lowest(keys, vertex, steps, _component(link, root))
        moves[root] = DROPPED
        _grow(keys, vertex, steps, link, reached | 1 << root, moves)


@inline
def _component(link: Array, edge: int) -> int:
    """Return, as bits, the edges in the same component of the lower link as `edge`."""
    found = waiting = 1 << edge
    while waiting:
        new = link[unsigned(bits.first(waiting))] & ~found
        found, waiting = found | new, bits.without_first(waiting) | new
    return found


@inline
def _lowest(keys: Array, vertex: int, steps: Array, edges: int) -> int:
    """Return the edge whose far end is lowest, of a set of `edges` that is not empty."""
    best = bits.first(edges)
    least = keys[unsigned(vertex + steps[best])]
    while edges:
        edge, edges = bits.first(edges), bits.without_first(edges)
        key = keys[unsigned(vertex + steps[unsigned(edge)])]
        best, least = edge if key < least else best, min(key, least)
    return best


@inline
def _grow(keys: Array, vertex: int, steps: Array, link: Array, reached: int, row: Array) -> None:
    """Grow a spanning forest from the edges in `reached`, and write each parent into `row`.

    As in Prim's algorithm, the lowest edge beside the forest joins it next. Its parent is the
    lowest of its neighbours in the forest.
    """
    beside, roots = 0, reached
    while roots:
        beside, roots = beside | link[unsigned(bits.first(roots))], bits.without_first(roots)
    while beside & ~reached:
        edge = _lowest(keys, vertex, steps, beside & ~reached)
        row[unsigned(edge)] = _lowest(keys, vertex, steps, link[unsigned(edge)] & reached)
        reached, beside = reached | 1 << edge, beside | link[unsigned(edge)]
