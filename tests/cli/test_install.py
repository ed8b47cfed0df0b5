"""Installing: from a wheel and from a git URL, outside the checkout, and for ParaView."""

import os
import shutil
import site
import sys
import zipfile
from pathlib import Path

import pytest

import ddms
import grids
import launch
import oracle
from cli.test_cache import compute_with, start_a_cache
from ddms._cli.paraview import probe

BARE = {"PYTHONPATH": None, "PV_PLUGIN_PATH": None}
AS_IT_IS = "--no-deps", "--no-build-isolation", "--no-index"  # Nothing is downloaded.
VALUES = oracle.noise((9, 10, 11))


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """The working tree as a repository of its own, uncommitted changes included."""
    folder = tmp_path_factory.mktemp("copy")
    for name in "plugin", "kernels", "xml":
        shutil.copytree(
            launch.ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in "ddms_filter.py", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(launch.ROOT / name, folder)
    git = [launch.require("git", "install it"), "-c", "user.name=test", "-c", "user.email=test"]
    for arguments in ["init"], ["add", "."], ["commit", "-m", "Test"]:
        launch.run([*git, *arguments], cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(copy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    launch.run([*launch.PIP, "wheel", *AS_IT_IS, "--wheel-dir", folder, copy])
    return next(folder.glob("ddms-*.whl"))


def installed(requirement, folder):
    """The command of a new environment. It borrows our libraries, but not our editable ddms."""
    launch.run([sys.executable, "-m", "venv", "--without-pip", folder])
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    pip = [folder / "bin" / "python", *launch.PIP[1:]]
    launch.run([*pip, "install", "--ignore-installed", *AS_IT_IS, requirement])
    if (mpi := Path(sys.prefix, "lib", "libmpi.so.12")).exists():  # PyPI's MPICH.
        (folder / "lib" / mpi.name).symlink_to(mpi)
    return folder / "bin" / "ddms"


def test_the_wheel_holds_the_plugin_and_needs_only_numpy_and_numba(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        metadata = archive.read(next(n for n in names if n.endswith("METADATA"))).decode()
    assert {"ddms_filter.py", "ddms/paraview/ddms.xml", "ddms_kernels/pairing/tokens.py"} <= set(
        names
    )
    needs = [
        line for line in metadata.splitlines() if "Requires-Dist" in line and "extra" not in line
    ]
    assert sorted(line.split()[1][:5] for line in needs) == ["numba", "numpy"]


def test_one_of_many_ranks_compiles_for_a_newly_installed_command(wheel, tmp_path):
    program, kept_in = installed(wheel, tmp_path / "env"), tmp_path / "cache"
    start_a_cache(kept_in)  # A copy of the same sources shares their kernels.
    errors, compiled = compute_with([*launch.mpiexec(5), program], kept_in, tmp_path, **BARE)
    assert errors.count("compiling") == 1 and compiled == 1
    assert compute_with([*launch.mpiexec(2), program], kept_in, tmp_path, **BARE) == ("", 0)


def test_a_git_url_upgrades_release_1_offline_and_runs_the_main_job(copy, paraview, tmp_path):
    program = installed(f"git+file://{copy}", tmp_path / "env")
    assert f"in {tmp_path / 'env'}" in launch.run([program, "doctor"], env=BARE, check=False).stdout

    found = probe(launch.require("pvpython", "see the line that `make test` prints"))
    foreign = ["--python-version", found.python, "--only-binary=:all:"]
    needs = "numba", f"numpy=={found.numpy}"
    launch.run([*launch.PIP, "download", "-d", tmp_path / "wheels", *foreign, *needs])
    in_old_shell = ["sh", "-c", install_release_1(tmp_path / "prefix") + '"$@"', "sh"]
    install = [program, "install-paraview", "--prefix", "prefix", "--wheels", "wheels"]
    shutil.copytree(Path(paraview["PYTHONPATH"]).with_name("cache"), tmp_path / "prefix" / "cache")
    (outdated := tmp_path / "prefix" / "cache" / "0123456789abcdef").mkdir()
    said = launch.run([*in_old_shell, *install], env=BARE, cwd=tmp_path).stderr
    assert "compiling" not in said and not outdated.exists()  # The same kernels are kept.

    shutil.rmtree(tmp_path / "env")  # The prefix stands alone.
    shutil.copytree(launch.EXAMPLES, tmp_path / "examples")
    grids.write(grids.image(VALUES), tmp_path / "f.vti")
    in_new_shell = ["sh", "-c", '. prefix/env.sh; "$@"', "sh"]
    for name, shell in {"old.pvtu": in_old_shell, "new.pvtu": in_new_shell}.items():
        job = [*launch.mpiexec(2), "pvbatch", "examples/pipeline.py", "f.vti", "-o", name]
        launch.run([*shell, *job], env=BARE, cwd=tmp_path)
        assert oracle.rows(ddms.load(tmp_path / name)) == oracle.expected(VALUES)


def test_nothing_of_paraviews_is_shadowed(paraview):
    assert {*os.listdir(paraview["PYTHONPATH"])} - {"__pycache__"} == {"ddms", "ddms_filter.py"}
    (library,) = Path(paraview["PYTHONPATH"]).parent.glob("lib/*")
    names = {name.split("-")[0] for name in os.listdir(library)}
    assert names - {"bin", "__pycache__"} == {
        "ddms",
        "ddms_filter.py",
        "ddms_kernels",
        "llvmlite",
        "numba",
    }
    assert os.listdir(paraview["PV_PLUGIN_PATH"]) == ["ddms.xml"]


def test_another_python_in_the_same_shell_keeps_its_own(paraview, tmp_path):
    """Even one of ParaView's version, and even as `python -m`."""
    script = "import ddms_filter, ddms, numba, os; print(ddms.__file__, numba.__file__, os.environ)"
    prefix = str(Path(paraview["PYTHONPATH"]).parent)
    found = launch.run([sys.executable, "-c", script], env=paraview, cwd=tmp_path).stdout
    assert (
        f"{prefix}/lib" not in found and f"{prefix}/cache" not in found and ddms.__file__ in found
    )
    report = launch.run([*launch.DDMS, "doctor"], env=paraview, cwd=tmp_path, check=False).stdout
    assert "FIX" not in report
    assert launch.run(["pvpython", "-c", script], env=paraview).stdout.count(f"{prefix}/lib") == 2


def install_release_1(prefix):
    """Its prefix had the packages themselves on PYTHONPATH. Returns the lines that it printed."""
    for name in "ddms", "numba":
        (prefix / "python" / name).mkdir(parents=True)
        (prefix / "python" / name / "__init__.py").write_text("raise SystemExit('the old copy')")
    lines = (
        "# Written by ddms install-paraview. Source it before starting ParaView.\n"
        f'export PYTHONPATH={prefix}/python"${{PYTHONPATH:+:$PYTHONPATH}}"\n'
        f'export PV_PLUGIN_PATH={prefix}/plugins"${{PV_PLUGIN_PATH:+:$PV_PLUGIN_PATH}}"\n'
        f"export DDMS_CACHE_DIR={prefix}/cache\n"
    )
    (prefix / "env.sh").write_text(lines)
    return lines


def test_installing_refuses_and_leaves_things_as_they_were(paraview, command, tmp_path):
    status, _, error = command("install-paraview", "--pvpython", tmp_path / "absent")
    assert status == 2 and "give ParaView's pvpython with --pvpython" in error
    (tmp_path / "python").mkdir()
    status, _, error = command("install-paraview", "--prefix", tmp_path)
    assert status == 2 and "already holds 'python'" in error
    prefix = Path(paraview["PYTHONPATH"]).parent
    before = sorted(prefix.glob("*/*"))
    status, _, error = command("install-paraview", "--prefix", prefix, "--wheels", tmp_path)
    assert status == 2 and "pip download" in error and sorted(prefix.glob("*/*")) == before


def test_doctor(paraview, tmp_path):
    doctor = [*launch.DDMS, "doctor"]
    bare = launch.run(doctor, env=BARE, cwd=tmp_path, check=False)
    assert bare.returncode == 1 and "FIX: run `ddms install-paraview`" in bare.stdout
    report = launch.run([*launch.mpiexec(2), *doctor], cwd=tmp_path, check=False).stdout
    for topic in "NumPy", "Numba", "VTK", "mpi4py", "MPI", "cache":
        assert report.count(f"\n{topic} ") == 1
    assert f"{max(len(os.sched_getaffinity(0)) // 2, 1)} per rank, on 2 ranks" in report


def test_doctor_is_content_with_an_installed_paraview(paraview, tmp_path):
    wrapper = tmp_path / "pvpython"
    script = Path(paraview["PYTHONPATH"]).with_name("env.sh")
    wrapper.write_text(f'#!/bin/sh\n. "{script}"\nexec pvpython "$@"\n')
    wrapper.chmod(0o755)
    assert "FIX" not in launch.run([*launch.DDMS, "doctor", "--pvpython", wrapper]).stdout


def test_missing_packages_name_their_fix(tmp_path):
    for name in "numba", "vtkmodules":
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError('absent', name={name!r})")
    env = {"PYTHONPATH": str(tmp_path)}
    report = launch.run([*launch.DDMS, "doctor"], env=env, check=False).stdout
    assert "FIX: pip install --upgrade numba" in report and 'FIX: pip install ".[cli]"' in report
    (tmp_path / "numba.py").unlink()
    result = launch.run([*launch.DDMS, "compare", "a.vtu", "b.vtu"], env=env, check=False)
    assert result.returncode == 2 and 'pip install ".[cli]"' in result.stderr
