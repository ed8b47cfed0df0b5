"""Writing a diagram's grid, or that of its cycles, as .vtu or .pvtu."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

from ddms._files import mesh_xml, vtk_xml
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
        f"<UnstructuredGrid>\n{_field_data(runtime, grid)}",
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


def _field_data(runtime: Runtime, grid: Any) -> str:
    """The grid's FieldData element as text. It comes from the input, so it may hold any array."""
    bare = vtkUnstructuredGrid()
    bare.GetFieldData().ShallowCopy(grid.GetFieldData())
    elements = mesh_xml.document_of(runtime, bare).iter("FieldData")
    return "".join(ElementTree.tostring(element, "unicode") for element in elements)
