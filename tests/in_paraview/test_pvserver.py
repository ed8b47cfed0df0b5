"""A client without the package, and a real two-rank pvserver."""

import json
import sys

import numpy as np
import pytest
from PIL import Image
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource

import ddms
import grids
import launch
import oracle
from in_paraview.test_pvbatch import assert_shows_every_dimension
from launch import EXAMPLES, SCRIPTS
from parallel.test_failures import FILTER_TARGETS, TARGETS

BARE = {"PYTHONPATH": None, "PV_PLUGIN_PATH": None}


@pytest.fixture
def with_server(paraview, tmp_path):
    def run(*client, prefix=()):
        helper = [
            sys.executable,
            launch.ROOT / "tests/support/with_server.py",
            json.dumps(paraview),
        ]
        return launch.run([*prefix, *helper, *client], env=BARE, cwd=tmp_path)

    return run


def test_the_client_lacks_the_package(paraview, tmp_path):
    result = launch.run(["pvpython", "-c", "import ddms"], env=BARE, cwd=tmp_path, check=False)
    assert "No module named 'ddms'" in result.stderr


def test_the_remote_example(with_server, tmp_path):
    values = oracle.noise((10, 11, 12))
    path = grids.write(grids.image(values), tmp_path / "f.vti")
    result = with_server(
        "pvpython", EXAMPLES / "remote.py", "127.0.0.1", "--port={port}", "--file", path
    )
    assert "from 2 ranks" in result.stdout
    assert oracle.rows(ddms.load(tmp_path / "pairs.npz")) == oracle.expected(values)


def test_the_server_survives_a_failure_in_each_stage(with_server):
    targets = TARGETS + FILTER_TARGETS
    result = with_server("pvpython", SCRIPTS / "failing_requests.py", "{port}", *targets)
    points = json.loads(result.stdout.split("points:")[1].splitlines()[0])
    assert points[0::2] == [0] * len(targets)
    assert points[1::2] == [points[1]] * len(targets) and points[1] > 100
    for target in targets:
        assert f"ddms: out of memory: injected in {target} (on rank 1)" in result.stderr


def test_the_gui(with_server, tmp_path):
    display = launch.display()
    gui = [launch.require("paraview", "install it"), "--dr", "--url=cs://127.0.0.1:{port}"]
    result = with_server(*gui, f"--script={SCRIPTS / 'gui.py'}", prefix=display)
    (wavelet := vtkRTAnalyticSource()).Update()
    lengths = ddms.persistence_diagram(grids.values_of(wavelet.GetOutput(), "RTData")).persistence
    wanted = {
        "views": [None, None, "DDMSPlotView"],
        "array": ["POINTS", "RTData"],
        "in the volume": True,
        "series": [0, "Persistence", "Dimension 0", "Dimension 1", "Dimension 2"],
        "titles": [["Birth", "Death"], ["Minimum Persistence", "Pairs kept"]],
        "ranks": 2,
        "series of the plot": ["Diagonal", "Dimension 0", "Dimension 1"],
        "selected": [round(np.sort(lengths)[-8])] * 3 + [None],
        "more views": 0,
    }
    assert json.loads((tmp_path / "gui.json").read_text()) == [wanted] * 2
    for name in "plot", "curve", "volume":
        first, reset = (
            np.array(Image.open(tmp_path / f"{n} {name}.png")) for n in ("first", "reset")
        )
        assert np.array_equal(first, reset)
        assert_shows_every_dimension(first[:, :440])
    assert not [
        line for line in result.stderr.splitlines() if line.startswith(("warning", "critical"))
    ]
