"""Where the `ddms` command starts. It is outside the package, which PYTHONPATH may hide.

ddms 0.1 put a whole copy of itself there for ParaView. Started from that, the command could never
replace it.
"""

import contextlib
import sys
from pathlib import Path


def main() -> int:
    sys.path[:] = [path for path in sys.path if not _is_paraviews_copy(Path(path))]
    from ddms._cli.main import program

    return program()


def _is_paraviews_copy(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        script = (folder.parent / "env.sh").read_bytes() if folder.name == "python" else b""
        return script.startswith(b"# Written by ddms install-paraview.")
    return False
