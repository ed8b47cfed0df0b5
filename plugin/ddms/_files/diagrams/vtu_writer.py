"""Writing a diagram's grid, or that of its cycles, as .vtu or .pvtu."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ddms._files import vtk_xml
from ddms._files.atomic import piece_paths, replacing, replacing_pieces
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import TYPE_OF_SIZE, columns_in, to_numpy
from ddms_kernels.arrays import Array


def save_grid(runtime: Runtime, grid: Any, comment: str, path: Path) -> None:
    """Collective. A .vtu gets the piece of rank 0."""
    team = runtime.team
    if path.suffix.lower() == ".pvtu":
        with replacing_pieces(team, path) as (piece, index):
            _write_grid(runtime, grid, comment, piece)
            if index:
                pieces = [{"Source": each.name} for each in piece_paths(path, team.size)]
                vtk_xml.write_index(index, "UnstructuredGrid", {}, _groups(grid), pieces, comment)
        return
    team.agree()
    if team.rank == 0:
        with replacing(path) as draft:
            _write_grid(runtime, grid, comment, draft)


def _write_grid(runtime: Runtime, grid: Any, comment: str, path: Path) -> None:
    offsets = to_numpy(grid.GetCells().GetOffsetsArray())
    cells = {
        "connectivity": to_numpy(grid.GetCells().GetConnectivityArray()),
        "offsets": offsets[1:],
        "types": TYPE_OF_SIZE[np.diff(offsets)],
    }
    heads = (
        f"<!-- {comment} -->\n",
        f"<UnstructuredGrid>\n{_field_data(grid)}",
        f'NumberOfPoints="{grid.GetNumberOfPoints()}" NumberOfCells="{grid.GetNumberOfCells()}"',
    )
    groups = _groups(grid) | {"Cells": cells}
    vtk_xml.write_piece(runtime, path, "UnstructuredGrid", heads, groups, ("CellData", "PairType"))


def _groups(grid: Any) -> dict[str, dict[str, Array]]:
    return {
        "PointData": columns_in(grid.GetPointData()),
        "CellData": columns_in(grid.GetCellData()),
        "Points": {"Points": to_numpy(grid.GetPoints().GetData())},
    }


def _field_data(grid: Any) -> str:
    """The input's may hold any kind of array, so VTK writes it, for a grid that has no more.

    VTK does not escape names. So it gets numbers in their place, and the names are put in after.
    """
    bare, writer, names = vtkUnstructuredGrid(), vtkXMLUnstructuredGridWriter(), list[str]()

    def number_for(name: str | bytes) -> str:
        names.append(name.decode(errors="replace") if isinstance(name, bytes) else name)
        return f"#{len(names) - 1}"

    data = grid.GetFieldData()
    for given in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
        array = given.NewInstance()
        array.DeepCopy(given)
        array.SetName(number_for(given.GetName() or ""))
        for component in range(array.GetNumberOfComponents()):
            if name := given.GetComponentName(component):
                array.SetComponentName(component, number_for(name))
        bare.GetFieldData().AddArray(array)
    writer.SetInputData(bare)
    writer.SetHeaderTypeToUInt64()
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    text = writer.GetOutputString()
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    text = "".join(re.findall(r"<FieldData.*</FieldData>\n", text, re.DOTALL))
    return re.sub(r'"#(\d+)"', lambda n: vtk_xml.quoted(names[int(n[1])]), text)
