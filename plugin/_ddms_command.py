"""The entry point of the `ddms` command.

This module lies outside the package, because another copy of the package on PYTHONPATH may hide
ours. ddms 0.1 put a whole copy of itself there for ParaView. If the command started from that copy,
it could never replace it.
"""

import contextlib
import sys
from pathlib import Path


def main() -> int:
    """Drop ParaView's copy of ddms from `sys.path`, run the command, and return its status."""
    sys.path[:] = [path for path in sys.path if not _is_paraviews_copy(Path(path))]
    from ddms._cli.main import program

    return program()


def _is_paraviews_copy(folder: Path) -> bool:
    """Return whether this is the `python` folder of a prefix that `install-paraview` wrote."""
    with contextlib.suppress(OSError):
        script = (folder.parent / "env.sh").read_bytes() if folder.name == "python" else b""
        return script.startswith(b"# Written by ddms install-paraview.")
    return False
