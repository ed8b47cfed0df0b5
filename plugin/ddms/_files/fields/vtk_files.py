"""VTK's own formats. A rank reads only its pieces, but for a legacy file, which rank 0 reads."""

import contextlib
import importlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import VTK_CHAR, vtkDataArray
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkImageData, vtkMultiBlockDataSet
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import Damaged
from ddms._files import vtk_integrity
from ddms._files.fields.stored import Reading
from ddms._files.text import open_as_utf8
from ddms._files.vtk_guard import complaints_raise
from ddms._input.inputs import Input
from ddms._parallel.memory import require_memory
from ddms._parallel.team import Team
from ddms._vtk.composites import leaves_of, shallow_copy
from ddms._vtk.inputs import input_of
from ddms._vtk.lattice import box_of_extent

_READERS = {
    ".vti": "vtkIOXML.vtkXMLImageDataReader",
    ".vtr": "vtkIOXML.vtkXMLRectilinearGridReader",
    ".vts": "vtkIOXML.vtkXMLStructuredGridReader",
    ".pvti": "vtkIOXML.vtkXMLPImageDataReader",
    ".pvtr": "vtkIOXML.vtkXMLPRectilinearGridReader",
    ".pvts": "vtkIOXML.vtkXMLPStructuredGridReader",
    ".vtu": "vtkIOXML.vtkXMLUnstructuredGridReader",
    ".vtp": "vtkIOXML.vtkXMLPolyDataReader",
    ".pvtu": "vtkIOXML.vtkXMLPUnstructuredGridReader",
    ".pvtp": "vtkIOXML.vtkXMLPPolyDataReader",
    ".vtk": "vtkIOLegacy.vtkDataSetReader",
}
_LEGACY_KINDS = ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "Fields")


def read_with_vtk(team: Team, path: Path, reading: Reading) -> Input:
    extension = path.suffix.lower()
    if reading.axes:
        raise ValueError(f"--axes is not for {extension} files, whose axes are always z, y and x")
    module, name = _READERS.get(extension, "vtkIOHDF.vtkHDFReader").split(".")
    reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
    reader.SetFileName(str(path))
    dataset, whole_extent = vtkImageData(), None
    if extension != ".vtk":
        if team.rank == 0:
            vtk_integrity.check(path, extension)
        team.agree()
        if (count := _pieces_of_mesh(reader, path)) is None:
            dataset, whole_extent = _read_piece(reader, path, team.rank, team.size, reading.time)
        else:
            dataset = _read_mesh(team, reader, path, count, reading.time)
    elif team.rank == 0:
        for kind in _LEGACY_KINDS:  # Otherwise it would show only the first array of each.
            getattr(reader, f"ReadAll{kind}On")()
        with _as_vtk_wants_it(path) as plain:
            vtk_integrity.check(plain, extension)
            reader.SetFileName(str(plain))
            dataset, whole_extent = _read_piece(reader, path, 0, 1, reading.time)
    return input_of(team, dataset, whole_extent, reading.selection)


@contextlib.contextmanager
def _as_vtk_wants_it(path: Path) -> Iterator[Path]:
    """A copy, if an editor has put a byte-order mark or empty lines first, or encoded it anew."""
    with path.open("rb") as file:
        is_plain = (start := file.read(256)).startswith(b"# ") and b"\n" in start
    if is_plain:
        yield path
        return
    with open_as_utf8(path) as file, tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, path.name)).open("wb") as plain:
            plain.write(next(filter(bytes.strip, file), b"\n"))
            shutil.copyfileobj(file, plain)
        yield copy


def _pieces_of_mesh(reader: Any, path: Path) -> int | None:
    """How many the file has. None for a grid."""
    with complaints_raise(path):
        reader.UpdateInformation()
    if reader.GetOutputInformation(0).Has(Pipeline.WHOLE_EXTENT()):
        return None
    if not reader.IsA("vtkHDFReader"):
        return int(reader.GetNumberOfPieces())
    import h5py

    with h5py.File(path) as file:
        parts = file.get("VTKHDF/Steps/NumberOfParts"), file.get("VTKHDF/NumberOfPoints")
        if "VTKHDF/Steps" in file:
            steps = int(file["VTKHDF/Steps"].attrs.get("NSteps", 1))
            return int(np.max(parts[0])) if parts[0] else max(len(parts[1] or ()) // steps, 1)
        return len(parts[1]) if parts[1] else 1


def _read_mesh(team: Team, reader: Any, path: Path, count: int, time: int | None) -> Any:
    """One piece at a time: a reader would append them, and leave their common points apart."""
    pieces = vtkMultiBlockDataSet()
    for number in range(
        -(-count * team.rank // team.size), -(-count * (team.rank + 1) // team.size)
    ):
        piece, _ = _read_piece(reader, path, number, count, time)
        for _, dataset in leaves_of(piece):
            pieces.SetBlock(pieces.GetNumberOfBlocks(), shallow_copy(dataset))
    return pieces


def _read_piece(
    reader: Any, path: Path, piece: int, pieces: int, time: int | None
) -> tuple[Any, Any]:
    with complaints_raise(path):
        reader.UpdateInformation()
    info = reader.GetOutputInformation(0)
    whole_extent = info.Get(Pipeline.WHOLE_EXTENT())
    points = box_of_extent(whole_extent).volume // pieces
    require_memory(points * max(_point_bytes(info), 1), f"the values of {path}")
    times = info.Get(Pipeline.TIME_STEPS()) or (0.0,)
    if time is not None and not 0 <= time < len(times):
        raise ValueError(f"{path} has the time steps from 0 to {len(times) - 1}, not {time}")
    with complaints_raise(path):
        if time:
            reader.UpdateTimeStep(times[time], piece, pieces, 0)
        else:
            reader.UpdatePiece(piece, pieces, 0)
    if reader.GetErrorCode() or reader.GetOutputDataObject(0) is None:
        raise Damaged(path, "VTK's reader gave up")
    return reader.GetOutputDataObject(0), whole_extent


def _point_bytes(info: Any) -> int:
    """What the arrays that the header declares take for each point."""
    total = 0
    for key in vtkDataObject.POINT_DATA_VECTOR(), vtkDataObject.CELL_DATA_VECTOR():
        arrays = info.Get(key)
        for i in range(arrays.GetNumberOfInformationObjects() if arrays else 0):
            array = arrays.GetInformationObject(i)
            size = vtkDataArray.GetDataTypeSize(
                array.Get(vtkDataObject.FIELD_ARRAY_TYPE()) or VTK_CHAR
            )
            total += size * max(array.Get(vtkDataObject.FIELD_NUMBER_OF_COMPONENTS()), 1)
    return total
