"""This module defines the public function `load`, which reads a diagram or another result."""

import importlib
import os
from pathlib import Path
from typing import Any

from ddms._diagram import Diagram
from ddms._files.diagrams.loading import load_diagram
from ddms._files.results import is_result, load_result

# [kind of a saved result] -> the name of its public class
_CLASSES = {"regions": "Regions", "merge tree": "MergeTree", "filaments": "Filaments"}


def load(path: str | os.PathLike[str], *, superlevel: bool | None = None) -> Any:
    """Read a diagram that ddms or TTK has saved, or another result that ddms has saved.

    Args:
        path: A .npz, .csv, .vtu or .pvtu file. The last two need VTK.
        superlevel: Whether the sweep went from high values to low ones. By default this is taken
            from the file, which fails to tell only if it is a CSV in which no pair has any
            persistence.

    Returns:
        The `Regions`, `MergeTree` or `Filaments` whose `save` wrote the .npz file, and for any
        other file a `Diagram`.
    """
    path = Path(path)
    if not is_result(path):
        return Diagram(load_diagram(path, superlevel))
    kind, arrays, diagram = load_result(path, superlevel)
    if kind not in _CLASSES:
        raise ValueError(f"cannot read {path}: this release of ddms knows no result {kind!r}")
    result_type = getattr(importlib.import_module("ddms"), _CLASSES[kind])
    try:
        return result_type._from_arrays(arrays, Diagram(diagram))
    except KeyError as error:
        raise ValueError(f"cannot read {path}: it lacks the array {error}") from None
