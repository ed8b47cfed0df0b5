"""Reading a file through one of VTK's readers, which `vtk_formats` lists.

Each rank reads only its own pieces. A legacy file is the exception: rank 0 reads all of it.
"""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import VTK_CHAR, vtkDataArray
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkImageData, vtkMultiBlockDataSet
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import Damaged
from ddms._files.fields.stored import Reading
from ddms._files.fields.vtk_formats import VtkFormat
from ddms._files.vtk_guard import complaints_raise
from ddms._input.inputs import Input
from ddms._parallel.memory import require_memory
from ddms._parallel.team import Team
from ddms._vtk.composites import leaves_of, shallow_copy
from ddms._vtk.inputs import input_of
from ddms._vtk.lattice import box_of_extent


def read_with_vtk(team: Team, path: Path, format_: VtkFormat, reading: Reading) -> Input:
    """Collective. Read this rank's share of the grid or the mesh in the file."""
    if reading.axes:
        raise ValueError(f"--axes is not for {path.name}, whose axes are always z, y and x")
    if format_.is_read_whole:
        data, whole_extent = (
            _read(Team(), path, format_, reading.time) if team.rank == 0 else (vtkImageData(), None)
        )
    else:
        data, whole_extent = _read(team, path, format_, reading.time)
    return input_of(team, data, whole_extent, reading.selection)


def _read(team: Team, path: Path, format_: VtkFormat, time: int | None) -> tuple[Any, Any]:
    """Collective. Return this rank's VTK data object, and the whole extent (None for a mesh)."""
    module, name = format_.reader.split(".")
    reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
    with format_.readable(path) as readable:
        format_.check(readable, team)
        team.agree()
        reader.SetFileName(str(readable))
        with complaints_raise(path):
            format_.configure(reader)
            reader.UpdateInformation()
        info = reader.GetOutputInformation(0)
        steps = len(info.Get(Pipeline.TIME_STEPS()) or (0.0,))
        if time is not None and not 0 <= time < steps:
            raise ValueError(f"{path} has the time steps from 0 to {steps - 1}, not {time}")

        def read_piece(number: int, count: int) -> Any:
            with complaints_raise(path):
                format_.update(reader, number, count, time or 0)
            if reader.GetErrorCode() or reader.GetOutputDataObject(0) is None:
                raise Damaged(path, "VTK's reader gave up")
            return reader.GetOutputDataObject(0)

        if whole_extent := info.Get(Pipeline.WHOLE_EXTENT()):
            points = box_of_extent(whole_extent).volume // team.size
            require_memory(points * max(_point_bytes(info), 1), f"the values of {path}")
            return read_piece(team.rank, team.size), whole_extent
        if format_.is_read_whole:
            return read_piece(0, 1), None
        return _own_pieces(team, format_.count_pieces(reader), read_piece), None


def _own_pieces(team: Team, count: int, read_piece: Callable[[int, int], Any]) -> Any:
    """Read this rank's share of a mesh's `count` pieces, and return it as a multiblock data set.

    The pieces are read one at a time. Asked for several, a reader would append them into one data
    set without merging their common points.
    """
    pieces = vtkMultiBlockDataSet()
    first, end = (-(-count * rank // team.size) for rank in (team.rank, team.rank + 1))
    for number in range(first, end):
        for _, dataset in leaves_of(read_piece(number, count)):
            pieces.SetBlock(pieces.GetNumberOfBlocks(), shallow_copy(dataset))
    return pieces


def _point_bytes(info: Any) -> int:
    """Return the bytes per point of all the point and cell arrays that the header declares."""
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
