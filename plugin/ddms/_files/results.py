"""This module saves and loads the results of the analyses as NumPy's .npz archives.

An archive has the result's arrays under their own names, its `kind` and `format_version`, and its
diagram's arrays in the folder `diagram/`. It has no pickles.

A file holds what one rank holds, as that of `Diagram.save` does without a communicator. Under MPI,
each rank therefore saves its own piece and its own rows, to a path of its own. The pieces are never
gathered, because no rank may hold the whole field.
"""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ddms._files.atomic import replacing, require_writable
from ddms._files.diagrams.facts import as_comment
from ddms._files.diagrams.loading import load_diagram
from ddms._files.diagrams.npz import IN_RESULT, arrays_of, reading, write_arrays
from ddms._pairs.table import DiagramShare
from ddms_kernels.arrays import Array

_KIND, _VERSION = "kind", "format_version"
_CURRENT_VERSION = 1


class _Diagram(Protocol):
    """The public class `Diagram`, which lies in a higher layer."""

    _result: DiagramShare


class SavedResult(NamedTuple):
    """The content of a result's archive."""

    kind: str
    arrays: dict[str, Array]
    diagram: DiagramShare


def save_result(
    path: str | os.PathLike[str], kind: str, arrays: Mapping[str, Any], diagram: _Diagram
) -> None:
    """Write a result, whole or not at all. Only the calling rank takes part.

    An array that is None is left out. One of h5py or Zarr is read a part at a time.
    """
    path, share = Path(path), diagram._result
    if path.suffix.lower() != ".npz":
        raise ValueError(f"cannot write {path}: the name must end in .npz")
    require_writable(path)
    members = {_KIND: np.array(kind), _VERSION: np.array(_CURRENT_VERSION, np.int64)}
    members |= {name: array for name, array in arrays.items() if array is not None}
    members |= {IN_RESULT + name: array for name, array in arrays_of(share).items()}
    with replacing(path) as draft:
        write_arrays(members, as_comment(share), draft)


def is_result(path: Path) -> bool:
    """Return whether a file is the archive of a result, and not only of a diagram."""
    if path.suffix.lower() != ".npz" or not zipfile.is_zipfile(path):
        return False
    with reading(path) as (archive, _):
        return _KIND in archive and _VERSION in archive


def load_result(path: str | os.PathLike[str], superlevel: bool | None = None) -> SavedResult:
    """Read what `save_result` wrote. `superlevel` is as in `load_diagram`."""
    path = Path(path)
    with reading(path) as (archive, _):
        kind, version = str(archive[_KIND]), int(archive[_VERSION])
        own = [n for n in archive if n not in (_KIND, _VERSION) and not n.startswith(IN_RESULT)]
        arrays = {name: archive[name] for name in own if version == _CURRENT_VERSION}
    if version != _CURRENT_VERSION:
        raise ValueError(f"cannot read {path}: its format {version} needs a later release of ddms")
    return SavedResult(kind, arrays, load_diagram(path, superlevel))
