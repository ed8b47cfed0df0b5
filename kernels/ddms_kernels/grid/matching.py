"""The discrete gradient: Robins' lower-star matching, run once for every state.

A cell's *stratum* is the set of the tile's faces that hold it. Cells are matched within their
stratum only, by a rule that sees nothing else. So two tiles agree on the face that they share, and
no path of the gradient leaves a tile.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.grid.star import Star, as_bits, members
from ddms_kernels.grid.states import FACE_SETS, States, faces_holding
from ddms_kernels.jit import inline, kernel

UNMATCHED = -1
_PLATEAU_PITS, _SLOPE_PITS = 2, 3  # Measured on real volumes, and on clipped and impulse noise.


class Matching(NamedTuple):
    lower: tuple[Array, ...]  # [dimension][state] -> the cells of the lower star, as bits
    partner: tuple[Array, ...]  # [dimension][state, cell] -> the cofacet that it is matched with
    critical: tuple[Array, ...]  # [dimension][state] -> the critical cells, as bits


def match_lower_stars(star: Star, states: States, among_pits: bool) -> Matching:
    lower = [as_bits(states.masks[:, None] & cells == cells) for cells in star.cells]
    free = [cells.copy() for cells in lower]
    partner = [np.full((len(states.masks), len(c)), UNMATCHED, np.int8) for c in star.cells]
    strata = [_strata(star, dimension) for dimension in range(len(star.cells))]

    # Any edge of the vertex's own stratum would give the same pairs.
    edges = lower[1] & strata[1][states.places, -1]
    directions = star.offsets[members(star.cells[1], len(star.offsets)).argmax(axis=1)]
    steepest = steepest_of(edges, directions, first_way=-1, among_pits=among_pits)
    partner[0][:, 0] = np.where(edges, steepest, UNMATCHED)
    free[0] *= edges == 0
    free[1] &= ~(edges & 1 << steepest)
    for d in range(1, star.dimension):
        both = strata[d], strata[d + 1]
        _match(star.facets[d + 1], states.places, *both, free[d], free[d + 1], partner[d])
    return Matching(tuple(lower), tuple(partner), tuple(free))


def steepest_of(sets: Array, directions: Array, first_way: int, among_pits: bool = False) -> Array:
    """From each set of directions, the one to go on in. It changes the size of walls, and no pair.

    Best is one whose opposite is not in the set; then one along the row, which stays in the cache
    and lets walls slide; then the one that points most nearly the way that all do together.

    Among pits, paths end soonest in those. Directions beyond half of all then suggest pits: later
    neighbours on a plateau, and uphill ones on a slope. No vertex on a face has so many.
    """
    chosen = members(sets, len(directions))
    units = np.rint(64 * directions / np.linalg.norm(directions, axis=1, keepdims=True))
    agreement = np.einsum("ms,st->mt", chosen, np.einsum("sa,ta->st", units, units))  # Exact.
    liking = agreement + np.abs(directions[:, 0]) / 2  # Ties go to z: rough tiles are long in y.
    along_row = ~directions[:, :2].any(axis=1)
    liking[:, along_row] = 2**20 + first_way * directions[along_row, 2]
    score = liking - 2**21 * chosen[:, ::-1]
    if among_pits:
        half = len(directions) // 2
        is_flat, pits = chosen[:, :half].all(axis=1), chosen.sum(axis=1) - half
        plateaus, slopes = is_flat & (pits >= _PLATEAU_PITS), ~is_flat & (pits >= _SLOPE_PITS)
        score[plateaus, half:] = 2**21 + liking[plateaus, half:]
        score[slopes] = -agreement[slopes]
    return np.where(chosen, score, -np.inf).argmax(axis=1)


def _strata(star: Star, dimension: int) -> Array:
    """[place, set of axes] -> the cells of a stratum, as bits. The vertex's own comes last."""
    places = np.arange(FACE_SETS, dtype=np.int64)[:, None, None]
    inner_axes = ~(places | places >> 3)
    flat_axes = (faces_holding(star, dimension) | inner_axes) & 7
    return as_bits(flat_axes == np.arange(8, dtype=np.int64)[:, None])


@kernel
def _match(
    facets: Array,
    places: Array,
    strata: Array,
    strata_above: Array,
    free: Array,
    free_above: Array,
    partner: Array,
) -> None:
    """Match what can be matched with a cofacet. The cells left in `free` are critical."""
    for state in range(len(free)):
        for stratum in range(strata.shape[1]):
            waiting = free[state] & strata[places[state], stratum]
            cofacets = free_above[state] & strata_above[places[state], stratum]
            while waiting:
                matched, used = _expand(facets, waiting, cofacets, partner[state])
                free[state] ^= matched
                free_above[state] ^= used
                cofacets ^= used
                waiting = waiting ^ matched if matched else bits.without_first(waiting)


@inline
def _expand(facets: Array, waiting: int, cofacets: int, partner: Array) -> tuple[int, int]:
    """Match each cofacet that has one waiting facet. Breadth first, which keeps paths short."""
    matched = used = 0
    while cofacets:
        cofacet, cofacets = bits.first(cofacets), bits.without_first(cofacets)
        facet = facets[cofacet] & waiting
        if facet & ~matched and not bits.without_first(facet):
            partner[bits.first(facet)] = cofacet
            matched |= facet
            used |= 1 << cofacet
    return matched, used
