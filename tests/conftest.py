import fcntl
import os
from pathlib import Path

import hypothesis
import pytest

import compiling
import ddms
import exact_buffers
import grids
import launch
import oracle
import ranks
from ddms._cli.main import main

os.environ["MPLBACKEND"] = "agg"
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")
exact_buffers.install_if_bounds_are_checked()


def pytest_sessionstart():
    """Compile once, before any test's clock or any second worker starts."""
    compiling.compile_all()


@pytest.fixture(scope="session", autouse=True)
def idle_ranks():
    yield
    ranks.finish_all()


@pytest.fixture(scope="session")
def data():
    """Other people's data, which is not in the repository: see docs/architecture.md."""
    folder = Path(os.environ.get("DDMS_DATA") or launch.ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}: set DDMS_DATA to its folder")
    return folder


@pytest.fixture
def command(capfd):
    """Runs `ddms` in this process. Returns the status, the output and the error output."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return (status, *capfd.readouterr())

    return run


@pytest.fixture
def pairs_of(command, tmp_path):
    def compute(path, *flags):
        status, _, error = command("compute", path, "-o", tmp_path / "d.npz", *flags)
        assert (status, error) == (0, "")
        return oracle.rows(ddms.load(tmp_path / "d.npz"))

    return compute


@pytest.fixture
def warned(command, tmp_path):
    """The diagram, and the warnings."""

    def compute(path, *flags):
        status, _, error = command("compute", path, "-o", tmp_path / "d.npz", *flags)
        lines = error.splitlines()
        assert status == 0 and all(line.startswith("ddms: warning: ") for line in lines), error
        return ddms.load(tmp_path / "d.npz"), error

    return compute


@pytest.fixture
def places_of(command, tmp_path):
    """The ids of the pairs' ends, and their coordinates."""

    def compute(path, *flags):
        assert command("compute", path, "-o", tmp_path / "d.vtu", *flags)[::2] == (0, "")
        arrays = grids.arrays_of(grids.read(tmp_path / "d.vtu"))
        (tmp_path / "d.vtu").unlink()
        return arrays["ttkVertexScalarField"], arrays["Coordinates"]

    return compute


@pytest.fixture
def error_of(command, tmp_path):
    def compute(path, *flags):
        status, printed, error = command("compute", path, "-o", tmp_path / "d.vtu", *flags)
        assert (status, printed, error.count("\n")) == (2, "", 1), error
        assert not (tmp_path / "d.vtu").exists()
        return error

    return compute


@pytest.fixture(scope="session")
def paraview(tmp_path_factory):
    """The environment lines that `ddms install-paraview` prints, as variables."""
    pvpython = launch.require("pvpython", "see the line that `make test` prints")
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    clean, prefix = {"PYTHONPATH": None, "PV_PLUGIN_PATH": None}, folder / "a prefix"
    install = [*launch.DDMS, "install-paraview", "--pvpython", pvpython, "--prefix", prefix]
    with (folder / "printed.sh").open("a+") as printed:  # One worker installs for all.
        fcntl.flock(printed, fcntl.LOCK_EX)
        printed.seek(0)
        if not (lines := printed.read()):
            printed.write(lines := launch.run(install, env=clean).stdout)
    names = "PYTHONPATH", "PV_PLUGIN_PATH"
    values = launch.run(["sh", "-c", f"{lines}printenv {' '.join(names)}"], env=clean).stdout
    return dict(zip(names, values.splitlines(), strict=True))
