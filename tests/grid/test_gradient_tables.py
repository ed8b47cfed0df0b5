"""Every state's matching is valid, acyclic, optimal inside a tile, and the same from both sides."""

import functools
import graphlib
import itertools

import gudhi
import numpy as np
import pytest

import oracle
from ddms_kernels.grid.matching import UNMATCHED, match_lower_stars
from ddms_kernels.grid.star import STAY
from ddms_kernels.grid.star import triangulated_star as star
from ddms_kernels.grid.states import state_of
from ddms_kernels.grid.tables import DROPPED, tables, tables_among_pits
from ddms_kernels.pairing.complex import DOWN, UP, tag_of


@functools.cache
def slots_of(bits):
    return frozenset(slot for slot in range(36) if bits >> slot & 1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_star_is_that_of_the_triangulation(dimension):
    shape, centre = star(dimension), 3**dimension // 2
    ids = centre + shape.offsets @ (9, 3, 1)
    ours = {frozenset(ids[list(slots_of(top))]) | {centre} for top in shape.cells[dimension]}
    theirs = {frozenset(s) for s in oracle.top_simplices((3,) * dimension).T if centre in s}
    assert ours == theirs
    assert list(ids) == sorted(ids)


def test_the_star_in_3d_has_the_known_size():
    assert [len(simplices) for simplices in star(3).cells] == [1, 14, 36, 24]


def relative_betti_numbers(simplices, dimension):
    """Of the lower star relative to its link: the link's reduced ones, one dimension up."""
    link = gudhi.SimplexTree()
    for simplex in filter(None, simplices):
        link.insert(list(simplex))
    if link.is_empty():
        return [1] + [0] * dimension
    link.compute_persistence(2, persistence_dim_max=True)
    betti = (link.betti_numbers() + [0] * dimension)[:dimension]
    return [0, betti[0] - 1, *betti[1:]]


class Gradient:
    """The matchings of one kind of grid, with cells as sets of slots."""

    def __init__(self, dimension, is_cubical, among_pits=False):
        self.tables = tables_among_pits() if among_pits else tables(dimension, is_cubical)
        self.dimension, self.is_cubical = dimension, is_cubical
        self.star, self.states = self.tables.star, self.tables.states
        self.cells = [list(map(slots_of, cells.tolist())) for cells in self.star.cells]
        self.all_cells = list(itertools.chain(*self.cells))
        self.facets = {
            cell: {facet for facet in facets if facet < cell}
            for facets, cells in itertools.pairwise(self.cells)
            for cell in cells
        }
        self.edges_of = {c: {e for e in self.cells[1] if e <= c} for c in self.all_cells}
        self.flat = {
            cell: sum(9 << a for a in range(3) if not self.star.offsets[list(cell), a].any())
            for cell in self.all_cells
        }
        matching = match_lower_stars(self.star, self.states, among_pits)
        self.partner = [partner.tolist() for partner in matching.partner]
        self.critical_bits = [bits.tolist() for bits in matching.critical]
        self.all = list(enumerate(zip(*(a.tolist() for a in self.states[:2]), strict=True)))

    def vectors(self, state):
        return [
            (self.cells[d][number], self.cells[d + 1][cofacet])
            for d, partner in enumerate(self.partner)
            for number, cofacet in enumerate(partner[state])
            if cofacet != UNMATCHED
        ]

    def critical(self, state):
        return [
            [self.cells[d][number] for number in sorted(slots_of(bits[state]))]
            for d, bits in enumerate(self.critical_bits)
        ]


@pytest.fixture(
    scope="module",
    params=[(1, False), (2, False), (3, False), (3, False, True), (2, True), (3, True)],
)
def gradient(request):
    return Gradient(*request.param)


def test_all_states_are_there_and_are_found(gradient):
    places = [place for _, (place, _) in gradient.all]
    inner, total = [(4, 47, 15_935), (8, 119, 21_265)]
    if not gradient.is_cubical:
        inner, total = [(2**2, 2**6, 2**14), (8, 152, 24_800)]
    assert places.count(0) == inner[gradient.dimension - 1]
    assert len(places) == total[gradient.dimension - 1]
    with np.errstate(over="ignore"):
        for state, (place, mask) in gradient.all:
            outside = ~gradient.states.inside[place] & (1 << len(gradient.star.offsets)) - 1
            assert state_of(gradient.states, place, mask | outside) == state


def test_all_matchings(gradient):
    dimension = gradient.dimension
    for state, (place, mask) in gradient.all:
        lower = slots_of(mask)
        lower_star = [cell for cell in gradient.all_cells if cell <= lower]
        vectors, critical = gradient.vectors(state), gradient.critical(state)
        used = list(itertools.chain(*vectors, *critical))
        assert len(used) == len(lower_star) and set(used) == set(lower_star), mask
        assert all(facet < cofacet for facet, cofacet in vectors), mask
        assert all(gradient.flat[a] & place == gradient.flat[b] & place for a, b in vectors), mask
        paths = {facet: gradient.facets[cofacet] - {facet} for facet, cofacet in vectors}
        graphlib.TopologicalSorter(paths).prepare()  # Raises on a cycle.
        if not place:
            link = [[min(edge) for edge in gradient.edges_of[cell]] for cell in lower_star]
            assert list(map(len, critical)) == relative_betti_numbers(link, dimension), mask


def test_a_tile_may_choose_the_tables_among_pits_whatever_its_neighbours_do():
    usual, pitted = tables(3), tables_among_pits()
    assert all(map(np.array_equal, usual.states, pitted.states))
    assert np.array_equal(usual.slopes.counts, pitted.slopes.counts)
    on_a_face = usual.states.face_sets != 0
    one, other = (match_lower_stars(usual.star, usual.states, pits) for pits in (False, True))
    for a, b in zip(one.partner + one.critical, other.partner + other.critical, strict=True):
        assert np.array_equal(a[on_a_face], b[on_a_face])
    assert not np.array_equal(one.partner[0], other.partner[0])


def test_tiles_agree_on_the_face_that_they_share(gradient):
    seen = {}
    for state, (place, mask) in gradient.all:
        for face in (9 << axis for axis in range(3) if place & 9 << axis):
            within = frozenset(
                slot
                for slot in slots_of(mask)
                if not gradient.star.offsets[slot, face.bit_length() - 4]
            )
            found = [v for v in gradient.vectors(state) if gradient.flat[v[0]] & face]
            assert seen.setdefault((face, place & ~face, within), found) == found
    assert seen


def test_the_tables_say_what_the_matchings_do(gradient):
    slopes, walls, top = gradient.tables.slopes, gradient.tables.walls, gradient.dimension
    steps, first, tags = slopes.step.T.tolist(), slopes.first, slopes.critical["tag"].tolist()
    for state, (place, mask) in gradient.all:
        vectors, critical = dict(gradient.vectors(state)), gradient.critical(state)
        assert {steps[state][DOWN]} == vectors.get(frozenset(), {STAY})
        higher = slots_of(int(gradient.states.inside[place]) & ~mask)
        assert steps[state][UP] in (higher or {STAY})
        assert top == 1 or len(critical[top]) == (not higher)
        numbers = [
            tag_of(d, gradient.cells[d].index(c)) for d in range(top + 1) for c in critical[d]
        ]
        assert tags[first[state] : first[state + 1]] == numbers
        assert slopes.counts[state] == sum(len(cells) << 8 * d for d, cells in enumerate(critical))
        for number, edge in enumerate(gradient.cells[1] if walls else ()):
            other = number if edge in critical[1] else DROPPED
            if edge in vectors:
                other = gradient.cells[1].index(*gradient.facets[vectors[edge]] - {edge})
            wanted = other if edge <= slots_of(mask) else -1
            assert walls.moves[16 * state + number] == wanted
