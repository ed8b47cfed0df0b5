"""A client without the package, and a real two-rank pvserver."""

import functools
import json
import sys

import pytest

import ddms
import grids
import launch
import oracle
from launch import EXAMPLES, SCRIPTS
from parallel.test_failures import FILTER_TARGETS, TARGETS

BARE = {"PYTHONPATH": None, "PV_PLUGIN_PATH": None}


def run_with_server(paraview, folder, *client, prefix=(), env=BARE):
    helper = [sys.executable, launch.ROOT / "tests/support/with_server.py", json.dumps(paraview)]
    return launch.run([*prefix, *helper, *client], env=env, cwd=folder)


@pytest.fixture
def with_server(paraview, tmp_path):
    return functools.partial(run_with_server, paraview, tmp_path)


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
