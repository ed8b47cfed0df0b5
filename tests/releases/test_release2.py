"""Programs written for release 2 keep working, and what it saved keeps opening."""

import json
import pickle

import numpy as np
import pytest

import ddms
import grids
import launch
import oracle
import surface
from grid.test_reference import REFERENCE
from releases.test_release1 import COLUMNS
from surface import leaves

SAVED = launch.ROOT / "tests" / "release2"
VALUES = grids.values_of(grids.read(REFERENCE / "noise_f64.vti"))
OPTIONS = {"periodic": True, "construction": "T", "superlevel": True}
FLAGS = "--periodic", "xyz", "--construction", "T", "--superlevel"


def test_every_name_default_choice_and_port_is_still_there():
    then, now = leaves(json.loads((SAVED / "surface.json").read_text())), leaves(surface.surface())
    assert len(then) > 250
    assert {path: now.get(path, "gone") for path in then} == then


def opened(name):
    path = SAVED / name
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else ddms.load(path)


@pytest.mark.parametrize(
    "name", ["torus.csv", "torus.npz", "torus.vtu", "torus.pvtu", "torus.pickle", "embedded.vtu"]
)
def test_saved_diagrams_open_whole_and_can_be_saved_again(name, tmp_path):
    then, now = opened(name), ddms.persistence_diagram(VALUES, **OPTIONS)
    assert len(then) == 346 and oracle.rows(then) == oracle.expected(VALUES, **OPTIONS)
    for column in *COLUMNS, "persistence", "missing_points":
        np.testing.assert_array_equal(getattr(then, column), getattr(now, column), strict=True)
    assert repr(then) == repr(now) and np.array_equal(then.intervals(3), now.intervals(3))
    assert then.betti(VALUES.min()).tolist() == [1, 3, 3, 1]
    for again in tmp_path / "again.npz", tmp_path / "again.vtu":
        then.save(again)
        assert oracle.rows(ddms.load(again)) == oracle.rows(now)


def test_the_pieces_of_a_pvtu_open_alone():
    first, second = (oracle.rows(opened(f"torus_{rank}.vtu")) for rank in range(2))
    assert first and second and sorted(first + second) == oracle.rows(opened("torus.pvtu"))


@pytest.mark.parametrize("name", ["torus.csv", "torus.npz", "torus.vtu", "embedded.vtu"])
def test_the_command_writes_what_it_wrote(name, command, tmp_path):
    flags = [*FLAGS, *["--embed"] * name.startswith("embedded")]
    assert command("compute", REFERENCE / "noise_f64.vti", "-o", tmp_path / name, *flags)[0] == 0
    if name.endswith(".vtu"):  # Its bytes depend on the version of zlib.
        then, now = (grids.arrays_of(grids.read(folder / name)) for folder in (SAVED, tmp_path))
        np.testing.assert_equal(now, then)
        assert [a.dtype for a in now.values()] == [a.dtype for a in then.values()]
    else:
        assert (tmp_path / name).read_bytes() == (SAVED / name).read_bytes()
