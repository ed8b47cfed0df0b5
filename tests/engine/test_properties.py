"""Whatever the shape, the ties, the blocks and the order of the mail, the pairs are GUDHI's."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fields
import oracle
import tuned
from ddms._engine import saddles
from ddms._options import CONSTRUCTIONS, Options
from ddms_kernels.grid import walls

SHAPES = st.one_of(
    st.tuples(*[st.integers(1, 10)] * 3),
    st.tuples(*[st.integers(5, 12)] * 3),
    st.tuples(*[st.integers(1, 30)] * 2),
    st.tuples(st.integers(1, 200)),
)
SEEDS = st.integers(0, 2**32)
LEVELS = st.sampled_from([None, 1, 2, 3, 10])
TUNINGS = st.fixed_dictionaries(
    {
        "blocks": st.one_of(st.just(1), st.integers(1, 64)),
        "tile_side": st.sampled_from([None, 1, 2, 3, 4, 7]),
        "anticipation": st.sampled_from([0, 1, 64, None]),
        "threads": st.sampled_from([1, 3]),
    }
)


@settings(max_examples=400)
@given(SHAPES, LEVELS, SEEDS, TUNINGS)
@example((1, 1, 1), None, 0, {"blocks": 64})
@example((2, 2, 2), 1, 0, {"blocks": 8})
def test_pairs(shape, levels, seed, tuning):
    values = oracle.noise(shape, seed, levels)
    with tuned.shuffled_mail(seed):
        diagram, _ = tuned.run(values, **tuning)
    assert oracle.rows(diagram) == oracle.expected(values)


@settings(max_examples=200)
@given(
    SHAPES,
    LEVELS,
    SEEDS,
    TUNINGS,
    st.sampled_from([0, 0.1, 0.4, 0.9]),
    st.booleans(),
    st.sets(st.integers(0, 2)),
)
def test_pairs_with_options(shape, levels, seed, tuning, missing, superlevel, dimensions):
    values, valid = oracle.noise(shape, seed, levels), oracle.noise(shape, seed + 1) >= missing
    with tuned.shuffled_mail(seed):
        options = Options(dimensions=tuple(dimensions), superlevel=superlevel)
        diagram, _ = tuned.run(values, mask=valid, options=options, **tuning)
    wanted = [row for row in oracle.expected(values, valid, superlevel) if row[0] in dimensions]
    assert oracle.rows(diagram) == wanted
    assert diagram.missing_points == np.count_nonzero(~valid)


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@settings(max_examples=300)
@given(
    SHAPES,
    st.tuples(*[st.booleans()] * 3) | st.sampled_from([(False,) * 3, (True,) * 3]),
    LEVELS,
    SEEDS,
    TUNINGS,
    st.sampled_from([0, 0, 0.1, 0.4, 0.9]),
    st.booleans(),
    st.none() | st.sets(st.integers(0, 3)),
)
@example((3, 3, 3), (True,) * 3, 1, 0, {"blocks": 27}, 0, False, None)
@example((1,), (False,) * 3, 1, 0, {}, 0, False, None)
def test_periodic_axes_and_cubes(
    construction, shape, wraps, levels, seed, tuning, missing, superlevel, dimensions
):
    shape = (1,) * (3 - len(shape)) + shape
    values, valid = oracle.noise(shape, seed, levels), oracle.noise(shape, seed + 1) >= missing
    periodic = tuple(wrap and n > 2 for wrap, n in zip(wraps, shape, strict=True))
    dimensions = dimensions and tuple(d for d in dimensions if d < 3 or any(periodic))
    options = Options(
        dimensions=None if dimensions is None else tuple(dimensions),
        superlevel=superlevel,
        periodic=periodic,
        construction=construction,
    )
    with tuned.shuffled_mail(seed):
        diagram, _ = tuned.run(values, mask=valid if missing else None, options=options, **tuning)
    wanted = oracle.expected(values, valid, superlevel, periodic, construction)
    assert oracle.rows(diagram) == [r for r in wanted if dimensions is None or r[0] in dimensions]
    assert diagram.missing_points == np.count_nonzero(~valid)
    assert np.array_equal(diagram.birth, values.flat[diagram.birth_vertex])
    assert np.array_equal(diagram.death, values.flat[diagram.death_vertex])


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("name", ["wavelet", "turbulence", *fields.HARD])
def test_long_paths_across_seams_and_cubes(name, periodic, construction, monkeypatch):
    monkeypatch.setattr(walls, "_FIRST_ROOM", 1)
    monkeypatch.setattr("ddms._engine.saddles._MAIL_FACTOR", 0.01)
    monkeypatch.setattr("ddms._engine.saddles._MAIL_ALLOWANCE", 0)
    values = getattr(fields, name)(18)
    wanted = oracle.expected(values, None, False, periodic, construction)
    options = Options(periodic=(periodic,) * 3, construction=construction)
    for blocks in 1, 8:
        assert oracle.rows(tuned.run(values, options=options, blocks=blocks)[0]) == wanted


@settings(max_examples=50)
@given(SHAPES, LEVELS, SEEDS, TUNINGS)
def test_rows_are_sorted_by_birth_then_dimension_then_death(shape, levels, seed, tuning):
    d, _ = tuned.run(oracle.noise(shape, seed, levels), **tuning)
    order = np.lexsort([d.death_vertex, d.death, d.dimension, d.birth_vertex, d.birth])
    assert order.tolist() == list(range(len(d)))


@pytest.mark.parametrize("name", ["wavelet", "turbulence", *fields.HARD])
@pytest.mark.parametrize(("blocks", "anticipation"), [(1, 64), (8, 0), (64, 64)])
def test_long_paths_and_large_walls_with_the_smallest_buffers(
    name, blocks, anticipation, monkeypatch
):
    monkeypatch.setattr(walls, "_FIRST_ROOM", 1)
    values = getattr(fields, name)(21)
    with tuned.shuffled_mail(blocks):
        diagram, _ = tuned.run(values, blocks=blocks, anticipation=anticipation, patience=math.inf)
    assert oracle.rows(diagram) == oracle.expected(values)


@pytest.mark.parametrize("side", [1, 2, 3, 5, 8, 13])
@pytest.mark.parametrize("name", ["turbulence", "random", "clipped"])
def test_every_tile_side(name, side):
    values = getattr(fields, name)(14)
    diagram, _ = tuned.run(values, threads=2, tile_side=side)
    assert oracle.rows(diagram) == oracle.expected(values)


@pytest.mark.parametrize("blocks", [3, 8, 27])
def test_blocks_that_regroup(blocks, monkeypatch):
    monkeypatch.setattr("ddms._engine.saddles._MAIL_FACTOR", 0.01)
    monkeypatch.setattr("ddms._engine.saddles._MAIL_ALLOWANCE", 0)
    values, valid = fields.valley(18), oracle.noise((18, 18, 18)) > 0.1
    spy = mock.patch.object(saddles, "regroup", side_effect=saddles.regroup)
    with tuned.shuffled_mail(blocks), spy as regroup:
        diagram, _ = tuned.run(values, mask=valid, blocks=blocks)
    assert regroup.called and oracle.rows(diagram) == oracle.expected(values, valid)


@pytest.mark.parametrize("levels", [None, 2])
def test_many_rows_are_sorted_too(levels):
    d, _ = tuned.run(oracle.noise((70, 70, 70), 0, levels), threads=2)
    order = np.lexsort([d.death_vertex, d.death, d.dimension, d.birth_vertex, d.birth])
    assert len(d) > 50_000 and np.array_equal(order, np.arange(len(d)))


def test_anticipation_saves_rounds():
    basic, ahead = (tuned.run(fields.wavelet(48), blocks=8, anticipation=a)[1] for a in (0, 64))
    assert ahead["saddles"].rounds < basic["saddles"].rounds / 2


def test_dimensions_that_are_off_are_not_computed():
    values = oracle.noise((12, 12, 12))
    reports = {
        d: tuned.run(values, blocks=8, options=Options(dimensions=d))[1]
        for d in [(0,), (2,), (0, 2)]
    }
    assert not any("saddles" in report for report in reports.values())
    sent = {d: report["extrema"].block_bytes for d, report in reports.items()}
    assert 0 < sent[(0,)] < sent[(0, 2)] and 0 < sent[(2,)] < sent[(0, 2)]
