"""Fields on which some way of reducing or of flowing stalls. Work is counted, and never timed."""

from unittest import mock

import numpy as np
import pytest

import fields
import oracle
import tuned
from ddms._options import Options
from ddms_kernels.grid import morse
from ddms_kernels.pairing import reduction, tokens

NOISE = oracle.noise((128, 128, 128))
EARLY, LATE = np.maximum(NOISE, 0.7), np.minimum(NOISE, 0.3)
FIELDS = {
    "a plateau before noise": EARLY,
    "noise before a plateau": LATE,
    "both": np.concatenate([LATE[..., :64], EARLY[..., 64:]], axis=2),
}


def slices_of_work(values, options, **tuning):
    """Each call of these kernels makes a bounded number of steps."""
    with (
        mock.patch.object(reduction, "_reduce_some", wraps=reduction._reduce_some) as within,
        mock.patch.object(tokens, "propagate", wraps=tokens.propagate) as between,
    ):
        tuned.run(values, options=options, **tuning)
    return within.call_count + between.call_count


@pytest.mark.parametrize(
    ("construction", "blocks"), [("freudenthal", 1), ("freudenthal", 2), ("T", 1)]
)
@pytest.mark.parametrize("field", FIELDS)
def test_saturated_noise_is_little_work(field, construction, blocks):
    options = Options(construction=construction)
    assert slices_of_work(FIELDS[field], options, tile_side=128, blocks=blocks) < 30


def test_binary_noise_is_little_work():
    """Its columns stay short when they are exhausted, but only after a long walk."""
    values, options = oracle.noise((160, 160, 160)) < 0.25, Options(periodic=(True,) * 3)
    assert slices_of_work(values, options, tile_side=160) < 30


def rows_of_walls(values, options):
    counts, flow = [], morse.with_walls

    def counted(*arguments, **keywords):
        complex_ = flow(*arguments, **keywords)
        counts.append(complex_.starts[complex_.first[3] - complex_.first[2]])
        return complex_

    with mock.patch.object(morse, "with_walls", counted):
        tuned.run(values, options=options)
    return sum(counts) / values.size


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (-fields.impulses(128)[64:, :64, :64], Options()),
        (LATE, Options()),
        (LATE, Options(construction="V")),
    ],
    ids=["a slope", "a plateau", "a plateau of cubes"],
)
def test_walls_among_pits_are_not_much_larger_than_in_noise(values, options):
    assert rows_of_walls(values, options) < 2.5 * rows_of_walls(NOISE[:64, :64, :64], options)


@pytest.mark.parametrize("pits", [0, 0.03])
def test_walls_on_terraces_are_far_smaller_than_in_noise(pits):
    terraces = np.floor(fields.resample(fields.turbulence(64)[:8, :8, :8], 128) * 600)
    values = terraces - (pits > NOISE) * (3 + NOISE)
    assert rows_of_walls(values, Options()) < 0.3 * rows_of_walls(NOISE[:64, :64, :64], Options())


@pytest.mark.parametrize("side", [4, 7, 12])
def test_tiles_among_pits_beside_others_give_the_right_pairs(side):
    values = np.where(
        np.indices((24, 24, 24)).sum(axis=0) < 36, fields.clipped(24), fields.spiral(24)
    )
    with (
        mock.patch.object(morse, "tables_among_pits", wraps=morse.tables_among_pits) as pitted,
        mock.patch.object(morse, "sweep", wraps=morse.sweep) as every,
    ):
        assert oracle.rows(tuned.run(values, tile_side=side)[0]) == oracle.expected(values)
    assert 0 < pitted.call_count < every.call_count


@pytest.mark.parametrize("field", FIELDS)
def test_columns_of_both_forms_give_the_right_pairs(field):
    values = FIELDS[field][:32, :32, 48:80]
    wanted = oracle.expected(values)
    for blocks in 1, 2, 8:
        with tuned.shuffled_mail(blocks):
            assert oracle.rows(tuned.run(values, tile_side=8, blocks=blocks)[0]) == wanted
