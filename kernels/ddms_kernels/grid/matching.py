"""The discrete gradient: the lower-star matching of Robins et al., run once for every state.

A cell's *stratum* is the set of the tile's faces that contain it. Cells are matched only within
their stratum, by a rule that sees nothing outside it. So two tiles agree on the face that they
share, and no V-path leaves a tile. A *pit* is a point that lies below its surroundings, as in
impulse noise.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.grid.star import Star, as_bits, members
from ddms_kernels.grid.states import FACE_SETS, States, faces_holding
from ddms_kernels.jit import inline, kernel

UNMATCHED = -1
# A vertex heads for a pit if this many more than half of its edges lead down: see `steepest_of`.
# The numbers were measured on real volumes, and on clipped and impulse noise.
_PLATEAU_PITS, _SLOPE_PITS = 2, 3


class Matching(NamedTuple):
    """The gradient in the lower star of each state. Cells are numbered as in `Star.cells`."""

    lower: tuple[Array, ...]  # [dimension][state] -> the cells of the lower star, as bits
    partner: tuple[Array, ...]  # [dimension][state, cell] -> its matched cofacet, or UNMATCHED
    critical: tuple[Array, ...]  # [dimension][state] -> the critical cells, as bits


def match_lower_stars(star: Star, states: States, among_pits: bool) -> Matching:
    """Return the matching of every state. With `among_pits`, its paths head for likely pits."""
    lower = [as_bits(states.masks[:, None] & cells == cells) for cells in star.cells]
    free = [cells.copy() for cells in lower]
    partner = [np.full((len(states.masks), len(c)), UNMATCHED, np.int8) for c in star.cells]
    strata = [_strata(star, dimension) for dimension in range(len(star.cells))]

    # Match the vertex first. Any lower edge in its own stratum would give the same pairs.
    edges = lower[1] & strata[1][states.face_sets, -1]
    directions = star.offsets[members(star.cells[1], len(star.offsets)).argmax(axis=1)]
    steepest = steepest_of(edges, directions, first_way=-1, among_pits=among_pits)
    partner[0][:, 0] = np.where(edges, steepest, UNMATCHED)
    free[0] *= edges == 0
    free[1] &= ~(edges & 1 << steepest)
    for d in range(1, star.dimension):
        both = strata[d], strata[d + 1]
        _match(star.facets[d + 1], states.face_sets, *both, free[d], free[d + 1], partner[d])
    return Matching(tuple(lower), tuple(partner), tuple(free))


def steepest_of(sets: Array, directions: Array, first_way: int, among_pits: bool = False) -> Array:
    """Return, for each set of directions, the number of the one that a path should take.

    `directions` has rows of (z, y, x), and each of the `sets` has a bit for each row. An empty set
    gives 0. The choice changes the size of the walls, but no persistence pair.

    The first preference is a direction whose opposite is not in the set. The second is one along
    the row, that is along x, which stays in the cache and lets walls slide. `first_way`, 1 or -1,
    is the sign of x that wins if both would do. The third is the direction that agrees best with
    the sum of all in the set.

    With `among_pits` a path heads for a pit, where it ends soonest. An even slope or a plateau
    makes half of the neighbours lower, so any more suggest pits. On a plateau those are the
    neighbours with larger ids, and on a slope the ones that lie uphill. A vertex on a face of the
    tile never has that many edges in its stratum, so its choice stays the same.
    """
    chosen = members(sets, len(directions))
    units = np.rint(64 * directions / np.linalg.norm(directions, axis=1, keepdims=True))
    # The units are whole numbers, so these sums are exact.
    agreement = np.einsum("ms,st->mt", chosen, np.einsum("sa,ta->st", units, units))
    # Ties go to a direction along z, because the tiles of a rough field are long in y.
    preference = agreement + np.abs(directions[:, 0]) / 2
    along_row = ~directions[:, :2].any(axis=1)
    preference[:, along_row] = 2**20 + first_way * directions[along_row, 2]
    score = preference - 2**21 * chosen[:, ::-1]
    if among_pits:
        half = len(directions) // 2
        is_flat, pits = chosen[:, :half].all(axis=1), chosen.sum(axis=1) - half
        plateaus, slopes = is_flat & (pits >= _PLATEAU_PITS), ~is_flat & (pits >= _SLOPE_PITS)
        score[plateaus, half:] = 2**21 + preference[plateaus, half:]
        score[slopes] = -agreement[slopes]
    return np.where(chosen, score, -np.inf).argmax(axis=1)


def _strata(star: Star, dimension: int) -> Array:
    """Return the star's cells of one dimension by stratum, as bits, indexed [face set, axes].

    The face set is the vertex's. The axes, as bits, are those along which the cell leaves none of
    the vertex's faces. The last entry, with all three axes, is the vertex's own stratum.
    """
    face_sets = np.arange(FACE_SETS, dtype=np.int64)[:, None, None]
    inner_axes = ~(face_sets | face_sets >> 3)
    flat_axes = (faces_holding(star, dimension) | inner_axes) & 7
    return as_bits(flat_axes == np.arange(8, dtype=np.int64)[:, None])


@kernel
def _match(
    facets: Array,
    face_sets: Array,
    strata: Array,
    strata_above: Array,
    free: Array,
    free_above: Array,
    partner: Array,
) -> None:
    """Match the free cells of one dimension with free cofacets, for every state and stratum.

    `free` and `free_above` hold the unmatched cells and cofacets of each state, as bits. Each match
    is cleared from both and written into `partner`. The cells left in `free` are critical.
    """
    for state in range(len(free)):
        for stratum in range(strata.shape[1]):
            waiting = free[state] & strata[face_sets[state], stratum]
            cofacets = free_above[state] & strata_above[face_sets[state], stratum]
            while waiting:
                matched, used = _expand(facets, waiting, cofacets, partner[state])
                free[state] ^= matched
                free_above[state] ^= used
                cofacets ^= used
                waiting = waiting ^ matched if matched else bits.without_first(waiting)


@inline
def _expand(facets: Array, waiting: int, cofacets: int, partner: Array) -> tuple[int, int]:
    """Match each cofacet that has exactly one waiting facet, and write that into `partner`.

    Return the facets and the cofacets that were matched, each as bits. A call makes one round, so
    the matching grows breadth first, which keeps the V-paths short.
    """
    matched = used = 0
    while cofacets:
        cofacet, cofacets = bits.first(cofacets), bits.without_first(cofacets)
        facet = facets[cofacet] & waiting
        if facet & ~matched and not bits.without_first(facet):
            partner[bits.first(facet)] = cofacet
            matched |= facet
            used |= 1 << cofacet
    return matched, used
