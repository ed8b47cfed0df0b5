"""This module lays out a diagram as TTK does: a line for each pair, and one for the diagonal.

Pair i is a line from point 2i at (birth, birth, 0) to point 2i + 1 at (birth, death, 0). In an
*embedded* diagram, those points lie at the pair's two vertices in space, and there is no diagonal.
docs/output.md lists the arrays. `views` below maps the name of each array to its NumPy view.
"""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_LINE, vtkCellArray, vtkUnstructuredGrid

from ddms._input.inputs import Input
from ddms._pairs.cycles import with_own_cycles
from ddms._pairs.limits import drawn_range
from ddms._pairs.moving import gathered, moved
from ddms._pairs.persistence import persistence
from ddms._pairs.table import ENDS, DiagramShare, Table, length, sliced, spans
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import new_array
from ddms_kernels.arrays import Array

_CHUNK = 2**15  # A thread fills in this many pairs at a time.
_MAXIMUM = 3  # TTK gives a maximum this CriticalType.
EXACT_VALUES = ("BirthValue", "DeathValue")


def arranged(runtime: Runtime, diagram: DiagramShare, gather: bool) -> DiagramShare:
    """Collective. Move each pair, with its cycle, to the rank that draws it, and return the share.

    With `gather` that is rank 0. Otherwise only the two pairs that the diagonal joins move. The
    arrangement is the same whether or not the diagram is then embedded.
    """
    table = diagram.table
    table = (gathered if gather else _with_extremes_last)(runtime, table)
    return with_own_cycles(runtime, diagram._replace(table=table))


def diagram_grid(
    runtime: Runtime, diagram: DiagramShare, input: Input, embed: bool, is_exact: bool = False
) -> Any:
    """Collective. Return this rank's piece of the diagram as a vtkUnstructuredGrid.

    `diagram` must come from `arranged`. Appended in the order of the ranks, the pieces make one
    grid in TTK's layout. With `is_exact`, the cell arrays EXACT_VALUES are added if the births and
    deaths could not be read back from that layout.
    """
    team, table = runtime.team, diagram.table
    starts = team.offsets(length(table)).tolist()
    has_diagonal = not embed and length(table) > 0 and starts[team.rank + 1] == starts[-1]
    real = np.float32 if table["birth"].dtype == np.float32 else np.float64
    if input.id_limit:
        highest = input.id_limit - 1
    else:
        highest = max(team.allgather(max(table[f"{e}_vertex"].max(initial=0) for e in ENDS)))
    ids = np.int32 if highest < 2**31 else np.int64
    identifiers = np.int32 if starts[-1] <= 2**31 else np.int64
    grid, views = _allocate(length(table), has_diagonal, embed, real, ids, identifiers)
    limits = drawn_range(team, table["birth"], table["death"], float(np.finfo(real).max))

    def fill(rows: slice) -> None:
        part, ends = sliced(table, rows), slice(2 * rows.start, 2 * rows.stop)
        _fill_cells(views, rows, part, starts[team.rank], diagram.superlevel)
        _fill_ends(views, ends, part, input, diagram.grid_dimension - 1)
        if not embed:
            _draw(views["Points"][ends], part, limits)

    runtime.map(fill, spans(table, _CHUNK))
    if has_diagonal:
        _fill_diagonal(views, table)
    if is_exact and any(team.allgather(embed or not _is_drawn_exactly(table))):
        _add_values(grid, table)
    if input.field_data is not None:
        grid.GetFieldData().PassData(input.field_data)
    if diagram.missing:
        array, count = new_array("MissingPoints", np.int64, 1)
        count[0] = diagram.missing
        grid.GetFieldData().AddArray(array)
    return grid


def _is_drawn_exactly(table: Table) -> bool:
    """Return whether the births and deaths are all finite floats, or integers within 2**53."""
    largest = np.finfo(np.float64).max if table["birth"].dtype.kind == "f" else 2**53 - 1
    return all((np.abs(table[end].astype(np.float64)) <= largest).all() for end in ENDS)


def _add_values(grid: Any, table: Table) -> None:
    """Add the births and deaths to the grid as the cell arrays EXACT_VALUES. The diagonal has 0."""
    dtype = table["birth"].dtype
    dtype = dtype if dtype.itemsize in (4, 8) else np.dtype(np.float64)
    for name, end in zip(EXACT_VALUES, ENDS, strict=True):
        array, view = new_array(name, dtype, grid.GetNumberOfCells())
        view[: length(table)], view[length(table) :] = table[end], 0
        grid.GetCellData().AddArray(array)


def _with_extremes_last(runtime: Runtime, table: Table) -> Table:
    """Collective. Move the pairs with the lowest and the highest birth to the last rank.

    That rank draws the diagonal, which joins the birth points of those two pairs. Return this
    rank's rows after the move.
    """
    team, births = runtime.team, table["birth"]
    if team.size == 1:
        return table
    ranks = np.full(length(table), team.rank, np.int32)
    for pick, locate in ((min, np.argmin), (max, np.argmax)):
        extremes = team.allgather(births[locate(births)].item() if len(births) else None)
        if len(births) and extremes.index(pick(b for b in extremes if b is not None)) == team.rank:
            ranks[locate(births)] = team.size - 1
    return moved(runtime, table, ranks)


def _allocate(
    pairs: int, has_diagonal: bool, embed: bool, real: Any, ids: Any, identifiers: Any
) -> tuple[Any, dict[str, Any]]:
    """Return a grid with room for this many pairs, and the `views` through which to fill it.

    `real`, `ids` and `identifiers` are the dtypes of the values, the vertex ids and PairIdentifier.
    """
    grid, views, cells = vtkUnstructuredGrid(), {}, pairs + has_diagonal
    point_arrays = [("ttkVertexScalarField", ids, 1), ("CriticalType", np.int32, 1)]
    point_arrays += [] if embed else [("Coordinates", np.float32, 3)]
    for name, dtype, components in point_arrays:
        array, views[name] = new_array(name, dtype, 2 * pairs, components)
        grid.GetPointData().AddArray(array)
    for name, dtype in [
        ("PairIdentifier", identifiers),
        ("PairType", np.int32),
        ("Persistence", real),
        ("Birth", real),
        ("IsFinite", np.uint8),
    ]:
        array, views[name] = new_array(name, dtype, cells)
        grid.GetCellData().AddArray(array)
    grid.GetCellData().SetActiveScalars("PairType")
    array, views["Points"] = new_array("Points", real, 2 * pairs, 3)
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(array)
    offsets, views["offsets"] = new_array("offsets", np.int64, cells + 1)
    ends, views["connectivity"] = new_array("connectivity", np.int64, 2 * cells)
    types, views["types"] = new_array("types", np.uint8, cells)
    views["offsets"][[0, -1]], views["types"][:] = (0, 2 * cells), VTK_LINE
    lines = vtkCellArray()
    lines.SetData(offsets, ends)  # This shares their memory, so they can be filled later.
    grid.SetCells(types, lines)
    return grid, views


def _fill_cells(
    views: dict[str, Array], rows: slice, part: Table, first: int, superlevel: bool
) -> None:
    """Write the cells and the cell arrays of the pairs `part` into these `rows` of `views`.

    `first` is the PairIdentifier of this rank's first pair.
    """
    views["PairIdentifier"][rows] = np.arange(first + rows.start, first + rows.stop, dtype=np.int64)
    views["PairType"][rows] = part["dimension"]
    views["Birth"][rows] = part["birth"]
    views["IsFinite"][rows] = part["is_finite"]
    with np.errstate(over="ignore"):
        views["Persistence"][rows] = persistence(part["birth"], part["death"], superlevel)
    ends = np.arange(2 * rows.start, 2 * rows.stop, dtype=np.int64)
    views["offsets"][rows], views["connectivity"][2 * rows.start : 2 * rows.stop] = ends[::2], ends


def _fill_ends(views: dict[str, Array], ends: slice, part: Table, input: Input, top: int) -> None:
    """Write the ids, critical types and coordinates of the pairs' vertices into `views`.

    `ends` is the slice of points of the pairs `part`, and `top` is the domain's dimension minus 1.
    """
    dimension = part["dimension"]
    in_2d = (dimension == 1) & (top == 1)  # TTK calls the saddle of a 2D maximum a 2-saddle.
    types = (
        np.where(dimension > top, _MAXIMUM, dimension + in_2d),
        np.where(part["is_finite"] & (dimension < top), dimension + 1, _MAXIMUM),
    )
    places = views.get("Coordinates", views["Points"])[ends]
    for side, end in enumerate(ENDS):
        vertices = part[f"{end}_vertex"]
        views["ttkVertexScalarField"][ends][side::2] = vertices
        views["CriticalType"][ends][side::2] = types[side]
        places[side::2] = input.locate(vertices) if input.locate else part[f"{end}_point"]


def _draw(points: Array, part: Table, limits: tuple[float, float]) -> None:
    """Write the pairs' points in the birth-death plane into `points`, clipped to `limits`."""
    birth, death = (v.astype(points.dtype).clip(*limits) for v in (part["birth"], part["death"]))
    points[0::2, 0] = points[0::2, 1] = points[1::2, 0] = birth
    points[1::2, 1] = death
    points[:, 2] = 0


def _fill_diagonal(views: dict[str, Array], table: Table) -> None:
    """Write the diagonal into the last cell of `views`, with twice the first pair's Persistence."""
    views["PairIdentifier"][-1] = views["PairType"][-1] = -1
    views["Birth"][-1] = views["IsFinite"][-1] = 0
    with np.errstate(over="ignore"):
        views["Persistence"][-1] = 2 * views["Persistence"][0]
    views["offsets"][-2] = 2 * length(table)
    views["connectivity"][-2:] = 2 * table["birth"].argmin(), 2 * table["birth"].argmax()
