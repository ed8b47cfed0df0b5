"""Counting and checking, through h5py, what VTK's reader of VTKHDF files does not."""

from pathlib import Path
from typing import Any

import numpy as np

from ddms._errors import Damaged
from ddms._files.fields.stored import naming_damage

_POLYHEDRON = 42
_STEP = 2**24  # The types of this many cells are read at once.


def count_pieces(reader: Any) -> int:
    """Return the number of partitions of the mesh in the reader's file."""
    import h5py

    with h5py.File(reader.GetFileName(), locking=False) as file:
        parts = file.get("VTKHDF/Steps/NumberOfParts"), file.get("VTKHDF/NumberOfPoints")
        if "VTKHDF/Steps" in file:
            steps = int(file["VTKHDF/Steps"].attrs.get("NSteps", 1))
            return int(np.max(parts[0])) if parts[0] else max(len(parts[1] or ()) // steps, 1)
        return len(parts[1]) if parts[1] else 1


def check(path: Path) -> None:
    """Raise if a mesh has polyhedra but no list of faces. The reader would drop those cells."""
    import h5py

    with naming_damage(path), h5py.File(path, locking=False) as file:
        root = file["VTKHDF"]
        for mesh in root, *root.values():  # The blocks of a composite are the root's groups.
            if isinstance(mesh, h5py.Group) and "FaceConnectivity" not in mesh:
                types = mesh.get("Types")
                for start in range(0, len(types) if isinstance(types, h5py.Dataset) else 0, _STEP):
                    if (types[start : start + _STEP] == _POLYHEDRON).any():
                        raise Damaged(path, "a polyhedron has no faces")
