"""Fields on which one way of reducing columns stalls. Work is counted, and never timed."""

from unittest import mock

import numpy as np
import pytest

import oracle
import tuned
from ddms._options import Options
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


@pytest.mark.parametrize("field", FIELDS)
def test_columns_of_both_forms_give_the_right_pairs(field):
    values = FIELDS[field][:32, :32, 48:80]
    wanted = oracle.expected(values)
    for blocks in 1, 2, 8:
        with tuned.shuffled_mail(blocks):
            assert oracle.rows(tuned.run(values, tile_side=8, blocks=blocks)[0]) == wanted
