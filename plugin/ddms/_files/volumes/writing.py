"""This module manages an output file for results at points, from checking its name to writing it.

The results come tile by tile, in no order. Each rank therefore collects its *slab*, a range of the
file's rows, in an array, and writes that at the end. A large array lies on the output's disk.
"""

import importlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ddms._domains.field import Field
from ddms._files.atomic import piece_paths, require_writable, require_writable_pieces
from ddms._files.volumes.volume import INDICES, ZARR_CHUNKS, Orientation, Volume, as_stored
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput, Input
from ddms._input.outputs import IS_VALID, VALUES, Output, PointArray
from ddms._parallel.runtime import Runtime
from ddms._parallel.spill import spilling_array
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

# A folder that has one of these files is a Zarr store.
_MARKS_OF_ZARR = ("zarr.json", ".zarray", ".zgroup")


class _Format(NamedTuple):
    """A format names its writer, and says how the ranks divide the work."""

    # The writer's module has `orient`, which chooses the order of the file's axes, and `write`.
    module: str
    is_shared: bool  # If True, each rank holds a slab. If False, rank 0 holds all rows.
    types: dict[str, str]  # [a NumPy type that the format lacks] -> the type that is written
    is_collective: bool = True  # If False, only rank 0 calls `write`.


# The engine accepts only long doubles that a double holds exactly, so nothing is lost.
_NO_LONG_DOUBLES = {np.dtype(np.longdouble).name: "float64"}
_COMMON_TYPES = _NO_LONG_DOUBLES | {"bool": "uint8", "float16": "float32"}
_FORMATS = {
    ".npy": _Format("npy", True, {}),
    ".zarr": _Format("zarr", True, _NO_LONG_DOUBLES),
    ".nc": _Format("netcdf", False, _COMMON_TYPES),
    ".tif": _Format("tiff", False, _COMMON_TYPES, is_collective=False),
    ".tiff": _Format("tiff", False, _COMMON_TYPES, is_collective=False),
    ".nii": _Format("nifti", False, _COMMON_TYPES, is_collective=False),
    ".nii.gz": _Format("nifti", False, _COMMON_TYPES, is_collective=False),
    ".vti": _Format("vti", False, _COMMON_TYPES, is_collective=False),
    ".pvti": _Format("vti", True, _COMMON_TYPES),
}


MESH_FORMATS = (".vtu", ".pvtu", ".vtp", ".pvtp")


class VolumeFile:
    """A volume file is an output that holds results as arrays, in the format of its suffix.

    Call `start`, fill the outputs that it returns, and call `finish`. `holds_several` says whether
    the format can hold more than one array.
    """

    def __init__(self, team: Team, path: Path) -> None:
        """Raise at once if the format is unknown, or if the path could not be written later."""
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
        """Return every path that will be written: the file's own, and its pieces' for a .pvti."""
        return [self.path, *piece_paths(self.path, self._team.size * (self._suffix == ".pvti"))]

    def start(self, field: Field, types: dict[PointArray, Any]) -> list[Output]:
        """Collective. Return the outputs that receive this rank's slab of the results.

        `types` gives the NumPy type of each result. If the results are values, and the grid has
        marks for missing points, the outputs also ask for IS_VALID. A rank without rows gets no
        output.
        """
        input, holds = field.input, next(iter(types)).holds
        if not isinstance(input, GridInput):
            return self._start_mesh(input, types)
        values_name = (input.name or "field") + input.component_suffix
        orientation: Orientation = self._writer.orient(as_stored(self._team, input), self.path)
        axes, flipped = orientation.axes, orientation.flipped
        rows = self._rows(input, axes)
        low, shape = [0, 0, 0], list(input.shape)
        low[axes[0]] = shape[axes[0]] - rows.stop if axes[0] in flipped else rows.start
        shape[axes[0]] = len(rows)

        def room(dtype: Any) -> Array:
            return spilling_array(tuple(shape[a] for a in axes), dtype, self.path.resolve().parent)

        arrays = {
            array.name or values_name: room(self._format.types.get(np.dtype(dtype).name, dtype))
            for array, dtype in types.items()
        }
        has_marks = any(piece.has_marks for piece in input.pieces if piece.box.volume)
        valid = (
            [room(np.bool_)] if holds == "values" and any(self._team.allgather(has_marks)) else []
        )
        team = self._team if self._format.is_collective else Team()
        self._volume = Volume(self.path, team, orientation, rows, arrays, holds, *valid)
        # The outputs view the file's arrays in the grid's order and directions, as [z, y, x].
        lacking = [axis for axis in range(3) if axis not in axes]
        views = (
            np.flip(a[(None,) * len(lacking)].transpose(np.argsort([*lacking, *axes])), flipped)
            for a in (*arrays.values(), *valid)
        )
        named = dict(zip([*types, IS_VALID], views, strict=False))
        return [Output(Box.at(triple(low), shape), named)] if rows else []

    def _start_mesh(self, input: Input, types: dict[PointArray, Any]) -> list[Output]:
        """Collective. Return an output for each piece of a mesh, whose results go to a .npy.

        The file is one flat array, with the points of all ranks' pieces end to end.
        """
        if self._suffix != ".npy":
            raise ValueError(
                f"cannot write {self.path}: a mesh needs one of {' '.join(MESH_FORMATS)} .npy"
            )
        if VALUES in types and any(piece.has_marks for piece in input.pieces):
            input.warnings.add(f"{self.path.name} cannot hold the mesh's missing points: use .vtu")
        pieces = input.pieces
        ends = np.cumsum([0, *(piece.box.volume for piece in pieces)], dtype=np.int64)
        starts = self._team.offsets(int(ends[-1])).tolist()
        first, row = starts[self._team.rank], GridInput([], (1, 1, starts[-1]), None)
        arrays = {name: np.empty(ends[-1], dtype) for name, dtype in types.items()}
        orientation, rows = Orientation(row, INDICES, (2,), ()), range(first, first + ends[-1])
        self._volume = Volume(
            self.path,
            self._team,
            orientation,
            rows,
            {a.name: room for a, room in arrays.items()},
            "values",
        )
        return [
            Output(
                piece.box, {name: array[None, None, start:stop] for name, array in arrays.items()}
            )
            for piece, start, stop in zip(pieces, ends, ends[1:], strict=False)
        ]

    def finish(self, runtime: Runtime) -> None:
        """Collective. Write the file, once the outputs of `start` are filled."""
        self._team.agree()
        if self._format.is_collective or self._team.rank == 0:
            self._writer.write(runtime, self._volume)

    def _rows(self, input: GridInput, axes: tuple[int, ...]) -> range:
        """Return the rows that this rank holds, as indices along the file's first axis.

        Slabs of a Zarr store are made of whole chunks. Neighbouring pieces of a .pvti with point
        data share a layer of points.
        """
        rank, size, count = self._team.rank, self._team.size, input.shape[axes[0]]
        unit = ZARR_CHUNKS[len(axes)][0] if self._suffix == ".zarr" else 1
        if not self._format.is_shared:
            return range(count if rank == 0 else 0)
        shared = self._suffix == ".pvti" and input.association == "points" and count > 1
        units = -(-(count - shared) // unit)
        start, stop = (min(units * r // size * unit, count - shared) for r in (rank, rank + 1))
        return range(start, stop + (shared and stop > start))
