"""This module writes the vtkUnstructuredGrid of a diagram, cycles or a tree as .vtu or .pvtu."""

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


def save_grid(
    runtime: Runtime, grid: Any, comment: str, path: Path, scalars: str = "PairType"
) -> None:
    """Collective. Write each rank's grid as a piece of a .pvtu, or rank 0's alone as a .vtu.

    `scalars` names the active cell array.
    """
    team = runtime.team
    if path.suffix.lower() == ".pvtu":
        with replacing_pieces(team, path) as (piece, index):
            _write_grid(runtime, grid, comment, piece, scalars)
            if index:
                pieces = [{"Source": each.name} for each in piece_paths(path, team.size)]
                vtk_xml.write_index(index, "UnstructuredGrid", {}, _groups(grid), pieces, comment)
        return
    team.agree()
    if team.rank == 0:
        with replacing(path) as draft:
            _write_grid(runtime, grid, comment, draft, scalars)


def _write_grid(runtime: Runtime, grid: Any, comment: str, path: Path, scalars: str) -> None:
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
    vtk_xml.write_piece(runtime, path, "UnstructuredGrid", heads, groups, ("CellData", scalars))


def _groups(grid: Any) -> dict[str, dict[str, Array]]:
    """Return the grid's point arrays, cell arrays and points, by XML element and then by name."""
    return {
        "PointData": columns_in(grid.GetPointData()),
        "CellData": columns_in(grid.GetCellData()),
        "Points": {"Points": to_numpy(grid.GetPoints().GetData())},
    }


def _field_data(runtime: Runtime, grid: Any) -> str:
    """Return the grid's FieldData element as text, or "" if it has none.

    VTK's writer makes the text, since field data comes from the input and may hold any array.
    """
    bare = vtkUnstructuredGrid()
    bare.GetFieldData().ShallowCopy(grid.GetFieldData())
    elements = mesh_xml.document_of(runtime, bare).iter("FieldData")
    return "".join(ElementTree.tostring(element, "unicode") for element in elements)
