"""This module makes a filter's Plot output, which both a 3D view and a chart can show.

Each pair is a cell at its place in space, and the cell arrays are the *series* that a chart draws.
One data set serves both views, so what is selected in either lights up in the other. The Plot is
only a picture, and is small: crowded pairs are thinned on each rank, and the rest go to rank 0.

A pair's cell is a line from its birth to its death, unless the pair has *strokes*, such as the
outline of its cycle. Two *guides* follow the pairs. They are cells without points, whose series
give the ends of the chart's diagonal and of the line on which the essential classes lie.

ParaView remembers a selection by its cells' numbers. The most persistent pairs therefore come
first: another threshold then changes only the end of the list, and a selection stays on its pair.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from vtkmodules.vtkCommonCore import vtkIdList
from vtkmodules.vtkCommonDataModel import vtkCellArray

from ddms._input.inputs import Input
from ddms._pairs.colours import rgb_of
from ddms._pairs.limits import drawn_range
from ddms._pairs.moving import gathered
from ddms._pairs.table import ENDS, DiagramShare, Table, length, sliced, sorted_whole, spans, taken
from ddms._pairs.thinning import candidates, drawn
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import TYPE_OF_SIZE, add_columns, columns_in, copy_of, new_grid, to_numpy
from ddms._vtk.ttk_grid import diagram_grid
from ddms_kernels.arrays import Array, runs

_CHUNK = 2**19  # A thread thins this many pairs at a time.
_GUIDES = 2  # There is a guide for each end of the chart's two lines.
_CLEARANCE = 0.04  # This share of the range lies between the essential line and the chart's frame.


class Stroke(NamedTuple):
    """A stroke is a cell that stands for a pair in space, instead of the pair's plain line."""

    kind: int  # The cell has this VTK type.
    ids: Array  # [point] -> its id in the field
    places: Array  # [point, (x, y, z)] -> a coordinate
    faces: Array | None = None  # A polyhedron has these triangles, as [face, corner] -> its point.


Strokes = dict[int, list[Stroke]]  # [row of the drawn table] -> that pair's strokes


def with_candidates(runtime: Runtime, diagram: DiagramShare) -> DiagramShare:
    """Return the diagram with a column `is_candidate`, which marks the pairs that may be drawn.

    Call this while the pairs are still spread over the ranks, so that they share the thinning.
    """
    table, is_candidate = diagram.table, np.zeros(length(diagram.table), np.bool_)

    def mark(rows: slice) -> None:
        is_candidate[rows][candidates(sliced(table, rows), diagram.span)] = True

    runtime.map(mark, spans(table, _CHUNK))
    rows = np.flatnonzero(is_candidate)
    is_candidate[np.delete(rows, candidates(taken(table, rows), diagram.span))] = False
    return diagram._replace(table=table | {"is_candidate": is_candidate})


def plot_grid(
    runtime: Runtime,
    diagram: DiagramShare,
    input: Input,
    dimensions: range,
    strokes_of: Callable[[Table], Strokes],
    more_columns: Sequence[str] = (),
) -> Any:
    """Collective. Return the Plot as a vtkUnstructuredGrid, which has cells only on rank 0.

    `diagram` must come from `with_candidates`. A pair's PairIdentifier is its position among the
    rows of all ranks, so it matches port 0's if the diagram is arranged as it is there.

    The chart gets a series for each of `dimensions`. `strokes_of` is called on all ranks with the
    table of the drawn pairs, which has rows only on rank 0. The columns of the diagram's table that
    `more_columns` names become cell arrays.
    """
    team, table = runtime.team, diagram.table
    low, high = drawn_range(team, table["birth"], table["death"])
    rows = np.flatnonzero(table["is_candidate"])
    identifiers = rows + team.offsets(length(table))[team.rank]
    table = _on_rank_0(runtime, taken(table, rows) | {"identifier": identifiers})
    table = taken(table, drawn(table, diagram.span))
    lines = diagram_grid(runtime, diagram._replace(table=table), input, embed=True)
    pairs = columns_in(lines.GetCellData())
    pairs["PairIdentifier"] = table["identifier"].astype(pairs["PairIdentifier"].dtype)
    columns = {name: _with_guides(a, -name.startswith("Pair")) for name, a in pairs.items()}
    columns |= _series(diagram, table, dimensions, low, high) | _descriptions(lines, table)
    columns |= {name: _with_guides(table[name], 0) for name in more_columns}
    grid, row_of_cell = _geometry(lines, table["is_finite"], strokes_of(table), team.rank == 0)
    for name, nothing in team.allgather({n: a[:0] for n, a in columns.items()})[0].items():
        add_columns(grid.GetCellData(), {name: columns.get(name, nothing)[row_of_cell]})
    grid.GetFieldData().PassData(lines.GetFieldData())
    return grid


def _with_guides(column: Array, filler: float) -> Array:
    """Return the column with a row of `filler` appended for each guide."""
    return np.concatenate([column, np.full((_GUIDES, *column.shape[1:]), filler, column.dtype)])


def _geometry(
    lines: Any, is_finite: Array, strokes: Strokes, has_guides: bool
) -> tuple[Any, Array]:
    """Return the Plot with its points and cells but no cell arrays, and the row of each cell.

    `lines` is the embedded diagram of the drawn pairs. A pair that has strokes gets a cell for
    each. Any other finite pair is a line. Any other essential class is a vertex at its birth, since
    its death is only the global maximum. The guides take the rows after the last pair.
    """
    plain = np.delete(
        np.arange(len(is_finite), dtype=np.int64), [row for row in strokes if strokes[row]]
    )
    guides = len(is_finite) + np.arange(_GUIDES * has_guides, dtype=np.int64)
    drawn_ = [(row, stroke) for row, own in strokes.items() for stroke in own]
    lengths = np.array([len(stroke.ids) for _, stroke in drawn_], np.int64)
    rows = np.concatenate([plain, guides, np.array([row for row, _ in drawn_], np.int64)])
    sizes = np.concatenate([1 + is_finite[plain], 0 * guides, lengths])
    types = np.append(TYPE_OF_SIZE[sizes[: len(rows) - len(drawn_)]], [s.kind for _, s in drawn_])
    firsts = np.concatenate(
        [2 * plain, 0 * guides, 2 * len(is_finite) + lengths.cumsum() - lengths]
    )
    order = np.argsort(rows, kind="stable")
    sizes = sizes[order]
    points = runs(firsts[order], sizes)
    places = to_numpy(lines.GetPoints().GetData())
    places = np.concatenate([places, *(s.places for _, s in drawn_)], dtype=places.dtype)
    faces = [None] * (len(rows) - len(drawn_)) + [stroke.faces for _, stroke in drawn_]
    if any(each is not None for each in faces):
        cells = np.split(points, sizes.cumsum()[:-1])
        grid = _with_polyhedra(places, types[order], cells, [faces[cell] for cell in order])
    else:
        grid = new_grid(places, types[order], sizes, points)
    at_ends = columns_in(lines.GetPointData())
    more = {
        "ttkVertexScalarField": [s.ids for _, s in drawn_],
        "CriticalType": [np.full(lengths.sum(), -1, np.int64)],
    }
    columns = {name: np.concatenate([a, *more[name]], dtype=a.dtype) for name, a in at_ends.items()}
    add_columns(grid.GetPointData(), columns)
    return grid, rows[order]


def _with_polyhedra(
    places: Array, types: Array, cells: list[Array], faces: list[Array | None]
) -> Any:
    """Return a vtkUnstructuredGrid of these cells, of which those with faces are polyhedra.

    The cells are inserted one by one, since each version of VTK stores faces in another way.
    """
    grid = new_grid(places, *[np.empty(0, np.int64)] * 3)
    grid.Allocate(len(cells))
    for kind, points, triangles in zip(types.tolist(), cells, faces, strict=True):
        if triangles is not None:  # A polyhedron is given as a count of faces, and then each face.
            points = np.append(len(triangles), np.insert(points[triangles], 0, 3, axis=1))
        grid.InsertNextCell(int(kind), _id_list(points))
    return grid


def _id_list(ids: Array) -> Any:
    """Return a vtkIdList of these numbers. Only a cell array can fill one without a loop."""
    cell, found = vtkCellArray(), vtkIdList()
    cell.SetData(copy_of("offsets", np.array([0, len(ids)], np.int64)), copy_of("ids", ids))
    cell.GetCellAtId(0, found)
    return found


def _descriptions(lines: Any, table: Table) -> dict[str, Array]:
    """Return the cell arrays Death, BirthPoint, DeathPoint and Colour, with rows for the guides.

    The first three are what TTK's layout lacks in a pair's row of the spreadsheet. Colour is for a
    3D view. It is not made the active array, or ParaView would map it to other colours.
    """
    points = to_numpy(lines.GetPoints().GetData()).reshape(-1, 2, 3)
    columns = {"Death": table["death"], "BirthPoint": points[:, 0], "DeathPoint": points[:, 1]}
    columns = {name: _with_guides(a.astype(np.float64), np.nan) for name, a in columns.items()}
    return columns | {"Colour": rgb_of(_with_guides(table["dimension"], 0))}


def _on_rank_0(runtime: Runtime, table: Table) -> Table:
    """Collective. Return the rows of all ranks on rank 0, in the diagram's order.

    Duplicate pairs differ only in their identifiers. Those break the tie, so that the result does
    not depend on the order in which messages arrive.
    """
    if runtime.team.size == 1:
        return table
    table = gathered(runtime, table)
    return sorted_whole(table, table["identifier"])


def _series(
    diagram: DiagramShare, table: Table, dimensions: range, low: float, high: float
) -> dict[str, Array]:
    """Return the chart's series by name, each with a row for every pair and every guide.

    X has the births, and each other series has heights, with NaN in the rows that it does not draw.
    Values are clipped to the range from `low` to `high`, and then scaled by `_offset_and_unit`.
    """
    offset, unit = _offset_and_unit(low, high)
    birth, death = ((table[end].astype(np.float64).clip(low, high) - offset) / unit for end in ENDS)
    low, high = (low - offset) / unit, (high - offset) / unit
    essential_y, ends = low if diagram.superlevel else high, np.array([low, high])
    ends += _CLEARANCE * (high - low) * np.array([-1, 1])

    def column(rows: Any, values: Any, guides: Any = (np.nan,) * _GUIDES) -> Array:
        """Return a series that has `values` where `rows` is True, else NaN, and then `guides`."""
        return np.concatenate(
            [np.where(np.broadcast_to(rows, birth.shape), values, np.nan), guides]
        )

    series = {"X": column(True, birth, ends), "Diagonal": column(False, 0, ends)}
    series["Infinity"] = column(False, 0, (essential_y,) * _GUIDES)
    dimension, is_finite = table["dimension"], table["is_finite"]
    for d in dimensions:
        series[f"Dimension {d}"] = column(is_finite & (dimension == d), death)
    for d in np.unique(dimension[~is_finite]).tolist():
        series[f"Essential {d}"] = column(~is_finite & (dimension == d), essential_y)
    if (offset, unit) != (0, 1):  # A series without values is a line of text in the legend.
        formula = "axis" + f" * {unit:g}" * (unit != 1) + f" {offset:+.15g}" * (offset != 0)
        series[f"value = {formula}"] = column(False, 0)
    return series


def _offset_and_unit(low: float, high: float) -> tuple[float, float]:
    """Return (offset, unit), such that a chart can draw (value - offset) / unit over this range.

    A chart prints six digits at its ticks, and draws within the range of float32. The result is (0,
    1) unless the range is too narrow for those digits, or too large or small for that type.
    """
    largest, power = max(abs(low), abs(high)), math.floor(math.log10((high - low) or 1))
    offset = round(low / 2 + high / 2, -power - 1) if high - low < 1e-3 * largest else 0.0
    return offset, 10.0 ** max(power, -300) if abs(power) > 20 else 1.0
