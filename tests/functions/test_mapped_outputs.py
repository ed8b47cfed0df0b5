"""`out` may lie in the same mapped file as the input, unless they share bytes of that file."""

import mmap
import os

import numpy as np
import pytest

import ddms
import oracle
from ddms._functions import storage

VALUES = oracle.noise((12, 11, 10))
REFUSED = "out is the same array as values"


@pytest.fixture(params=["as Linux lists the maps", "by the files' names"])
def path(request, tmp_path, monkeypatch):
    if request.param == "by the files' names":
        monkeypatch.setattr(storage, "_MAPS", tmp_path / "absent")
    np.save(tmp_path / "m.npy", np.stack([VALUES, VALUES * 0]))
    return tmp_path / "m.npy"


def simplify(values, out=None):
    return ddms.simplify(values, min_persistence=0.2, out=out)


def test_another_part_of_the_file_takes_the_result(path):
    m, again = np.load(path, "r+"), np.load(path, "r+")
    for out in m[1], again[1], again[1, ::-1]:
        out[...] = 0
        assert np.array_equal(simplify(m[0], out), simplify(VALUES))
        assert np.array_equal(m[0], VALUES)


def test_a_second_map_of_the_input_is_refused(path):
    os.link(path, link := path.with_name("link.npy"))
    m = np.load(path, "r+")
    for again in m, np.load(path, "r+"), np.load(link, "r+"), np.asarray(np.load(path, "r+")):
        for values, out in (m[0], again[0, ::-1]), (np.ma.array(m[0]), again[0]):
            with pytest.raises(ValueError, match=REFUSED):
                simplify(values, out)
    assert np.array_equal(m[0], VALUES)


def test_a_map_is_known_without_its_name(tmp_path):
    VALUES.tofile(path := tmp_path / "raw")
    with path.open("r+b") as file:
        one, other = (np.frombuffer(mmap.mmap(file.fileno(), 0), VALUES.dtype) for _ in range(2))
    path.unlink()
    with pytest.raises(ValueError, match=REFUSED):
        simplify(one, other)
    assert np.array_equal(
        simplify(one, np.memmap(path, one.dtype, "w+", 0, one.shape)), simplify(one)
    )


def test_seeded_views_are_refused_if_and_only_if_writing_would_change_the_input(path):
    numbers, raw, verdicts = np.random.default_rng(0), path.with_name("raw"), []
    np.zeros(2**12, "f8").tofile(raw)

    def view():
        offset, start, step = numbers.choice([0, 8, 4096, 4104]), *numbers.integers(1, [900, 5])
        mapped = np.memmap(raw, "f8", "r+", offset)
        return mapped[start::step][:200][:: numbers.choice([1, -1])]

    for _ in range(80):
        values, out = view(), view()
        values[...], out[...] = 0, 1
        verdicts.append(bool(values.any()))
        if verdicts[-1]:
            with pytest.raises(ValueError, match=REFUSED):
                simplify(values, out)
        else:
            assert not simplify(values, out).any()
    assert 10 < sum(verdicts) < 70
