"""Each cycle is right by plain elimination, is short, and is the same on any tiles and ranks."""

import functools
import pickle
import threading
from unittest import mock

import numpy as np
import pytest

import ddms
import definitions
import elimination
import fields
import oracle
from ddms._domains.grid.cycles import search as cycles
from ddms._domains.grid.cycles import windows
from ddms._parallel.runtime import Tuning
from formats import Dice
from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("ignore:.*are missing")
F = oracle.noise((9, 10, 11))


def case(seed):
    dice, numbers = Dice(seed), np.random.default_rng(seed)
    construction, axes = ["freudenthal", "V", "T"][seed % 3], dice.choice([1, 2, 2, 3, 3, 3, 3, 3])
    longest = 25 if axes < 3 else 7 if construction == "T" else 10
    shape = tuple(dice.randint(3 + (construction == "T"), longest) for _ in range(axes))
    shape = dice.choice([shape, shape, (1, *shape[1:]), (*shape[:-1], 2)]) if axes == 3 else shape
    values = numbers.random(shape)
    if dice.random() < 0.4:
        values = sum(np.roll(values, 1, axis) for axis in range(axes)) + values
    values = np.floor(values * dice.choice([2, 4, 1000]))
    is_periodic = dice.random() < 0.5
    return values, {
        "construction": construction,
        "superlevel": dice.random() < 0.5,
        "periodic": tuple(n > 2 and is_periodic and dice.random() < 0.75 for n in shape),
        "mask": numbers.random(shape) < dice.choice([0.7, 0.97]) if dice.random() < 0.4 else None,
        "cycles": dice.choice([3, 12]),
    }


def cycles_of(diagram):
    return {row: diagram.cycle(row).tolist() for row in np.flatnonzero(diagram.has_cycle).tolist()}


def assert_all_are_right(diagram, values, keywords):
    order = definitions.sweep_order(values, keywords.get("mask"), keywords.get("superlevel"))
    complex_ = values.shape, keywords.get("periodic", False), keywords["construction"]
    lasting = np.where(diagram.is_finite, diagram.persistence, np.inf)
    for dimension in {1, 2} & set(diagram.dimension.tolist()):
        checker = elimination.Checker(*complex_, order, dimension)
        is_alike = diagram.dimension == dimension
        rows = np.flatnonzero(is_alike & diagram.has_cycle)
        assert len(rows) == min(keywords["cycles"], is_alike.sum())
        assert lasting[rows].min() >= lasting[is_alike & ~diagram.has_cycle].max(initial=0)
        assert len({diagram.cycle(row).tobytes() for row in rows}) == len(rows)
        for row in rows:
            death = diagram.death_vertex[row] if diagram.is_finite[row] else None
            checker.assert_is_right(diagram.cycle(row), diagram.birth_vertex[row], death)


@pytest.mark.parametrize("seed", range(150))
def test_seeded_fields(seed, monkeypatch):
    monkeypatch.setattr(windows, "_FIRST_MARGIN", 1)
    values, keywords = case(seed)
    diagram = ddms.persistence_diagram(values, **keywords)
    assert_all_are_right(diagram, values, keywords)
    with mock.patch("ddms._session.Tuning", lambda: Tuning(1 + seed % 4, 1 + seed % 3)):
        assert cycles_of(ddms.persistence_diagram(values, threads=1, **keywords)) == cycles_of(
            diagram
        )


@pytest.mark.parametrize("construction", ["freudenthal", "V"])
def test_many_pairs_of_a_grid_that_is_larger_than_their_windows(construction):
    values, keywords = fields.random(20), {"construction": construction, "cycles": 150}
    assert_all_are_right(ddms.persistence_diagram(values, **keywords), values, keywords)


def test_the_checker_refuses_wrong_cycles():
    diagram = ddms.persistence_diagram(F, cycles=2, dimensions=1)
    checker = elimination.Checker(F.shape, False, "freudenthal", definitions.sweep_order(F), 1)
    one, other = np.flatnonzero(diagram.has_cycle)
    check = functools.partial(checker.assert_is_right, birth=diagram.birth_vertex[one])
    for message, cycle, row in [
        ("has a boundary", diagram.cycle(one)[1:], one),
        ("born elsewhere", diagram.cycle(other), one),
        ("dies elsewhere", diagram.cycle(one), other),
    ]:
        with pytest.raises(AssertionError, match=message):
            check(cycle, death=diagram.death_vertex[row])


def on_slabs(comm, seeds):
    found = []
    for values, keywords in map(case, seeds):
        start, stop = (len(values) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        keywords["mask"] = None if keywords["mask"] is None else keywords["mask"][start:stop]
        offset = [start] + [0] * (values.ndim - 1)
        share = ddms.persistence_diagram(values[start:stop], comm=comm, offset=offset, **keywords)
        found.append((len(cycles_of(share)), cycles_of(share.gather(comm))))
    return found


def test_on_real_ranks():
    alone = [cycles_of(ddms.persistence_diagram(v, **k)) for v, k in map(case, range(40))]
    shares = on_ranks(3, on_slabs, range(40))
    assert [whole for _, whole in shares[0]] == alone
    assert np.sum([[n for n, _ in each] for each in shares], axis=0).tolist() == [*map(len, alone)]


@pytest.mark.parametrize("construction", ["freudenthal", "V", "T"])
def test_the_loop_of_a_noisy_ring_is_short(construction):
    values = fields.ring(64)
    diagram = ddms.persistence_diagram(values, construction=construction, cycles=1, dimensions=1)
    (row,) = np.flatnonzero(diagram.has_cycle)
    ends = np.array(np.unravel_index(diagram.cycle(row), values.shape))
    circumference = 2 * np.pi * 64 / 3
    longest = 1.3 * (4 / np.pi if construction == "V" else 1)  # V has no diagonal edges.
    assert 0.9 < np.linalg.norm(np.diff(ends), axis=0).sum() / circumference < longest


def test_threads_search_side_by_side_to_the_end(monkeypatch):
    both, take = threading.Barrier(2, timeout=20), cycles._Search._take_job

    def take_together(search):
        both.wait()
        return take(search)

    monkeypatch.setattr(cycles._Search, "_take_job", take_together)
    found = ddms.persistence_diagram(oracle.noise((30, 30)), cycles=6, threads=2)
    assert found.has_cycle.sum() == 6


def test_a_cycle_that_does_not_fit_is_left_out_with_a_warning(monkeypatch):
    monkeypatch.setattr(cycles, "host_memory", lambda: 10**6)
    keywords = {"construction": "V", "cycles": 3, "threads": 1}
    with pytest.warns(
        UserWarning, match="of the cycles would need more memory.*dimension 1 born at"
    ):
        some = cycles_of(ddms.persistence_diagram(fields.ring(32), **keywords))
    monkeypatch.undo()
    every = cycles_of(ddms.persistence_diagram(fields.ring(32), **keywords))
    assert 0 < len(some) < len(every) and some == {row: every[row] for row in some}


def test_files_and_pickles_keep_them_and_other_rows_have_none(tmp_path):
    diagram = ddms.persistence_diagram(F, cycles=2, construction="V")
    diagram.save(tmp_path / "d.npz")
    for again in ddms.load(tmp_path / "d.npz"), pickle.loads(pickle.dumps(diagram)):
        assert cycles_of(again) == cycles_of(diagram) and oracle.rows(again) == oracle.rows(diagram)
    assert {np.shape(cells)[1] for cells in cycles_of(diagram).values()} == {2, 4}
    with pytest.raises(ValueError, match="row 0 has no cycle"):
        diagram.cycle(0)
    with pytest.raises(ValueError, match="cycles=N"):
        ddms.persistence_diagram(F).cycle(0)
    with pytest.raises(ValueError, match="whole number from 0 up"):
        ddms.persistence_diagram(F, cycles=-1)
