"""The short way for small images gives all that the long way does, alone and in a stack."""

import itertools
import pickle
from unittest import mock

import numpy as np
import pytest

import ddms
import oracle
from ddms._domains.grid import small_images as images

OPTIONS = [
    {},
    {"superlevel": True},
    {"dimensions": [1]},
    {"dimensions": 0, "superlevel": True, "drop_zero_persistence": True},
    {"min_persistence": 2},
    {"min_persistence_share": 0.3},
]


def assert_equal(found, wanted):
    for name in "dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite":
        one, other = getattr(found, name), getattr(wanted, name)
        assert one.dtype == other.dtype and one.tobytes() == other.tobytes(), name
    assert found._result[1:] == wanted._result[1:]


def the_long_way(values, **options):
    with mock.patch.object(images, "MOST_POINTS", 0):
        return ddms.persistence_diagram(values, **options)


@pytest.mark.parametrize("construction", ["freudenthal", "V", "T"])
@pytest.mark.parametrize("dtype", ["f4", ">f8", "f2", "u1", "i2", "u4", "i8", "u8", "?"])
def test_the_short_way(construction, dtype):
    shapes = [(2,), (41,), (2, 2), (2, 19), (17, 2), (28, 28), (5, 37)]
    for seed, (shape, options) in enumerate(itertools.product(shapes, OPTIONS)):
        values = (oracle.noise(shape, seed) * [1.5, 4, 100][seed % 3]).astype(dtype)[::-1]
        with mock.patch.object(images, "diagrams_of", wraps=images.diagrams_of) as short:
            found = ddms.persistence_diagram(values, construction=construction, **options)
        assert short.called == (dtype != "u8")
        assert_equal(found, the_long_way(values, construction=construction, **options))
        if not options:
            assert oracle.rows(found) == oracle.expected(values, construction=construction)


@pytest.mark.parametrize("construction", ["freudenthal", "V", "T"])
def test_the_most_pairs_and_the_largest_image(construction):
    y, x = np.indices((256, 512))
    for values in (x + y) % 2, x % 2 + y % 2, x % 2 * (y % 2), (x - y) % 3, oracle.noise(x.shape):
        for superlevel in False, True:
            options = {"construction": construction, "superlevel": superlevel}
            assert_equal(
                ddms.persistence_diagram(values, **options), the_long_way(values, **options)
            )


@pytest.mark.parametrize("construction", ["V", "T"])
@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, -0.0, 2**63 - 1, -(2**63)])
def test_odd_values(construction, odd):
    values = (oracle.noise((9, 9)) * 5).astype(type(odd))
    values[::3, 1::4] = odd
    for superlevel in False, True:
        options = {"construction": construction, "superlevel": superlevel}
        assert_equal(ddms.persistence_diagram(values, **options), the_long_way(values, **options))


def test_a_fill_still_gets_its_warning():
    with pytest.warns(UserWarning, match="fill_value=1e"):
        ddms.persistence_diagrams([np.array([[0, 1e35], [1, 2]])])


STACK = oracle.noise((400, 28, 28))
STACK[7, 3, 3] = np.nan
HIDDEN = np.ma.masked_greater(STACK[:9], 0.9)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("stack", "options"),
    [
        (STACK, {"construction": "T", "min_persistence_share": 0.1}),
        (list(STACK), {}),
        (STACK[:40].reshape(4, 10, 28, 28), {"dimensions": [1]}),
        (STACK[:9], {"periodic": True, "cycles": 1}),
        (HIDDEN, {}),
        ([STACK[0], STACK[1, :5], [3, 1, 2], STACK[:3], (STACK[2] * 9).astype("u1")], {}),
        (STACK[:5, 0, :4], {"cells": [[0, 1, 2], [1, 2, 3]]}),
        (STACK[:0], {}),
    ],
)
def test_a_stack_gives_what_single_calls_do(stack, options, threads):
    found = ddms.persistence_diagrams(stack, threads=threads, **options)
    for diagram, item in zip(pickle.loads(pickle.dumps(found)), stack, strict=True):
        wanted = ddms.persistence_diagram(item, **options)
        assert oracle.rows(diagram) == oracle.rows(wanted)
        assert np.array_equal(diagram.death, wanted.death) and repr(diagram) == repr(wanted)


def test_a_mask_and_an_order_for_each_item():
    found = ddms.persistence_diagrams(iter(STACK[:9]), mask=~HIDDEN.mask, order=list(-STACK[:9]))
    for diagram, values, hidden in zip(found, STACK, HIDDEN.mask, strict=False):
        assert oracle.rows(diagram) == oracle.expected(-values, ~hidden)


@pytest.mark.parametrize(
    ("stack", "options", "message"),
    [
        (STACK, {"mask": STACK[:2]}, "mask has 2 items, but stack has 400"),
        (STACK, {"comm": None}, "unexpected keyword argument 'comm'"),
        (STACK, {"threads": 0}, "threads must be"),
        ([STACK[0], STACK[:0]], {}, "item 1: the grid has no points"),
        (3.0, {}, "an axis of items"),
    ],
)
def test_errors(stack, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ddms.persistence_diagrams(stack, **options)
