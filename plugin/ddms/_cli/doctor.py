"""Check the installation, and name the fix for each problem."""

import argparse
import importlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import ddms
from ddms._cli.paraview import ParaView, probe
from ddms._cli.ranks import world
from ddms._errors import describe
from ddms._parallel.cores import share_cores
from ddms._parallel.team import Team, join
from ddms._vtk import expat

EXAMPLES = """The status is 1 if there is a problem.

examples:
  ddms doctor
  mpiexec -n 4 ddms doctor          # as a job will run: the threads of each rank"""

_EXTRA = 'pip install ".[cli]" in the checkout of ddms'
# [package's title] -> (the module to import, how to install it)
_PACKAGES = {
    "NumPy": ("numpy", "pip install numpy"),
    "Numba": ("numba", "pip install --upgrade numba"),
    "VTK": ("vtkmodules", _EXTRA),
    "mpi4py": ("mpi4py", _EXTRA),
    "Matplotlib": ("matplotlib", _EXTRA),
}


class _Finding(NamedTuple):
    """A finding is one line of the report. It counts as a problem if it has a `fix`."""

    topic: str
    state: str
    fix: str | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pvpython", metavar="PATH", help="the ParaView to check (default: PATH's)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Collective. Print the findings on rank 0. Return 1 if any rank has a problem, else 0."""
    with join(world()) as team:
        findings = [*_versions(), *_threads(team), *_cache()]
        if team.size == 1:  # A program that starts MPI cannot be run from a rank of another.
            findings += _paraview(arguments.pvpython)
        findings += _mpi(team)
        problems = sum(team.allgather(sum(bool(finding.fix) for finding in findings)))
        others = team.allgather([finding for finding in findings if finding.fix])[1:]
    if team.rank == 0:
        for topic, state, fix in dict.fromkeys(findings + [f for rank in others for f in rank]):
            print(f"{topic:12}{state}" + (f"\n{'':12}FIX: {fix}" if fix else ""))
    return int(problems > 0)


def _versions() -> Iterator[_Finding]:
    """Yield the versions of ddms, Python and each package, or why a package fails to import."""
    yield _Finding("ddms", f"{ddms.__version__} in {Path(ddms.__file__).parent}")
    yield _Finding("Python", f"{sys.version.split()[0]} at {sys.executable}")
    for topic, (name, fix) in _PACKAGES.items():
        try:
            yield _Finding(topic, getattr(importlib.import_module(name), "__version__", "present"))
        except ImportError as error:
            yield _Finding(topic, describe(error), fix)


def _threads(team: Team) -> Iterator[_Finding]:
    """Collective. Yield the ranks' numbers of threads, noting crowded or unused cores."""
    cores = share_cores(team)
    shares = team.allgather(cores)
    low, high = min(s.threads for s in shares), max(s.threads for s in shares)
    count = str(low) if low == high else f"{low} to {high}"
    state = f"{count} per rank, on {team.size} rank{'s' * (team.size > 1)}"
    if any(s.is_crowded for s in shares):
        yield _Finding("threads", f"{state}; ranks outnumber their cores", "start fewer ranks")
    elif team.size > 1 and (idle := max(s.idle_cores for s in shares)):
        fix = "let ranks use them: mpiexec --bind-to none, or srun --cpus-per-task"
        yield _Finding("threads", f"{state}; up to {idle} cores of a host are unused ({fix})")
    else:
        yield _Finding("threads", state)


def _cache() -> Iterator[_Finding]:
    """Yield where the cache of compiled kernels is and how full, or why it cannot be used."""
    try:
        from ddms._warm_up import GROUPS
        from ddms_kernels import cache
    except ImportError:
        return  # `_versions` reports that Numba is missing.
    lacking = [group for group in GROUPS if not cache.is_complete(group)]
    if lacking and (trouble := cache.trouble()):
        yield _Finding("cache", *trouble.rsplit(". ", 1))
        return
    state = "compiled" if not lacking else "some kernels will compile at their first use"
    state = "empty: the first run compiles" if len(lacking) == len(GROUPS) else state
    yield _Finding("cache", f"{cache.preferred_root() / cache.build_name()} ({state})")


def _mpi(team: Team) -> Iterator[_Finding]:
    """Yield mpi4py's MPI library and, on a single rank, whether `mpiexec` belongs to it."""
    fix = "install one, such as Debian's openmpi-bin, or: pip install mpich"
    try:
        import mpi4py

        mpi4py.rc.initialize = False  # Asking for the version needs no running MPI.
        from mpi4py import MPI
    except ModuleNotFoundError:
        return  # `_versions` reports that mpi4py is missing.
    except (ImportError, RuntimeError):
        yield _Finding("MPI", "mpi4py finds no MPI library", fix)
        return
    vendor, version = MPI.get_vendor()
    yield _Finding("MPI", f"{vendor} {'.'.join(map(str, version))}")
    if team.size > 1:
        return
    beside_python = shutil.which("mpiexec", path=str(Path(sys.executable).parent))
    if (mpiexec := shutil.which("mpiexec") or beside_python) is None:
        yield _Finding("mpiexec", "not found", fix)
        return
    if _belongs_to(vendor, mpiexec):
        yield _Finding("mpiexec", mpiexec)
    else:
        fix = f"use {beside_python or f'the mpiexec of {vendor}'}"
        yield _Finding("mpiexec", f"{mpiexec} belongs to another MPI", fix)


def _belongs_to(vendor: str, mpiexec: str) -> bool:
    """Return whether this `mpiexec` can launch programs that use this vendor's MPI.

    Only Open MPI is told apart from the rest, since the launchers of MPICH and of its many
    descendants can stand in for each other.
    """
    banner = subprocess.run([mpiexec, "--version"], capture_output=True, text=True).stdout
    return ("Open MPI" in banner or "OpenRTE" in banner) == (vendor == "Open MPI")


def _paraview(pvpython: str | None) -> Iterator[_Finding]:
    """Yield the findings about the ParaView of this `pvpython`. None means the one on PATH."""
    if pvpython is None and shutil.which("pvpython") is None:
        yield _Finding("ParaView", "no pvpython on PATH (only the filter needs it)")
        return
    try:
        found = probe(pvpython or "pvpython")
    except OSError as error:
        yield _Finding("ParaView", describe(error), "give a working one with --pvpython")
        return
    state = f"{found.version} at {found.pvpython}: Python {found.python}, NumPy {found.numpy}"
    yield _Finding("ParaView", state)
    # This finding has no fix, since the files that ddms writes open all the same.
    if not found.reads_appended_data:
        yield _Finding("", f"beware: {expat.TRAP}")
    install = "run `ddms install-paraview`, and use the environment lines that it prints"
    if found.ddms not in (None, ddms.__version__):
        yield _Finding("", f"its ddms is {found.ddms}", "run `ddms install-paraview` again")
    yield _package_of_paraview("ddms", found.ddms, install)
    yield _package_of_paraview("Numba", found.numba, install)
    yield from _mpi_of_paraview(found)


def _package_of_paraview(name: str, version: str | None, fix: str) -> _Finding:
    """Return the finding for a package in ParaView's Python. None as `version` is a problem."""
    return _Finding("", f"{name} {version or 'cannot be imported there'}", None if version else fix)


def _mpi_of_paraview(found: ParaView) -> Iterator[_Finding]:
    """Yield whether ParaView has MPI and mpi4py, and a warning if `mpiexec` does not suit it."""
    if not found.has_mpi:
        yield _Finding("", "beware: it was built without MPI, so start it without mpiexec")
        return
    fix = "install it for ParaView's MPI (Debian: python3-mpi4py)"
    yield _package_of_paraview("mpi4py", found.mpi4py, fix)
    vendor, mpiexec = found.mpi_vendor, shutil.which("mpiexec")
    # This finding has no fix, since the command may need the mpiexec that is on PATH.
    if vendor and mpiexec and not _belongs_to(vendor, mpiexec):
        beside = shutil.which("mpiexec", path=str(Path(found.pvpython).parent))
        right = beside if beside and _belongs_to(vendor, beside) else f"the mpiexec of {vendor}"
        yield _Finding("", f"beware: {mpiexec} belongs to another MPI. Start ParaView with {right}")
