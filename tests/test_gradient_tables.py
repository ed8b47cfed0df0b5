"""Every lower star's matching is valid, acyclic and optimal."""

import graphlib
import itertools

import gudhi
import numpy as np
import pytest

import oracle
from ddms_kernels.matching import UNMATCHED, match_lower_stars
from ddms_kernels.star import star


def slots_of(bits):
    return frozenset(slot for slot in range(14) if bits >> slot & 1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_star_is_that_of_the_triangulation(dimension):
    shape, centre = star(dimension), 3**dimension // 2
    ids = centre + shape.offsets @ (9, 3, 1)
    ours = {frozenset(ids[list(slots_of(top))]) | {centre} for top in shape.simplices[dimension]}
    theirs = {frozenset(s) for s in oracle.top_simplices((3,) * dimension).T if centre in s}
    assert ours == theirs
    assert list(ids) == sorted(ids)


def test_the_star_in_3d_has_the_known_size():
    assert [len(simplices) for simplices in star(3).simplices] == [1, 14, 36, 24]


def relative_betti_numbers(lower_star, dimension):
    """Of the lower star relative to its link: the link's reduced ones, one dimension up."""
    link = gudhi.SimplexTree()
    for simplex in filter(None, lower_star):
        link.insert(list(simplex))
    if link.is_empty():
        return [1] + [0] * dimension
    link.compute_persistence(2, persistence_dim_max=True)
    betti = (link.betti_numbers() + [0] * dimension)[:dimension]
    return [0, betti[0] - 1, *betti[1:]]


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_all_matchings(dimension):
    shape = star(dimension)
    matching = match_lower_stars(shape)
    cells = [list(map(slots_of, simplices.tolist())) for simplices in shape.simplices]
    assert len(matching.partner[0]) == 2 ** (2, 6, 14)[dimension - 1]
    for mask in range(len(matching.partner[0])):
        lower = slots_of(mask)
        lower_star = [cell for cell in itertools.chain(*cells) if cell <= lower]
        vectors = [
            (cells[d][number], cells[d + 1][partner[mask, number]])
            for d, partner in enumerate(matching.partner)
            for number in np.flatnonzero(partner[mask] != UNMATCHED)
        ]
        critical = [
            [cell for number, cell in enumerate(cells[d]) if int(bits[mask]) >> number & 1]
            for d, bits in enumerate(matching.critical)
        ]
        used = list(itertools.chain(*vectors, *critical))
        assert len(used) == len(lower_star) and set(used) == set(lower_star), mask
        assert all(facet < cofacet for facet, cofacet in vectors), mask
        paths = {
            facet: {cofacet - {slot} for slot in cofacet} - {facet} for facet, cofacet in vectors
        }
        graphlib.TopologicalSorter(paths).prepare()  # Raises on a cycle.
        assert list(map(len, critical)) == relative_betti_numbers(lower_star, dimension), mask
