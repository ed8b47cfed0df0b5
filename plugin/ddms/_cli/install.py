"""Install this copy of ddms, and a matching Numba, for a ParaView.

Everything goes into one folder, the *prefix*. There `lib` has the packages, `python` has the
stand-ins that import them (see `gate`), `plugins` has the XML, `cache` has the compiled kernels,
and `env.sh` sets the search paths.
"""

import argparse
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ddms._cli import gate
from ddms._cli.paraview import ParaView, last_line, probe, run_script
from ddms._parallel.cores import share_cores
from ddms._parallel.team import Team

EXAMPLES = """It writes into the prefix only, and prints the lines that make ParaView use it.
No other Python is affected by them. Run it again to upgrade.

examples:
  ddms install-paraview
  ddms install-paraview --pvpython /opt/ParaView/bin/pvpython --prefix ~/ddms-paraview
  ddms install-paraview --wheels wheels/        # offline"""

_NUMBA = "numba>=0.60"
_PARTS = ("python", "lib", "plugins")  # Installing replaces these folders, and keeps the cache.
_HEADER = "# Written by ddms install-paraview. Source it before starting ParaView.\n"
_LIST_GROUPS = """import ddms_filter, ddms._warm_up, ddms_kernels.cache as cache
for group in ddms._warm_up.GROUPS:
    print("ddms-group", cache.build_name(), cache.is_complete(group), group, sep=":")
"""
_COMPILE_GROUP = "import ddms._warm_up; ddms._warm_up.run({!r})"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pvpython", default="pvpython", metavar="PATH", help="default: the one on PATH")
    add("--prefix", type=Path, metavar="DIR", help="default: a folder under ~/.local/share/ddms")
    add("--wheels", type=Path, metavar="DIR", help="take Numba and llvmlite from here, offline")


def run(arguments: argparse.Namespace) -> int:
    paraview = probe(arguments.pvpython)
    if paraview.numpy is None:
        raise ImportError(f"the Python of {paraview.pvpython} has no NumPy: install one for it")
    if tuple(map(int, paraview.python.split("."))) < (3, 10):
        raise OSError(f"this ParaView has Python {paraview.python}; ddms needs 3.10 or later")
    prefix = (arguments.prefix or _default_prefix(paraview)).expanduser().resolve()
    _claim(prefix)
    _say(f"ParaView {paraview.version}: Python {paraview.python}, NumPy {paraview.numpy}")
    _say(f"installing into {prefix}")
    with tempfile.TemporaryDirectory(dir=prefix) as scratch:
        draft = Path(scratch)
        for part in _PARTS:
            (draft / part).mkdir()
        library = draft / "lib" / f"python{paraview.python}"
        _install_numba(paraview, library, arguments.wheels)
        _copy_ddms(draft, library)
        (prefix / "env.sh").write_text(_HEADER + _exports(prefix))
        for part in _PARTS:
            if (prefix / part).exists():
                (prefix / part).rename(draft / f"old {part}")
            (draft / part).rename(prefix / part)
    _compile_kernels(paraview, prefix)
    if paraview.mpi4py is None:
        _say("this ParaView has no mpi4py, so it can use one rank only (Debian: python3-mpi4py)")
    _say(f"done. Put these lines in your shell or job script, or source {prefix / 'env.sh'}")
    print(_exports(prefix), end="")
    return 0


def _compile_kernels(paraview: ParaView, prefix: Path) -> None:
    """Compile every group of kernels that the prefix lacks, with a pvpython for each core."""
    paths = [str(prefix / "python"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {"PYTHONPATH": os.pathsep.join(paths), "DDMS_CACHE_DIR": str(prefix / "cache")}
    # Python must write its bytecode, or each rank of each job would parse Numba again.
    environment["PYTHONDONTWRITEBYTECODE"] = ""
    lines = run_script(paraview.pvpython, _LIST_GROUPS, environment).splitlines()
    rows = [line.split(":")[1:] for line in lines if line.startswith("ddms-group:")]
    for build in prefix.glob("cache/*"):  # Delete the kernels of earlier versions.
        if build.name not in (name for name, _, _ in rows):
            shutil.rmtree(build, ignore_errors=True)
    scripts = [_COMPILE_GROUP.format(group) for _, is_done, group in rows if is_done == "False"]
    cores = min(share_cores(Team()).threads, len(scripts))
    if scripts:
        _say(f"compiling the kernels on {cores} core{'s' * (cores > 1)}, in a minute or two")
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(lambda each: run_script(paraview.pvpython, each, environment), scripts))


def _say(text: str) -> None:
    """Print a message to standard error.

    Only the exports go to standard output, so that a shell can `eval` it.
    """
    print(f"ddms: {text}", file=sys.stderr, flush=True)


def _default_prefix(paraview: ParaView) -> Path:
    data = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share")
    return data / "ddms" / f"paraview-{paraview.version}-python-{paraview.python}"


def _claim(prefix: Path) -> None:
    """Create the prefix, or raise if it holds files that installing would wrongly replace.

    Installing again replaces our folders, so they must not be anyone else's.
    """
    if os.pathsep in str(prefix):
        raise ValueError(
            f"a search path cannot hold {prefix}: choose a prefix without {os.pathsep!r}"
        )
    script = prefix / "env.sh"
    is_ours = script.is_file() and script.read_bytes().startswith(_HEADER.encode())
    taken = [part for part in (*_PARTS, "cache", script.name) if (prefix / part).exists()]
    # A prefix of ddms 0.1 has no `lib` of ours, and a later one has only our libraries there.
    if is_ours:
        others = [each for each in prefix.glob("lib/*") if not (each / "ddms_filter.py").exists()]
        taken = ["lib"] * bool(others)
    if taken:
        raise FileExistsError(f"{prefix} already holds {taken[0]!r}: choose another --prefix")
    prefix.mkdir(parents=True, exist_ok=True)


def _install_numba(paraview: ParaView, target: Path, wheels: Path | None) -> None:
    """Install Numba and llvmlite into `target`, from the folder `wheels` if one is given.

    Our own pip picks the wheels for ParaView's Python. An empty wheel stands in for ParaView's
    NumPy, so that pip chooses a Numba that suits that version and installs no other NumPy.
    """
    if importlib.util.find_spec("pip") is None:
        raise ImportError(f"this needs pip: run {sys.executable} -m ensurepip")
    foreign = ["--python-version", paraview.python, "--only-binary=:all:"]
    source = ["--no-index", "--find-links", str(wheels)] if wheels else []
    stand_in = _empty_wheel(target.parent.parent, "numpy", str(paraview.numpy))
    command = [sys.executable, "-m", "pip", "install", "--disable-pip-version-check"]
    command += ["--no-compile", "--target", str(target), *foreign, *source, _NUMBA, str(stand_in)]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if result.returncode:
        wanted = ["-d", "wheels", *foreign, _NUMBA, f"numpy=={paraview.numpy}"]
        raise OSError(
            f"pip could not install Numba ({last_line(result.stderr)}). Without a network, run "
            f"`pip download {shlex.join(wanted)}` elsewhere, and give that folder with --wheels"
        )
    shutil.rmtree(target / f"numpy-{paraview.numpy}.dist-info")


def _empty_wheel(folder: Path, name: str, version: str) -> Path:
    """Write into the folder a wheel that has only a name and a version, and return its path."""
    path, info = folder / f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        wheel.writestr(
            f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        wheel.writestr(f"{info}/RECORD", "")
    return path


def _copy_ddms(prefix: Path, library: Path) -> None:
    """Copy the running ddms, from a wheel or a checkout, to `library`, and fill the prefix.

    The prefix gets the gate and the plugin's XML. The plugin folder holds nothing else, since
    ParaView runs every Python file in it.
    """
    for package in "ddms", "ddms_kernels":
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(_origin(package).parent, library / package, ignore=ignore)
    shutil.copy(_origin("ddms_filter"), library)
    (prefix / "python" / "ddms").mkdir()
    for name in "ddms/__init__.py", "ddms_filter.py":
        shutil.copy(gate.__file__, prefix / "python" / name)
    in_wheel = _origin("ddms").parent / "paraview" / "ddms.xml"
    in_checkout = _origin("ddms_filter").parent / "xml" / "ddms.xml"
    shutil.copy(in_wheel if in_wheel.exists() else in_checkout, prefix / "plugins")


def _origin(module: str) -> Path:
    """Return the path of a module's source file, which for a package is its `__init__.py`."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise ImportError(f"this copy of ddms lacks {module}: install it again")
    return Path(spec.origin)


def _exports(prefix: Path) -> str:
    """Return the shell lines that put the prefix on PYTHONPATH and PV_PLUGIN_PATH."""
    python, plugins = (shlex.quote(str(prefix / part)) for part in ("python", "plugins"))
    return (
        f'export PYTHONPATH={python}"${{PYTHONPATH:+:$PYTHONPATH}}"\n'
        f'export PV_PLUGIN_PATH={plugins}"${{PV_PLUGIN_PATH:+:$PV_PLUGIN_PATH}}"\n'
    )
