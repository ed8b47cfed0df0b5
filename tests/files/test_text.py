"""The kernels that write numbers give exactly NumPy's text."""

import numpy as np
import pytest

from ddms_kernels.text import lines_of

RANDOM = np.random.default_rng(0)


def assert_as_numpy(*columns):
    texts = zip(*(column.astype(str).tolist() for column in columns), strict=True)
    assert lines_of([*columns]).tobytes().decode().split("\n") == [*map(",".join, texts), ""]


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8"])
def test_floats(dtype):
    any_bits = np.frombuffer(RANDOM.bytes(800_000), dtype)
    with np.errstate(all="ignore"):
        round_ones = np.outer([1, 2, 5, 9.5, 123], 10.0 ** np.arange(-323, 308)).ravel()
        edges = np.append(round_ones, 2.0 ** np.arange(-1074, 1024)).astype(dtype)
        edges = np.concatenate([edges, -np.nextafter(edges, 0), np.nextafter(edges, np.inf)])
        plain = (RANDOM.normal(size=50_000) * 10.0 ** RANDOM.integers(-5, 18, 50_000)).astype(dtype)
        for column in any_bits, edges, plain, plain.round(2), np.arange(-3000, 3000).astype(dtype):
            assert_as_numpy(column)


@pytest.mark.parametrize("count", [1, 5000])
@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u4", "i8", "u8"])
def test_integers_beside_floats(dtype, count):
    numbers = np.frombuffer(RANDOM.bytes(8 * count), dtype)[:count] >> RANDOM.integers(
        8, size=count
    ).astype(dtype)
    numbers[:3] = [np.iinfo(dtype).min, np.iinfo(dtype).max, 0][:count]
    assert_as_numpy(numbers, RANDOM.random(count, "f4"), numbers[::-1] // 99)
