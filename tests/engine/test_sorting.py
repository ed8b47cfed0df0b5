"""The radix sort against NumPy's, on keys that its leading digits do and do not tell apart."""

import numpy as np
import pytest

from ddms_kernels.sorting import stable_order

KEYS = {
    "narrow": lambda lots: lots >> 44,
    "wide": lambda lots: lots,
    "wide, with ties": lambda lots: lots.take(lots % 50, mode="clip"),
    "a few close together": lambda lots: (lots.take(lots % len(lots)) & -256) + (lots >> 9 & 3),
    "crowded, with outliers": lambda lots: np.where(lots % 100 == 0, lots, lots >> 40),
    "the extremes": lambda lots: np.array([-(2**63), -1, 0, 1, 2**63 - 1])[lots % 5],
}


@pytest.mark.parametrize("count", [0, 1, 2, 17, 300, 5000])
@pytest.mark.parametrize("kind", KEYS)
def test_it_is_a_stable_sort(kind, count):
    keys = KEYS[kind](np.random.default_rng(count).integers(-(2**63), 2**63 - 1, count))
    assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))
