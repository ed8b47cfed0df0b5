"""Real pvbatch, with what `ddms install-paraview` installed."""

import json

import numpy as np
import pytest
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkIOImage import vtkPNGWriter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import ddms
import grids
import launch
import oracle
from grid.test_reference import DIGESTS, REFERENCE, fingerprint, in_all
from launch import EXAMPLES, SCRIPTS
from pvbatches import found_in, own_pvbatch, pvbatch

VOLUME, PICTURE = oracle.noise((9, 12, 14)), oracle.noise((1, 30, 25), levels=256).astype("u1")
FILES = {
    "vti.vti": VOLUME,
    "vtr.vtr": VOLUME,
    "vts.vts": VOLUME,
    "vtk.vtk": VOLUME,
    "png.png": PICTURE,
}
MADE = ["wavelet", "resampled", "blanked", "plane", "line", "one cell", "cells"]


@pytest.fixture(scope="module", params=[1, 2, 3])
def saved(request, paraview, tmp_path_factory):
    inputs, folder = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("saved")
    grids.write(grids.image(VOLUME, (5, -3, 0)), inputs / "vti.vti")
    grids.write(grids.placed(VOLUME, vtkRectilinearGrid)[0], inputs / "vtr.vtr")
    grids.write(grids.placed(VOLUME, vtkStructuredGrid)[0], inputs / "vts.vts")
    legacy = vtkDataSetWriter()
    legacy.SetFileVersion(42)
    grids.write(grids.image(VOLUME), inputs / "vtk.vtk", lambda: legacy)
    grids.write(grids.with_scalars(PICTURE), inputs / "png.png", vtkPNGWriter)
    result = pvbatch(paraview, request.param, SCRIPTS / "sources.py", folder, inputs)
    # No error, and no compiling after the installation. Most of the ball's grid lies outside it.
    assert result.stderr.count("ddms:") == result.stderr.count("marked by vtkValidPointMask") > 0
    return folder


@pytest.mark.parametrize("name", FILES)
def test_files(saved, name):
    assert oracle.rows(ddms.load(saved / f"{name}.pvtu")) == oracle.expected(FILES[name])


@pytest.mark.parametrize("name", MADE)
def test_sources(saved, name):
    field, valid = grids.read(saved / f"{name}.pvti"), None
    if name == "cells":
        values = vtk_to_numpy(field.GetCellData().GetArray("RTData")).reshape(15, 17, 19)
    else:
        values = grids.values_of(field, "RTData")
    if name == "blanked":
        valid = grids.values_of(field, "vtkValidPointMask")
        assert 0 < np.count_nonzero(valid) < valid.size
    assert oracle.rows(ddms.load(saved / f"{name}.pvtu")) == oracle.expected(values, valid)


def test_ranks_that_disagree_on_shared_points_still_describe_one_field(saved):
    """Each rank draws its own random values. A vertex must have one."""
    d = ddms.load(saved / "random.pvtu")
    ends = set(zip([*d.birth_vertex, *d.death_vertex], [*d.birth, *d.death], strict=True))
    assert len(ends) == len(dict(ends)) > 1000
    assert (d.death >= d.birth).all() and d.dimension[~d.is_finite].tolist() == [0]


def test_the_curve(saved):
    thresholds, *counts = np.array(json.loads((saved / "curves.json").read_text())["vti.vti"])
    dimension, birth, death, is_finite = map(np.array, zip(*oracle.expected(VOLUME), strict=True))
    lengths = np.where(is_finite, VOLUME.flat[death].astype("f8") - VOLUME.flat[birth], np.inf)
    assert len(thresholds) > 100 and (np.diff(thresholds) > 0).all()
    for d in range(3):
        assert counts[d].tolist() == [np.sum(lengths[dimension == d] >= t) for t in thresholds]


def test_the_pipeline_gives_the_same_pairs_on_any_number_of_ranks(paraview, tmp_path):
    found = []
    for ranks in 1, 2, 3:
        output = tmp_path / f"{ranks}.pvtu"
        pvbatch(paraview, ranks, EXAMPLES / "pipeline.py", "--size", "30", "-o", output)
        found.append(oracle.rows(ddms.load(output)))
    assert len(found[0]) > 100 and found[0] == found[1] == found[2]


@pytest.mark.parametrize("name", ["embryo.slc", "brain.nii.gz", "building.png"])
def test_the_pipeline_on_real_data(paraview, data, tmp_path, name):
    pvbatch(paraview, 2, EXAMPLES / "pipeline.py", data / name, cwd=tmp_path)
    assert fingerprint(ddms.load(tmp_path / "diagram.pvtu")) == DIGESTS[f"data/{name}"]


def test_the_pipeline_on_the_embryo_downwards(paraview, data, tmp_path):
    pvbatch(
        paraview, 2, EXAMPLES / "pipeline.py", data / "embryo.slc", "--superlevel", cwd=tmp_path
    )
    found = in_all(ddms.load(tmp_path / "diagram.pvtu"))
    assert found == DIGESTS["data/embryo.slc, superlevel"]


def points_that_paraview_reads(paraview, *paths):
    return found_in(pvbatch(paraview, 1, SCRIPTS / "count_points.py", *paths))


def test_paraview_opens_what_the_command_and_the_examples_write(paraview, command, tmp_path):
    field = grids.write(grids.image(VOLUME), tmp_path / "f.vti")
    outputs = [tmp_path / name for name in ("a.vtu", "b.pvtu", "c.pvtu", "diagrams/step0.pvtu")]
    for output in outputs[:2]:
        command("compute", field, "-o", output)
    pvbatch(paraview, 2, EXAMPLES / "pipeline.py", field, "-o", outputs[2])
    pvbatch(paraview, 2, EXAMPLES / "time_series.py", field, cwd=tmp_path)
    assert points_that_paraview_reads(paraview, *outputs) == [2 * len(oracle.expected(VOLUME))] * 4


def test_appended_data_is_read_or_else_the_trap_is_named(paraview, tmp_path):
    field, trap = REFERENCE / "noise.vti", "Data Mode set to Binary"
    is_trapped = points_that_paraview_reads(paraview, field) == [0]
    result = own_pvbatch(paraview, 2, EXAMPLES / "pipeline.py", field, cwd=tmp_path, check=False)
    doctor = launch.run([*launch.DDMS, "doctor"], check=False)
    assert bool(result.returncode) == (trap in result.stderr) == is_trapped
    assert (trap in doctor.stdout) == is_trapped


def test_a_missing_array_is_one_error_and_no_hang(paraview, tmp_path):
    script = EXAMPLES / "pipeline.py"
    result = own_pvbatch(
        paraview, 3, script, "--array", "nope", cwd=tmp_path, check=False, seconds=90
    )
    assert result.returncode and not list(tmp_path.iterdir())
    assert result.stderr.count("ddms: no array is named 'nope'; point arrays: 'RTData'") == 1


def test_a_missing_numba_names_the_fix(paraview, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no such module')")
    broken = paraview | {"PYTHONPATH": f"{tmp_path}:{paraview['PYTHONPATH']}"}
    result = own_pvbatch(broken, 2, EXAMPLES / "pipeline.py", cwd=tmp_path, check=False, seconds=90)
    assert result.returncode and result.stderr.count("run `ddms install-paraview`") == 1


def test_a_missing_mpi4py_names_the_fix(paraview, tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('no such module')")
    broken = paraview | {"PYTHONPATH": f"{tmp_path}:{paraview['PYTHONPATH']}"}
    result = own_pvbatch(broken, 2, EXAMPLES / "pipeline.py", cwd=tmp_path, check=False, seconds=90)
    assert result.returncode and "apt-get install python3-mpi4py" in result.stderr


def test_the_time_series(paraview, tmp_path):
    steps = [oracle.noise((8, 9, 10), step) for step in range(4)]
    files = [grids.write(grids.image(v), tmp_path / f"f_{i}.vti") for i, v in enumerate(steps)]
    result = pvbatch(paraview, 2, EXAMPLES / "time_series.py", *files, cwd=tmp_path)
    assert "compiling" not in result.stderr
    for step, values in enumerate(steps):
        wanted = oracle.expected(values)
        assert oracle.rows(ddms.load(tmp_path / "diagrams" / f"step{step}.pvtu")) == wanted
        assert f"time {step}: {len(wanted)} pairs" in result.stdout


def test_a_series_with_an_array_and_a_sweep_and_its_counts_over_time(paraview, tmp_path):
    steps = [oracle.noise((8, 9, 10), step) for step in range(3)]
    files = [
        grids.write(grids.image(-v, g=v), tmp_path / f"f_{i}.vti") for i, v in enumerate(steps)
    ]
    flags = "--array", "g", "--superlevel"
    pvbatch(paraview, 2, EXAMPLES / "time_series.py", *files, *flags, cwd=tmp_path)
    found = oracle.rows(ddms.load(tmp_path / "diagrams" / "step2.pvtu"))
    assert found == oracle.expected(steps[2], superlevel=True)
    printed = pvbatch(paraview, 2, SCRIPTS / "over_time.py", *files).stdout
    diagrams = [ddms.persistence_diagram(v, min_persistence=0.2) for v in steps]
    assert f"counts: {[int(np.sum(d.dimension == 0)) for d in diagrams]}" in printed


@pytest.mark.parametrize(
    "example",
    [["pipeline.py", "--screenshot"], ["features_in_volume.py", "-o"]],
    ids=lambda e: e[0],
)
def test_the_pictures_show_every_dimension(paraview, tmp_path, example):
    result = pvbatch(paraview, 2, EXAMPLES / example[0], example[1], "p.png", cwd=tmp_path)
    assert "ERR" not in result.stderr
    assert_shows_every_dimension(np.array(Image.open(tmp_path / "p.png"))[:, :850])


def assert_shows_every_dimension(left_of_the_legend):
    hue, saturation, _ = np.array(Image.fromarray(left_of_the_legend).convert("HSV")).T
    for wanted in 143, 29, 116:  # Blue, orange and green.
        assert np.sum((abs(hue.astype(int) - wanted) < 6) & (saturation > 120)) > 50


def test_the_job_script_is_valid_shell():
    launch.run(["bash", "-n", EXAMPLES / "job.slurm"])


def test_state_files_and_traces_give_the_filter_back(paraview, tmp_path):
    for step in "save", "state.pvsm", "state.py", "trace.py":
        pvbatch(paraview, 1, SCRIPTS / "round_trip.py", step, cwd=tmp_path)
    saved = json.loads((tmp_path / "save.json").read_text())
    assert saved["cells"] > 10 and len(saved["properties"]) == 26
    for step in "state.pvsm", "state.py", "trace.py":
        assert json.loads((tmp_path / f"{step}.json").read_text()) == saved, step


def test_the_comparison_with_saved_ttk_output(paraview, tmp_path):
    field, ttk, other = (
        grids.write(grids.read(REFERENCE / name), tmp_path / name)
        for name in ("noise.vti", "noise.ttk.vtu", "noise.ignore_boundary.ttk.vtu")
    )
    example = [EXAMPLES / "compare_with_ttk.py", field, "--saved"]
    assert "the same 722 pairs" in pvbatch(paraview, 1, *example, ttk).stdout
    different = launch.run(["pvpython", *example, other], env=paraview, check=False)
    assert different.returncode and "1 pairs only from ddms, 0 only from TTK" in different.stderr


def test_the_live_comparison_with_ttk(paraview):
    result = launch.run(
        ["pvpython", EXAMPLES / "compare_with_ttk.py", "--size", "32"], env=paraview
    )
    if "no TTK plugin" in result.stdout:
        pytest.skip("this ParaView has no TTK plugin")
    assert "the same" in result.stdout
