"""Stands in for ddms on PYTHONPATH, which every Python of a shell reads.

`ddms install-paraview` copies this file to PREFIX/python, under each name that can be imported. In
the Python that the prefix was made for, it puts PREFIX/lib in its own place. In any other it steps
aside, so that a virtual environment keeps its own ddms and its own Numba.
"""

import importlib.util
import os
import sys
from pathlib import Path


def _open_or_step_aside() -> None:
    gate = next(folder for folder in Path(__file__).resolve().parents if folder.name == "python")
    library = gate.parent / "lib" / f"python{sys.version_info.major}.{sys.version_info.minor}"
    is_in_paraview = "paraview" in sys.modules or (
        sys.prefix == sys.base_prefix and importlib.util.find_spec("paraview") is not None
    )
    is_ours = is_in_paraview and library.is_dir()
    paths = [str(library) if Path(path).resolve() == gate else path for path in sys.path]
    sys.path[:] = [path for path in paths if is_ours or path != str(library)]
    if is_ours:
        os.environ.setdefault("DDMS_CACHE_DIR", str(gate.parent / "cache"))
    del sys.modules[__name__]
    importlib.import_module(__name__)


if __name__ in ("ddms", "ddms_filter"):
    _open_or_step_aside()
