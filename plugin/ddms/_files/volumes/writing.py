"""An output file, from the check of its name to its last byte.

The results come tile by tile, in no order. Each rank therefore collects a slab of the file in an
array, which lies on the output's disk if it is large, and writes that at the end.
"""

import importlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ddms._files.atomic import piece_paths, require_writable, require_writable_pieces
from ddms._files.volumes.volume import ZARR_CHUNKS, Volume, storage_of
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput, Input
from ddms._input.outputs import Output
from ddms._input.piece import Piece
from ddms._parallel.runtime import Runtime
from ddms._parallel.spill import spilling_array
from ddms._parallel.team import Team

_MARKS_OF_ZARR = ("zarr.json", ".zarray", ".zgroup")


class _Format(NamedTuple):
    module: str
    is_shared: bool  # Otherwise rank 0 writes all.
    types: dict[str, str]  # What takes the place of those that it lacks.


_WIDER = {"bool": "uint8", "float16": "float32"}
_FORMATS = {
    ".npy": _Format("npy", True, {}),
    ".zarr": _Format("zarr", True, {}),
    ".tif": _Format("tiff", False, _WIDER),
    ".tiff": _Format("tiff", False, _WIDER),
    ".nii": _Format("nifti", False, _WIDER),
    ".nii.gz": _Format("nifti", False, _WIDER),
    ".vti": _Format("vti", False, _WIDER),
    ".pvti": _Format("vti", True, _WIDER),
}


MESH_FORMATS = (".vtu", ".pvtu", ".vtp", ".pvtp")


class VolumeFile:
    def __init__(self, team: Team, path: Path) -> None:
        """It refuses what it could not write."""
        self._team, self.path = team, path
        self._suffix = next((end for end in _FORMATS if path.name.lower().endswith(end)), "")
        if not self._suffix:
            raise ValueError(
                f"cannot write {path}: the name must end in one of "
                f"{' '.join([*_FORMATS, *MESH_FORMATS])}"
            )
        self._format = _FORMATS[self._suffix]
        self._writer = importlib.import_module(f"{__package__}.{self._format.module}")
        is_store = self._suffix == ".zarr" and any((path / m).exists() for m in _MARKS_OF_ZARR)
        if self._suffix == ".zarr" and path.exists() and not is_store:
            raise OSError(f"cannot write {path}: it exists, and is no Zarr store")
        if team.rank == 0:
            require_writable(path.with_name(f"{path.name}.draft") if is_store else path)
        if self._suffix == ".pvti":
            require_writable_pieces(team, path)
        self.holds_several = self._format.module == "vti"

    @property
    def paths(self) -> list[Path]:
        return [self.path, *piece_paths(self.path, self._team.size * (self._suffix == ".pvti"))]

    def start(self, input: Input, types: dict[str, Any]) -> list[Output]:
        """Collective. Room for this rank's slab of arrays of these names and types."""
        if not isinstance(input, GridInput):
            return self._start_row(input.pieces, types)
        axes, flipped = self._orientation(input)
        rows = self._rows(input, axes)
        low, shape = [0, 0, 0], list(input.shape)
        low[axes[0]] = shape[axes[0]] - rows.stop if axes[0] in flipped else rows.start
        shape[axes[0]] = len(rows)
        arrays = {
            name: spilling_array(
                tuple(shape[axis] for axis in axes),
                self._format.types.get(np.dtype(dtype).name, dtype),
                self.path.resolve().parent,
            )
            for name, dtype in types.items()
        }
        self._volume = Volume(input, axes, flipped, rows, arrays)
        lacking = [axis for axis in range(3) if axis not in axes]
        views = (
            np.flip(a[(None,) * len(lacking)].transpose(np.argsort([*lacking, *axes])), flipped)
            for a in arrays.values()
        )
        return [Output(Box.at(triple(low), shape), tuple(views))] if rows else []

    def _start_row(self, pieces: list[Piece], types: dict[str, Any]) -> list[Output]:
        """A mesh's results, with the points of all its pieces end to end."""
        if self._suffix != ".npy":
            raise ValueError(
                f"cannot write {self.path}: a mesh needs one of {' '.join(MESH_FORMATS)} .npy"
            )
        ends = np.cumsum([0, *(piece.box.volume for piece in pieces)])
        counts = self._team.allgather(int(ends[-1]))
        first, row = sum(counts[: self._team.rank]), GridInput([], (1, 1, sum(counts)), None)
        arrays = {name: np.empty(ends[-1], dtype) for name, dtype in types.items()}
        self._volume = Volume(row, (2,), (), range(first, first + ends[-1]), arrays)
        return [
            Output(piece.box, tuple(array[None, None, start:stop] for array in arrays.values()))
            for piece, start, stop in zip(pieces, ends, ends[1:], strict=False)
        ]

    def finish(self, runtime: Runtime) -> None:
        """Collective."""
        self._team.agree()
        if self._format.is_shared or self._team.rank == 0:
            self._writer.write(runtime, self._volume, self.path)

    def _orientation(self, input: GridInput) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """For VTK as ParaView shows the input, and else as the input's own library gives it."""
        axes, flipped, extras = storage_of(input)
        if self._format.module == "vti":
            return (0, 1, 2) if input.shape[0] > 1 else (1, 2) if input.shape[1] > 1 else (2,), ()
        is_turned = "nifti_header" in extras and self._format.module != "nifti"
        return axes[:: -1 if is_turned else 1], tuple(a for a in flipped if a in axes)

    def _rows(self, input: GridInput, axes: tuple[int, ...]) -> range:
        """The pieces of a .pvti share a layer of points."""
        rank, size, count = self._team.rank, self._team.size, input.shape[axes[0]]
        unit = ZARR_CHUNKS[len(axes)][0] if self._suffix == ".zarr" else 1
        if not self._format.is_shared:
            return range(count if rank == 0 else 0)
        shared = self._suffix == ".pvti" and input.association == "points" and count > 1
        units = -(-(count - shared) // unit)
        start, stop = (min(units * r // size * unit, count - shared) for r in (rank, rank + 1))
        return range(start, stop + (shared and stop > start))
