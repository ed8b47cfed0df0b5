"""Where compiled kernels are kept.

Numba misses a change in a function that a kernel imports from another file. So the folder is
named after all the sources, and after everything else that the machine code depends on.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import llvmlite.binding
import numba

_SOURCES = Path(__file__).resolve().parent
_ROOM = 2**23  # Bytes. The kernels take about half of this.
_ready: set[str] = set()


@functools.cache
def folder() -> Path:
    """The folder for this build's machine code. Numba must be able to write in it."""
    preferred = preferred_root() / _build_name()
    if _is_usable(preferred):
        return preferred
    spare = _private_temporary_root() / preferred.name
    with contextlib.suppress(OSError):
        _adopt(preferred, spare)
    return spare


@functools.cache
def can_store() -> bool:
    return folder().is_relative_to(preferred_root()) or _is_usable(folder())


def trouble() -> str | None:
    """What to tell the user, if the kernels are not kept where they should be."""
    if folder().is_relative_to(preferred_root()):
        return None
    fate = f"go to {folder().parent}" if can_store() else "are compiled anew in each run"
    return (
        f"{preferred_root()} is full or not writable, so the kernels {fate}. "
        "Set DDMS_CACHE_DIR to a folder with room"
    )


def is_complete(group: str = "diagrams") -> bool:
    """Whether all kernels of a group have been compiled: into the folder, or by this process."""
    if group not in _ready and os.path.exists(os.path.join(folder(), _mark_of(group))):
        _ready.add(group)
    return group in _ready


def mark_complete(group: str) -> None:
    _ready.add(group)
    if can_store():
        with contextlib.suppress(OSError):  # A full disk costs a recompilation, not the result.
            (folder() / _mark_of(group)).touch()


def _mark_of(group: str) -> str:
    return "complete" if group == "diagrams" else f"complete {group}"


def _build_name() -> str:
    # Numba's own index goes by path and time stamp: a copy of the same text is another build.
    sources = [(path, path.stat().st_mtime, path.read_bytes()) for path in _SOURCES.rglob("*.py")]
    machine = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features()
    compiler = numba.__version__, numba.config.BOUNDSCHECK, numba.config.CPU_NAME
    facts = sorted(sources), machine[0], sorted(machine[1].items()), compiler, sys.version_info[:2]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def preferred_root() -> Path:
    if chosen := os.environ.get("DDMS_CACHE_DIR"):
        return Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "ddms"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ddms"


def _is_usable(path: Path) -> bool:
    """A quota may allow new files, and no data in them."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path) as file:
            if not (path / "complete").exists():
                file.write(os.urandom(_ROOM))
                file.flush()
                os.fsync(file.fileno())
    except OSError:
        return False
    return True


def _private_temporary_root() -> Path:
    """A folder that the user's processes on this host share. It holds code, so no one else may."""
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            root = Path(tempfile.gettempdir()) / f"ddms-{os.getuid()}"
            root.mkdir(mode=0o700, exist_ok=True)
            status = root.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                return root
    with contextlib.suppress(OSError):
        return Path(tempfile.mkdtemp(prefix="ddms-"))
    return Path(os.devnull)


def _adopt(read_only: Path, spare: Path) -> None:
    """Copy a finished cache to where Numba accepts it. The copy appears whole or not at all."""
    if spare.exists() or not (read_only / "complete").exists():
        return
    with tempfile.TemporaryDirectory(dir=spare.parent) as scratch:
        copy = Path(scratch) / "copy"
        for source in filter(Path.is_file, read_only.rglob("*")):
            target = copy / source.relative_to(read_only)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        copy.rename(spare)
