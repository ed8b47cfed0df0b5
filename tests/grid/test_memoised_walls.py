"""Walls that stall start again, memoised. That changes the work, and never the pairs."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fields
import oracle
import tuned
from ddms._options import CONSTRUCTIONS, Options
from ddms_kernels.grid import memoised_walls, morse, walls


def run(values, **asked):
    """The pairs, and for each tile that stalled whether memoising served."""
    served = []

    def noted(*arguments):
        found = memoised_walls.memoised_walls(*arguments)
        served.append(found is not None)
        return found

    with mock.patch.object(morse, "memoised_walls", noted):
        return oracle.rows(tuned.run(values, **asked)[0]), served


def stalling_at_once():
    return mock.patch.multiple(walls, _FIRST_MOVES=0, _MOST_MOVES=0)


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@settings(max_examples=80)
@given(
    st.tuples(*[st.integers(4, 11)] * 3),
    st.tuples(*[st.booleans()] * 3),
    st.sampled_from([None, 2, 3, 10, "mixture"]),
    st.integers(0, 2**16),
    st.sampled_from([None, 3, 7]),
    st.sampled_from([0, 0, 0.2]),
    st.booleans(),
)
def test_pairs(construction, shape, periodic, levels, seed, side, missing, superlevel):
    if levels == "mixture":
        values = fields.mixture(11, seed)[tuple(map(slice, shape))]
    else:
        values = oracle.noise(shape, seed, levels)
    valid = oracle.noise(shape, seed + 1) >= missing
    options = Options(superlevel=superlevel, periodic=periodic, construction=construction)
    with stalling_at_once():
        pairs, _ = run(values, mask=valid, options=options, tile_side=side, blocks=2)
    assert pairs == oracle.expected(values, valid, superlevel, periodic, construction)


@pytest.mark.parametrize(("most_rows", "serves"), [(256, True), (0, False)])
def test_too_much_to_remember_goes_back_to_plain_walls(most_rows, serves):
    values = oracle.noise((12, 12, 12))
    with stalling_at_once(), mock.patch.object(memoised_walls, "_MOST_ROWS", most_rows):
        assert run(values, tile_side=12) == (oracle.expected(values), [serves])


def test_a_lattice_in_noise_is_memoised_and_noise_alone_is_not():
    asked = {"options": Options(superlevel=True, construction="V"), "tile_side": 40}
    values = fields.lattice(40, 2, 1)
    assert run(values, **asked) == (
        oracle.expected(values, superlevel=True, construction="V"),
        [True],
    )
    assert run(fields.random(40), **asked)[1] == []
