"""Starting real processes, always with a time limit."""

import contextlib
import functools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SECONDS = 200
SCRIPTS, EXAMPLES = ROOT / "tests" / "paraview_scripts", ROOT / "pvpython_examples"
DDMS = [sys.executable, "-m", "ddms"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def require(program, remedy):
    """In CI, what is missing is a failure."""
    path = shutil.which(program) or shutil.which(program, path=str(Path(sys.executable).parent))
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {program}: {remedy}")
    return path


@functools.cache
def mpiexec(ranks):
    program = require("mpiexec", "see the line that `make test` prints")
    banner = subprocess.run(
        [program, "--version"], capture_output=True, text=True, timeout=60
    ).stdout
    is_open_mpi = "Open MPI" in banner or "OpenRTE" in banner
    extra = ["--oversubscribe", "--bind-to", "none", "--allow-run-as-root"]
    extra += ["--mca", "mpi_yield_when_idle", "1"]  # Other tests share the cores.
    extra += ["--mca", "btl", "^tcp"]  # One host needs none, and Open MPI 5 warns on some networks.
    return [program, *(extra if is_open_mpi else []), "-n", str(ranks)]


def display():
    """Without -noreset, Xvfb restarts when one rank disconnects, and turns the next one away."""
    return [require("xvfb-run", "install xvfb"), "-a", "-s", "-screen 0 1400x900x24 -noreset"]


@contextlib.contextmanager
def started(command, env=None, **options):
    """The process and its children are gone afterwards."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    environment = {k: v for k, v in (os.environ | (env or {})).items() if v is not None}
    with subprocess.Popen(
        list(map(str, command)),
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        # A script's background jobs inherit Ctrl-C as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **settings,
    ) as process:
        try:
            yield process
        finally:
            for stop in signal.SIGTERM, signal.SIGKILL:
                if process.poll() is None:
                    os.killpg(process.pid, stop)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(10)


def exit_on_termination():
    """So that a process that is told to stop first stops those it started."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))


def run(command, check=True, seconds=SECONDS, **options):
    with started(command, **options) as process:
        out, err = process.communicate(timeout=seconds)
    assert not (check and process.returncode), f"{command} failed:\n{out}\n{err}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)
