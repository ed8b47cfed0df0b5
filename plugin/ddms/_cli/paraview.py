"""This module runs scripts in a ParaView's `pvpython`, and finds out what that Python has."""

import inspect
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ddms._vtk import expat

# The script `_PROBE` prints one line: `_MARK`, and then as JSON the fields of a `ParaView` from
# `version` on.
_MARK = "ddms-probe:"
_PROBE = f"""{inspect.getsource(expat)}
import importlib, importlib.util, json, sys
import paraview

def version(name):
    try:
        return importlib.import_module(name).__version__
    except BaseException:  # However broken a copy is, installing must be able to replace it.
        return None

def mpi_vendor():
    try:
        import mpi4py
        mpi4py.rc.initialize = False
        return importlib.import_module("mpi4py.MPI").get_vendor()[0]
    except Exception:
        return None

version("ddms")  # Importing ddms puts its Numba on the search path.
facts = [paraview.__version__, "%d.%d" % sys.version_info[:2], reads_appended_data()]
facts += [bool(importlib.util.find_spec("vtkmodules.vtkParallelMPI")), mpi_vendor()]
print("{_MARK}" + json.dumps(facts + [version(n) for n in ("numpy", "mpi4py", "numba", "ddms")]))
"""
# A script that takes longer than this is stopped.
_SECONDS = 600


class ParaView(NamedTuple):
    """This record describes a ParaView as its own Python sees it.

    `python`, `numpy`, `mpi4py`, `numba` and `ddms` are versions. A package's version is None if
    ParaView cannot import it, and `mpi_vendor` is None if mpi4py's MPI cannot be loaded.
    """

    pvpython: str
    version: str
    python: str
    reads_appended_data: bool
    has_mpi: bool
    mpi_vendor: str | None
    numpy: str | None
    mpi4py: str | None
    numba: str | None
    ddms: str | None


def probe(pvpython: str) -> ParaView:
    """Run this `pvpython`, a path or a name on PATH, and return the description of its ParaView."""
    if (found := shutil.which(pvpython)) is None:
        raise FileNotFoundError(
            f"cannot find {pvpython}: give ParaView's pvpython with --pvpython. "
            "On Debian: apt-get install paraview python3-paraview python3-mpi4py"
        )
    lines = run_script(found, _PROBE, {}).splitlines()
    if (answer := next((line for line in lines if line.startswith(_MARK)), None)) is None:
        raise OSError(f"{found} does not answer as ParaView's pvpython does")
    return ParaView(found, *json.loads(answer.removeprefix(_MARK)))


def run_script(pvpython: str, script: str, environment: Mapping[str, str]) -> str:
    """Run the text of a script in `pvpython`, and return its standard output.

    `environment` adds to our own variables. The script runs in a folder of its own, so that it
    imports nothing by accident. Raises OSError if the script fails or takes too long.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "script.py")).write_text(script)
        try:
            result = subprocess.run(
                [os.path.abspath(pvpython), str(path)],
                env={**os.environ, **environment},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError(f"{pvpython} did not finish in {_SECONDS} seconds") from None
    if result.returncode:
        raise OSError(f"{pvpython} failed: {last_line(result.stderr or result.stdout)}")
    return result.stdout


def last_line(text: str) -> str:
    """Return the last line of the text that is not blank, or "no message" if there is none."""
    return next((line for line in reversed(text.splitlines()) if line.strip()), "no message")
