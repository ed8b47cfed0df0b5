"""The filter's Plot: lines at the pairs' places in space, whose cell arrays a chart can draw.

One data set serves both views, so what is picked in either lights up in the other. It is a picture,
and small: crowds are thinned on each rank, and only what is left goes to rank 0.
"""

import math
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_EMPTY_CELL

from ddms._grid.source import Source
from ddms._pairs.limits import drawn_range
from ddms._pairs.moving import gathered
from ddms._pairs.table import ENDS, Result, Table, length, selected, sliced, sorted_whole, spans
from ddms._pairs.thinning import FEW, stands_out
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import new_array, to_numpy
from ddms._vtk.ttk_grid import diagram_grid
from ddms_kernels.arrays import Array

_CHUNK = 2**17
_GUIDES = 2  # Cells without points, for the two ends of the diagonal and of the essential line.
_CLEARANCE = 0.04  # Of the range, between the essential line and the frame.


def shortlisted(runtime: Runtime, diagram: Result) -> Result:
    """Collective, while the pairs are still spread. Marks those that this rank would draw."""
    team, table = runtime.team, diagram.table
    is_drawn = np.ones(length(table), np.bool_)
    if sum(team.allgather(length(table))) > FEW:
        limits = drawn_range(team, table["birth"], table["death"])
        parts = runtime.map(
            lambda rows: stands_out(sliced(table, rows), *limits), spans(table, _CHUNK)
        )
        is_drawn = np.concatenate([is_drawn[:0], *parts])
    return diagram._replace(table=table | {"is_drawn": is_drawn})


def plot_grid(runtime: Runtime, diagram: Result, source: Source) -> Any:
    """Collective, once shortlisted and arranged as on port 0, whose identifiers this keeps."""
    team, table = runtime.team, diagram.table
    counts = team.allgather(length(table))
    low, high = drawn_range(team, table["birth"], table["death"])
    identifiers = np.flatnonzero(table["is_drawn"]) + sum(counts[: team.rank])
    table = _on_rank_0(runtime, selected(table, table["is_drawn"]) | {"identifier": identifiers})
    if sum(counts) > FEW:
        table = selected(table, stands_out(table, low, high))
    grid = diagram_grid(runtime, diagram._replace(table=table), source, embed=True)
    cells, guides = grid.GetCellData(), _GUIDES * (team.rank == 0)
    if length(table):
        to_numpy(cells.GetArray("PairIdentifier"))[:] = table["identifier"]
    for _ in range(guides):
        grid.InsertNextCell(VTK_EMPTY_CELL, 0, ())
        for array in map(cells.GetArray, range(cells.GetNumberOfArrays())):
            array.InsertNextTuple1(-1 if array.GetName().startswith("Pair") else 0)
    series = _series(diagram, table, low, high)
    for name in team.allgather(list(series))[0]:
        array, view = new_array(name, np.float64, length(table) + guides)
        view[:] = series[name] if guides else ()
        cells.AddArray(array)
    return grid


def _on_rank_0(runtime: Runtime, table: Table) -> Table:
    """Twin pairs differ only in their identifiers, which must then decide, not the mail."""
    if runtime.team.size == 1:
        return table
    table = gathered(runtime, table)
    return sorted_whole(table, table["identifier"])


def _series(diagram: Result, table: Table, low: float, high: float) -> dict[str, Array]:
    """Each is NaN in the rows of the others."""
    offset, unit = _offset_and_unit(low, high)
    birth, death = ((table[end].astype(np.float64).clip(low, high) - offset) / unit for end in ENDS)
    low, high = (low - offset) / unit, (high - offset) / unit
    never, ends = low if diagram.superlevel else high, np.array([low, high])
    ends += _CLEARANCE * (high - low) * np.array([-1, 1])

    def column(rows: Any, values: Any, guides: Any = (np.nan,) * _GUIDES) -> Array:
        return np.concatenate(
            [np.where(np.broadcast_to(rows, birth.shape), values, np.nan), guides]
        )

    series = {"X": column(True, birth, ends), "Diagonal": column(False, 0, ends)}
    series["Infinity"] = column(False, 0, (never,) * _GUIDES)
    dimension, is_finite = table["dimension"], table["is_finite"]
    for d in range(diagram.grid_dimension):
        series[f"Dimension {d}"] = column(is_finite & (dimension == d), death)
    for d in np.unique(dimension[~is_finite]).tolist():
        series[f"Essential {d}"] = column(~is_finite & (dimension == d), never)
    if (offset, unit) != (0, 1):  # A series without values is a line of text in the legend.
        formula = "axis" + f" * {unit:g}" * (unit != 1) + f" {offset:+.15g}" * (offset != 0)
        series[f"value = {formula}"] = column(False, 0)
    return series


def _offset_and_unit(low: float, high: float) -> tuple[float, float]:
    """A chart's labels have six digits, and its drawing has the range of float32."""
    largest, power = max(abs(low), abs(high)), math.floor(math.log10((high - low) or 1))
    offset = round(low / 2 + high / 2, -power - 1) if high - low < 1e-3 * largest else 0.0
    return offset, 10.0 ** max(power, -300) if abs(power) > 20 else 1.0
