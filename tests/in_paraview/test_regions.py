"""The filters that simplify and segment, with ParaView's own filters downstream."""

import csv

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

import ddms
import grids
import launch
import oracle
import tuned
from pvbatches import found_in, pvbatch

F = oracle.noise((12, 9, 10))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_in_pvbatch_with_filters_downstream(ranks, paraview, tmp_path):
    grids.write(grids.image(F, g=-F), tmp_path / "f.vti")
    printed = pvbatch(paraview, ranks, launch.SCRIPTS / "regions.py", cwd=tmp_path)
    assert "ERR" not in printed.stderr and "WARN" not in printed.stderr
    regions = ddms.segment(-F, min_persistence=0.3)
    assert np.array_equal(
        grids.values_of(grids.read(tmp_path / "labels.pvti"), "Label"), regions.labels
    )
    simple = ddms.simplify(-F, min_persistence=0.3)
    assert np.array_equal(grids.values_of(grids.read(tmp_path / "simple.pvti"), "g"), simple)
    assert oracle.rows(ddms.load(tmp_path / "again.pvtu")) == oracle.expected(simple)
    feature = grids.read(tmp_path / "feature.pvtu")
    assert 2 in vtk_to_numpy(feature.GetPointData().GetArray("Label"))
    assert found_in(printed) == {"rows": len(regions), "cycles": 4}


def test_the_example_counts_the_fingers(paraview, data, tmp_path):
    values = tuned.read_field(data / "viscous_fingers.vti")
    path = grids.write(grids.image(values), tmp_path / "f.vti")
    printed = pvbatch(
        paraview, 2, launch.EXAMPLES / "regions.py", path, "--superlevel", cwd=tmp_path
    )
    regions = ddms.segment(values, min_persistence_share=0.1, superlevel=True)
    assert f"{len(regions)} regions" in printed.stdout and (tmp_path / "regions.csv").exists()


def test_the_table_over_time_is_that_of_one_rank(paraview, tmp_path):
    steps = [oracle.noise((8, 9, 10), step) for step in range(3)]
    files = [grids.write(grids.image(v), tmp_path / f"f_{i}.vti") for i, v in enumerate(steps)]
    script, found = launch.SCRIPTS / "table_over_time.py", []
    for ranks in 1, 2, 3:
        (folder := tmp_path / str(ranks)).mkdir()
        columns = found_in(pvbatch(paraview, ranks, script, *files, cwd=folder))
        found.append((columns, (folder / "over time.csv").read_text()))
    assert found[0] == found[1] == found[2]
    wanted = [ddms.segment(values, min_persistence=0.2) for values in steps]
    over_time = columns_of_csv(tmp_path / "2" / "over time.csv")
    assert over_time["N"] == [len(regions) for regions in wanted]
    assert over_time["max(Size)"] == [regions.sizes.max() for regions in wanted]
    # On several ranks, the CSV writer of ParaView 5.11 sorts the columns of any table by name.
    one, two, three = (columns_of_csv(tmp_path / ranks / "table.csv") for ranks in "123")
    assert one == two == three and one["Size"] == wanted[0].sizes.tolist()


def columns_of_csv(path):
    names, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(names, np.array(rows, float).T.tolist(), strict=True))
