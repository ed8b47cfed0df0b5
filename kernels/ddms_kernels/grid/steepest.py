"""Moves for the walls that follow the values, where those of the tables stall.

A table sees only which neighbours are lower. Where a smooth structure lies in noise, it leads the
walls far along the structure, past pits that would end them at once. Here an inner vertex gets
moves of its own, along a tree of its lower link that grows from the lowest neighbour, lowest first.

A wall may cross any 2-cell that is lower than its own, and an edge may stand for any other into the
same component of the link. So the pairs stay. Vertices on the tile's faces keep their moves.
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
    """[inner state, edge] -> the edges with which it has a 2-cell in the lower star, as bits."""
    is_lower = all_masks(star)[:, None] & star.cells[2] == star.cells[2]
    links = np.zeros((len(is_lower), len(star.cells[1])), np.int16)
    for face, ends in enumerate(edges_of_faces(star).tolist()):
        for here, there in ends, ends[::-1]:
            links[is_lower[:, face], here] |= 1 << there
    return links


@inline
def steepen(keys: Array, vertex: int, steps: Array, link: Array, moves: Array) -> None:
    """Rewrite an inner vertex's moves. Its critical edges stay the roots of their components."""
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
    found = waiting = 1 << edge
    while waiting:
        new = link[unsigned(bits.first(waiting))] & ~found
        found, waiting = found | new, bits.without_first(waiting) | new
    return found


@inline
def _lowest(keys: Array, vertex: int, steps: Array, edges: int) -> int:
    best = bits.first(edges)
    least = keys[unsigned(vertex + steps[best])]
    while edges:
        edge, edges = bits.first(edges), bits.without_first(edges)
        key = keys[unsigned(vertex + steps[unsigned(edge)])]
        best, least = edge if key < least else best, min(key, least)
    return best


@inline
def _grow(keys: Array, vertex: int, steps: Array, link: Array, reached: int, row: Array) -> None:
    """Prim's algorithm: the lowest edge beside the tree joins it, at its lowest neighbour there."""
    beside, roots = 0, reached
    while roots:
        beside, roots = beside | link[unsigned(bits.first(roots))], bits.without_first(roots)
    while beside & ~reached:
        edge = _lowest(keys, vertex, steps, beside & ~reached)
        row[unsigned(edge)] = _lowest(keys, vertex, steps, link[unsigned(edge)] & reached)
        reached, beside = reached | 1 << edge, beside | link[unsigned(edge)]
