"""The cycles of the pairs that are alive at one time are independent in homology modulo 2.

With all pairs given a cycle, they are then a basis of the homology at every time.
"""

import numpy as np
import pytest

import ddms
import definitions
import elimination
from ddms._domains.grid.cycles import windows
from formats import Dice
from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("ignore:.*are missing")
CONSTRUCTIONS = ["freudenthal", "V", "T"]
ALL = 10**6


class Span:
    """A subspace of the chains modulo 2. A chain is an integer with a bit for each cell."""

    def __init__(self, pivots=()):
        self.pivots = dict(pivots)

    def add(self, chain):
        """Returns whether the chain raised the rank."""
        while chain.bit_length() in self.pivots:
            chain ^= self.pivots[chain.bit_length()]
        if chain:
            self.pivots[chain.bit_length()] = chain
        return bool(chain)


def assert_independent(values, **keywords):
    """Checks the cycles just before each death and at the end, by ranks of the boundary matrix.

    Cycles that are dependent at some time stay so until one of them dies, so no other time needs a
    check. Returns, for each dimension, the number of essential cycles and the Betti number.
    """
    diagram = ddms.persistence_diagram(values, **keywords)
    order = definitions.sweep_order(values, keywords.get("mask"), keywords.get("superlevel"))
    time_of, end = {point: time for time, point in enumerate(order)}, len(order)
    complex_ = values.shape, keywords.get("periodic", False), keywords["construction"]

    def cells_in_order(dimension):
        cells = elimination.cells_of(*complex_, dimension).items()
        timed = [(max(time_of.get(p, end) for p in cell), cell, facets) for cell, facets in cells]
        return sorted((each for each in timed if each[0] < end), key=lambda each: each[0])

    def chain_of(cells):
        return sum(1 << numbers.setdefault(cell, len(numbers)) for cell in cells)

    counts = {}
    for dimension in {1, 2} & set(diagram.dimension.tolist()):
        cells, fillings = cells_in_order(dimension), cells_in_order(dimension + 1)[::-1]
        numbers = {cell: number for number, (_, cell, _) in enumerate(cells)}
        lives = [
            (
                time_of[diagram.birth_vertex[row]],
                time_of[diagram.death_vertex[row]] if diagram.is_finite[row] else end,
                chain_of(map(frozenset, diagram.cycle(row).tolist())),
            )
            for row in np.flatnonzero(diagram.has_cycle & (diagram.dimension == dimension))
        ]
        assert len(numbers) == len(cells), "a cycle has a cell that is not in the domain"
        boundaries = Span()
        for time in sorted({end, *(death for _, death, _ in lives)}):
            while fillings and fillings[-1][0] < time:
                boundaries.add(chain_of(fillings.pop()[2]))
            span = Span(boundaries.pivots)
            alive = [chain for birth, death, chain in lives if birth < time <= death]
            assert sum(map(span.add, alive)) == len(alive), f"dimension {dimension}, time {time}"
        numbers, below = {}, Span()
        closed = sum(not below.add(chain_of(facets)) for _, _, facets in cells)
        counts[dimension] = len(alive), closed - len(boundaries.pivots)
    return counts


def case(seed):
    """Masks are dense enough for tunnels, or sparse enough for cavities."""
    dice, numbers = Dice(seed), np.random.default_rng(seed)
    construction, axes = CONSTRUCTIONS[seed % 3], dice.choice([2, 3, 3])
    longest = 12 if axes == 2 else 6 if construction == "T" else 7
    shape = tuple(dice.randint(4, longest) for _ in range(axes))
    wrapping, kept = dice.choice([0, 0.6, 1, 1]), dice.choice([0.5, 0.75, 0.9, 0.97, 1])
    return np.floor(numbers.random(shape) * dice.choice([3, 1000, 1000])), {
        "construction": construction,
        "superlevel": dice.random() < 0.5,
        "periodic": tuple(dice.random() < wrapping for _ in shape),
        "mask": numbers.random(shape) < kept,
    }


@pytest.mark.parametrize("seed", range(36))
def test_the_cycles_of_seeded_fields_are_a_basis_at_every_time(seed, monkeypatch):
    monkeypatch.setattr(windows, "_FIRST_MARGIN", 1)
    values, keywords = case(seed)
    counts = assert_independent(values, cycles=ALL, **keywords)
    assert all(essential == betti for essential, betti in counts.values())


@pytest.mark.parametrize("construction", ["freudenthal", "V"])
def test_cycles_from_windows_that_are_smaller_than_the_grid(construction, monkeypatch):
    monkeypatch.setattr(windows, "_FIRST_MARGIN", 1)
    values, mask = np.random.default_rng(0).random((2, 9, 10, 9))
    keywords = {"construction": construction, "periodic": True, "mask": mask < 0.9}
    counts = assert_independent(values, cycles=ALL, **keywords)
    assert counts[1][0] == counts[1][1] >= 3 and counts[2][0] == counts[2][1] > 3


def test_the_essential_loops_of_a_torus_wind_around_all_three_axes():
    values = np.random.default_rng(11).random((16,) * 3)
    diagram = ddms.persistence_diagram(values, periodic=True, construction="T", cycles=3)
    windings = Span()
    for row in np.flatnonzero(diagram.has_cycle & (diagram.dimension == 1)):
        ends = np.array(np.unravel_index(diagram.cycle(row), values.shape))
        crossings = (np.ptp(ends, axis=2) > 1).sum(axis=1)
        windings.add(int(crossings % 2 @ [1, 2, 4]))
    assert len(windings.pivots) == 3


def gathered_from_shuffled_shares(comm, whole):
    """Each rank takes a seeded share of the rows and their cycles, as if it had found those."""
    result, found = whole._result, []
    for seed in range(4):
        is_mine = np.random.default_rng(seed).integers(comm.size, size=len(whole)) == comm.rank
        table = {name: column[is_mine] for name, column in result.table.items()}
        own = {number: result.cycles[number] for number in table["cycle"].tolist() if number >= 0}
        found.append(ddms.Diagram(result._replace(table=table, cycles=own)).gather(comm))
    return found


def test_equal_pairs_have_their_cycles_in_one_order_from_any_ranks():
    """Three lines around a torus close at one point, and two of those loops get a cycle."""

    def cycles_of(diagram):
        return [
            diagram.cycle(r).tolist() if has else None for r, has in enumerate(diagram.has_cycle)
        ]

    values = np.ones((4, 4, 4))
    values[0, 0, 0] = 2
    values[0, 0, 1:] = values[0, 1:, 0] = values[1:, 0, 0] = 0
    values[values == 1] = np.nan
    whole = ddms.persistence_diagram(values, periodic=True, construction="V", cycles=2)
    assert whole.birth_vertex[whole.dimension == 1].tolist() == [0, 0, 0]
    for gathered in on_ranks(2, gathered_from_shuffled_shares, whole)[0]:
        assert cycles_of(gathered) == cycles_of(whole)
