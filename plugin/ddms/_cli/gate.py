"""This module stands in for ddms on PYTHONPATH, which every Python that a shell starts reads.

`ddms install-paraview` copies this file to PREFIX/python, once as `ddms` and once as `ddms_filter`.
That folder is the *gate*. In the Python that the prefix was made for, importing either copy
replaces the gate in `sys.path` by the real library under PREFIX/lib. In any other Python it removes
the gate from `sys.path`, so that a virtual environment keeps its own ddms and its own Numba.
"""

import importlib.util
import os
import sys
from pathlib import Path


def _open_or_step_aside() -> None:
    """Replace or remove the gate in `sys.path`, and import the real module of this name."""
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
