"""The folders in which compiled kernels are kept.

Numba's own cache misses a change in a function that a kernel imports from another file. So the
folder is named after a hash of all the sources, and of everything else that the machine code
depends on. Copies of the same ddms therefore share their kernels.

Files are looked for in the *preferred* folder, and then in a *spare* one under the temporary
folder. New files go to the spare folder once the preferred one is found to be full or read-only. A
*group* is a named set of kernels that are compiled together.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np

_SOURCES = Path(__file__).resolve().parent
_ROOM = 2**23  # A folder must have room for this many bytes. No group of kernels needs more.
_complete_groups: set[str] = set()
_failed_folders: set[Path] = set()


def read(name: str) -> bytes | None:
    """Return the content of a file in either folder, or None if neither has it."""
    with contextlib.suppress(OSError):
        return (_preferred_folder() / name).read_bytes()
    with contextlib.suppress(OSError):
        return (_spare_folder() / name).read_bytes()
    return None


def write(name: str, content: bytes) -> None:
    """Store a file atomically. If no folder takes it, the only cost is a later compilation."""
    while (target := folder()) is not None:
        draft = target / f".draft-{os.urandom(8).hex()}"
        try:
            draft.write_bytes(content)
            draft.replace(target / name)
            return
        except OSError:
            _failed_folders.add(target)
            with contextlib.suppress(OSError):
                draft.unlink()


def folder() -> Path | None:
    """Return the folder that takes new kernels, or None if neither folder can."""
    for find in _preferred_folder, _spare_folder:
        if find() not in _failed_folders and _has_room(find()):
            return find()
    return None


def trouble() -> str | None:
    """Return a warning for the user if new kernels cannot go to the preferred folder, or None."""
    if (target := folder()) == _preferred_folder():
        return None
    fate = f"go to {target.parent}" if target else "are compiled anew in each run"
    return (
        f"{preferred_root()} is full or not writable, so the kernels {fate}. "
        "Set DDMS_CACHE_DIR to a folder with room"
    )


def is_complete(group: str) -> bool:
    """Return whether a group's kernels are all compiled, into a folder or by this process."""
    if group not in _complete_groups and read(f"complete {group}") is not None:
        _complete_groups.add(group)
    return group in _complete_groups


def mark_complete(group: str) -> None:
    """Record that all kernels of a group have been compiled."""
    _complete_groups.add(group)
    write(f"complete {group}", b"")


def preferred_root() -> Path:
    """Return the folder that the user's environment names for the kernels of all builds."""
    if chosen := os.environ.get("DDMS_CACHE_DIR"):
        return Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "ddms"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ddms"


@functools.cache
def build_name() -> str:
    """Return the folders' name: a hash of the kernels' sources, the processor and the compiler."""
    sources = [
        (path.relative_to(_SOURCES).as_posix(), path.read_bytes())
        for path in _SOURCES.rglob("*.py")
    ]
    features = sorted(llvmlite.binding.get_host_cpu_features().items())
    machine = llvmlite.binding.get_host_cpu_name(), features, sys.platform
    versions = numba.__version__, np.__version__, sys.version_info[:2]
    settings = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES")]
    facts = sorted(sources), machine, versions, settings
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@functools.cache
def _preferred_folder() -> Path:
    return preferred_root() / build_name()


@functools.cache
def _spare_folder() -> Path:
    """Return the spare folder, which the user's processes on this host share if they can.

    It holds code, so no other user may have access. If the shared folder is not private or cannot
    be made, this process gets a folder of its own, or else a path that takes no files.
    """
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            root = Path(tempfile.gettempdir()) / f"ddms-{os.getuid()}"
            root.mkdir(mode=0o700, exist_ok=True)
            status = root.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                return root / build_name()
    with contextlib.suppress(OSError):
        return Path(tempfile.mkdtemp(prefix="ddms-")) / build_name()
    return Path(os.devnull) / build_name()


@functools.cache
def _has_room(path: Path) -> bool:
    """Create a folder, and return whether it takes `_ROOM` bytes.

    The bytes are really written, since a quota may allow new files and no bytes in them.
    """
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path) as file:
            file.write(os.urandom(_ROOM))
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        return False
    return True
