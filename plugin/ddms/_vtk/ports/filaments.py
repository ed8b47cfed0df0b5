"""This module makes the output of the filter DDMS Filaments."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from ddms._analyses.filaments import Filaments, check_smoothing, smoothed
from ddms._vtk.arrays import add_columns, copy_of
from ddms._vtk.filament_lines import polylines_of
from ddms._vtk.ports.answer import Answer


def ports(answer: Answer, filaments: Filaments) -> list[Any]:
    """Collective. Return a vtkPolyData with the lines of this rank's filaments."""
    field, rounds = answer.field, answer.settings.smoothing
    check_smoothing(field.runtime.team, rounds)
    lines = polylines_of(field, smoothed(field.runtime, filaments, rounds))
    output, points, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    points.SetData(copy_of("Points", lines.places))
    cells.SetData(
        copy_of("offsets", np.append(0, lines.sizes.cumsum(dtype=np.int64))),
        copy_of("connectivity", np.arange(len(lines.places), dtype=np.int64)),
    )
    output.SetPoints(points)
    output.SetLines(cells)
    add_columns(output.GetPointData(), lines.point_arrays)
    add_columns(output.GetCellData(), lines.cell_arrays)
    output.GetPointData().SetActiveScalars(next(iter(lines.point_arrays)))
    return [output]
