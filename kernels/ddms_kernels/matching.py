"""The discrete gradient: Robins' lower-star matching, run once for every possible lower star.

A vertex's *mask* has a bit for each neighbour that is lower. It fixes the lower star, so it fixes
the matching too. Each matching is acyclic, and leaves exactly as many critical simplices as the
lower link has homology.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.star import Star

UNMATCHED = -1


class Matching(NamedTuple):
    partner: tuple[Array, ...]  # [dimension][mask, simplex] -> the cofacet it is matched with
    critical: tuple[Array, ...]  # [dimension][mask] -> the critical simplices, as bits


def match_lower_stars(star: Star) -> Matching:
    masks = np.arange(1 << len(star.offsets))
    free = [np.zeros_like(masks) for _ in star.simplices]
    for members, simplices in zip(free, star.simplices, strict=True):
        for number, slots in enumerate(simplices):
            members |= (masks & slots == slots).astype(np.int64) << number
    partner = [np.full((len(masks), len(cells)), UNMATCHED, np.int8) for cells in star.simplices]

    steepest = _steepest_edges(star, masks[1:])
    partner[0][1:, 0] = steepest
    free[0][1:] = 0
    free[1][1:] ^= 1 << steepest
    for d in range(1, len(free) - 1):
        _match_dimension(star.facets[d + 1], free[d], free[d + 1], partner[d])
    return Matching(tuple(partner), tuple(free))


def _steepest_edges(star: Star, masks: Array) -> Array:
    """The lower neighbour that each vertex is matched with. Any would give the same pairs.

    The previous vertex in the row comes first: it is in the cache, and on plateaus and
    checkerboards parallel paths leave far smaller walls. Otherwise it is the neighbour that
    points most nearly the way that all the lower ones do together.
    """
    lower = (masks[:, None] >> np.arange(len(star.offsets))) & 1
    directions = star.offsets / np.linalg.norm(star.offsets, axis=1, keepdims=True)
    agreement = np.einsum("ms,st->mt", lower, np.einsum("sa,ta->st", directions, directions))
    agreement[:, (star.offsets == (0, 0, -1)).all(axis=1)] = np.inf
    return np.where(lower, agreement, -np.inf).argmax(axis=1)


@kernel
def _match_dimension(facets: Array, free: Array, free_cofacets: Array, partner: Array) -> None:
    """Match what can be matched. The simplices left in `free` are critical."""
    for mask in range(len(free)):
        waiting, cofacets, critical = free[mask], free_cofacets[mask], 0
        while waiting:
            left, cofacets = _expand(facets, waiting, cofacets, partner[mask])
            if left == waiting:
                critical |= 1 << bits.first(waiting)
                left = bits.without_first(waiting)
            waiting = left
        free[mask], free_cofacets[mask] = critical, cofacets


@inline
def _expand(facets: Array, waiting: int, cofacets: int, partner: Array) -> tuple[int, int]:
    """Match each cofacet that has one waiting facet. Breadth first, which keeps paths short."""
    left = waiting
    for cofacet in range(len(facets)):
        facet = facets[cofacet] & waiting
        if bits.has(cofacets, cofacet) and facet & left and not bits.without_first(facet):
            partner[bits.first(facet)] = cofacet
            left ^= facet
            cofacets ^= 1 << cofacet
    return left, cofacets
