"""Programs written for release 3 keep working, and what it saved keeps opening."""

import json
import pickle

import numpy as np
import pytest
import zarr

import ddms
import grids
import launch
import oracle
import surface
from grid.test_reference import REFERENCE
from releases.test_release1 import COLUMNS
from surface import leaves

SAVED, FIELD = launch.ROOT / "tests" / "release3", REFERENCE / "offset_extent.vti"
VALUES = grids.values_of(grids.read(FIELD))
# No split of the rows was promised, and ParaView's filters of tables take each rank's share alone.
GATHERED = {
    ("proxies", "filters/DDMSSegmentation", "Gather"): [
        "IntVectorProperty",
        "Gather",
        "1",
        "1",
        None,
    ]
}
MEASURES = "labels", "is_core", "sizes", "core_sizes", "centroids", "bounds"


def test_every_function_keyword_flag_setter_port_and_property_is_still_there():
    then, now = leaves(json.loads((SAVED / "surface.json").read_text())), leaves(surface.surface())
    assert len(then) > 700
    assert {path: now.get(path, "gone") for path in then} == then | GATHERED


def opened(name):
    path = SAVED / name
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else ddms.load(path)


@pytest.mark.parametrize(
    "name", ["cycles.npz", "cycles.pickle", "loops.vtu", "mesh.npz", "mesh.vtu"]
)
def test_saved_diagrams_open_whole_and_can_be_saved_again(name, tmp_path):
    then, now = opened(name), ddms.persistence_diagram(VALUES)
    assert len(then) == 202 and oracle.rows(then) == oracle.expected(VALUES)
    for column in *COLUMNS, "persistence", "missing_points":
        np.testing.assert_array_equal(getattr(then, column), getattr(now, column), strict=True)
    assert repr(then) == repr(now)
    for again in tmp_path / "again.npz", tmp_path / "again.vtu", tmp_path / "again.csv":
        then.save(again)
        assert oracle.rows(ddms.load(again)) == oracle.rows(now)


@pytest.mark.parametrize("name", ["cycles.npz", "cycles.pickle"])
def test_saved_cycles(name, tmp_path):
    then, now = opened(name), ddms.persistence_diagram(VALUES, cycles=3)
    then.save(tmp_path / "again.npz")
    assert then.has_cycle.sum() == 6 and np.array_equal(then.has_cycle, now.has_cycle)
    for diagram in now, ddms.load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(then)):
        for row in np.flatnonzero(then.has_cycle):
            np.testing.assert_array_equal(diagram.cycle(row), then.cycle(row), strict=True)


def test_pickled_regions():
    then, now = opened("regions.pickle"), ddms.segment(VALUES, min_persistence_share=0.1)
    assert isinstance(then, ddms.Regions) and len(then) == 45 and repr(then) == repr(now)
    assert oracle.rows(then.diagram) == oracle.rows(now.diagram)
    for name in MEASURES:
        np.testing.assert_array_equal(getattr(then, name), getattr(now, name), name, strict=True)
    assert then.volumes is None and then.core_volumes is None


def table_in(path):
    header, *rows = (line.split(",") for line in path.read_text().splitlines())
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_the_command_writes_the_labels_and_the_table_that_it_wrote(command, tmp_path):
    outputs = "-o", tmp_path / "labels.zarr", "--table", tmp_path / "regions.csv"
    assert command("segment", FIELD, *outputs, "--min-persistence", "10%")[::2] == (0, "")
    then, now = (zarr.open(str(folder / "labels.zarr"), mode="r") for folder in (SAVED, tmp_path))
    np.testing.assert_array_equal(now[:], then[:], strict=True)
    assert dict(then.attrs).items() <= dict(now.attrs).items()
    then, now = (table_in(folder / "regions.csv") for folder in (SAVED, tmp_path))
    assert list(now.items())[: len(then)] == list(then.items())


def test_saved_labels_open_in_their_place(places_of):
    ids, places = places_of(SAVED / "labels.zarr")
    image = grids.read(FIELD)
    assert np.array_equal(places, [image.GetPoint(number) for number in ids])


def test_the_command_writes_the_diagrams_that_it_wrote(command, tmp_path):
    assert command("compute", FIELD, "-o", tmp_path / "cycles.npz", "--cycles", 3)[0] == 0
    assert (tmp_path / "cycles.npz").read_bytes() == (SAVED / "cycles.npz").read_bytes()
    assert command("compute", FIELD, "-o", tmp_path / "loops.vtu", "--cycles", 3)[0] == 0
    then, now = (grids.arrays_of(grids.read(folder / "loops.vtu")) for folder in (SAVED, tmp_path))
    np.testing.assert_equal(now, then)
    then, now = (grids.cycles_of(grids.read(f / "loops_cycles.vtu")) for f in (SAVED, tmp_path))
    assert len(then) == 6 and now == then


def test_a_mesh_gives_the_diagram_that_it_gave(tmp_path):
    now = ddms.persistence_diagram(VALUES.ravel(), cells=oracle.top_simplices(VALUES.shape).T)
    now.save(tmp_path / "mesh.npz")
    assert (tmp_path / "mesh.npz").read_bytes() == (SAVED / "mesh.npz").read_bytes()
