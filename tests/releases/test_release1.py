"""Programs written for release 1 keep working, and what it saved keeps opening."""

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
from ranks import on_ranks
from surface import leaves

SAVED = launch.ROOT / "tests" / "release1"
VALUES = grids.values_of(grids.read(REFERENCE / "thin.vti"))
COLUMNS = "dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite"


# Defaults that now cover dimension 3, which only periodic grids have.
WIDENED = {
    ("persistence_diagram", "dimensions"): [None, "None"],
    ("command", "compute", "--dimensions"): [None, "None", False],
    ("proxies", "representations/DDMSCurveRepresentation", "SeriesVisibility"): [
        "StringVectorProperty",
        None,
        "Persistence;0;Dimension 0;1;Dimension 1;1;Dimension 2;1;Dimension 3;1",
        "10",
        None,
    ],
}
# Arguments that VTK's shorter forms leave out.
WIDENED |= {
    ("filter", "SetInputArrayToProcess", name): [place, "Ellipsis"]
    for place, name in enumerate(["_connection", "association", "name"], 3)
}


def test_every_name_and_default_is_still_there():
    then, now = leaves(json.loads((SAVED / "surface.json").read_text())), leaves(surface.surface())
    assert len(then) > 150
    assert {path: now.get(path, "gone") for path in then} == then | WIDENED


@pytest.mark.parametrize("name", ["thin.csv", "thin.npz", "thin.vtu", "thin.pvtu"])
def test_saved_diagrams(name, command, tmp_path):
    saved = ddms.load(SAVED / name)
    assert oracle.rows(saved) == oracle.expected(VALUES)
    assert np.array_equal(saved.birth.astype("f4"), VALUES.flat[saved.birth_vertex])
    assert np.array_equal(saved.death.astype("f4"), VALUES.flat[saved.death_vertex])
    assert command("compare", SAVED / name, REFERENCE / "thin.ttk.vtu")[0] == 0
    assert command("plot", SAVED / name, "-o", tmp_path / "p.png")[0] == 0


def test_the_command_writes_what_it_wrote(command, tmp_path):
    for name in "thin.csv", "thin.npz", "thin.vtu":
        assert command("compute", REFERENCE / "thin.vti", "-o", tmp_path / name)[0] == 0
    assert (tmp_path / "thin.csv").read_bytes() == (SAVED / "thin.csv").read_bytes()
    for read, name in (np.load, "thin.npz"), (lambda p: grids.arrays_of(grids.read(p)), "thin.vtu"):
        then, now = dict(read(SAVED / name)), dict(read(tmp_path / name))
        for array in then:
            np.testing.assert_array_equal(now[array], then[array], array, strict=True)


def unpickled():
    return pickle.loads((SAVED / "thin.pickle").read_bytes())


def test_a_pickled_diagram():
    then, now = unpickled(), ddms.persistence_diagram(VALUES)
    assert isinstance(then, ddms.Diagram) and repr(then) == repr(now)
    for name in *COLUMNS, "persistence", "missing_points":
        np.testing.assert_array_equal(getattr(then, name), getattr(now, name), name, strict=True)
    assert np.array_equal(then.intervals(1), now.intervals(1))
    assert then.plot().collections


def gather_pickles(comm):
    return unpickled().gather(comm)


def test_pickled_shares_can_be_gathered():
    whole, rest = on_ranks(2, gather_pickles)
    for name in COLUMNS:
        assert np.array_equal(getattr(whole, name), getattr(unpickled(), name).repeat(2))
    assert not len(rest)
