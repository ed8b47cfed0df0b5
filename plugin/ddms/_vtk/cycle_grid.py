"""This module turns cycles into a VTK data set, with the arrays of TTK's Persistent Generators."""

from typing import Any, NamedTuple

import numpy as np

from ddms._domains.field import Field
from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare, length, taken
from ddms._parallel.post import all_to_all_objects
from ddms._vtk.arrays import TYPE_OF_SIZE, add_columns, new_grid
from ddms_kernels.arrays import Array, end_to_end
from ddms_kernels.union_find import components_of

_CELL_ARRAYS = {
    "CycleId": np.int32,
    "BirthId": np.int64,
    "DeathId": np.int64,
    "IsFinite": np.uint8,
    "Persistence": np.float64,
    "PairIdentifier": np.int64,
    "PairType": np.int32,
}


class Shape(NamedTuple):
    """A shape is the geometry of one cycle, with its own numbering of its points."""

    facts: dict[str, Any]  # [name in `_CELL_ARRAYS`] -> the cycle's value in that array
    # [point] -> its id in the field. A point on a periodic boundary may occur twice, a period
    # apart.
    ids: Array
    places: Array  # [point, (x, y, z)] -> a coordinate
    cells: Array  # [cell, corner] -> an index into `ids` and `places`
    grid: Any  # The whole grid has this shape, as (z, y, x).


def shapes_of_cycles(field: Field, diagram: DiagramShare, gather: bool) -> list[Shape]:
    """Collective. Return the shapes of this rank's cycles, in the order of their CycleId.

    With `gather`, rank 0 gets the shapes of all ranks. The pairs must already be on the ranks where
    port 0 has them, since their positions there give their PairIdentifier.
    """
    runtime, team, cycles = field.runtime, field.runtime.team, diagram.cycles
    if cycles is None:
        return []
    rows = np.flatnonzero(np.isin(diagram.table["cycle"], list(cycles)))
    pairs = taken(diagram.table, rows)
    first = team.offsets(length(diagram.table))[team.rank]
    columns = [pairs[name] for name in ("cycle", "birth_vertex", "death_vertex", "is_finite")]
    columns += persistence(pairs["birth"], pairs["death"], diagram.superlevel), first + rows
    ids = np.unique(np.concatenate([rows[:0], *(cells.ravel() for cells in cycles.values())]))
    places, shapes = field.places_of(ids), []
    for facts in zip(*columns, pairs["dimension"], strict=True):
        cells = cycles[int(facts[0])]
        shifts = field.seam_shifts(cells).reshape(-1, 3)
        copies = np.unique(shifts, axis=0, return_inverse=True)[1].ravel() if shifts.any() else 0
        # A point gets a copy for each shift that it occurs with. There are at most 8 shifts.
        _, corners, points = np.unique(8 * cells.ravel() + copies, True, True)
        own = cells.ravel()[corners]
        there = places[np.searchsorted(ids, own)] + shifts[corners]
        shapes.append(
            Shape(
                dict(zip(_CELL_ARRAYS, facts, strict=True)),
                own,
                there,
                points.reshape(cells.shape),
                diagram.shape,
            )
        )
    shapes = all_to_all_objects(runtime, ((0, shape) for shape in shapes)) if gather else shapes
    return sorted(shapes, key=lambda shape: shape.facts["CycleId"])


def cycle_grid(shapes: list[Shape]) -> Any:
    """Return one vtkUnstructuredGrid with the cells of all the shapes."""
    counts, firsts = (
        [len(s.cells) for s in shapes],
        np.cumsum([0, *(len(s.ids) for s in shapes)], dtype=np.int64),
    )
    sizes = np.repeat(np.array([s.cells.shape[1] for s in shapes], np.int64), counts)
    corners = (s.cells.ravel() + first for s, first in zip(shapes, firsts, strict=False))
    points = end_to_end(corners, np.int64)
    places = end_to_end((s.places for s in shapes), np.float64, 3)
    grid = new_grid(places, TYPE_OF_SIZE[sizes], sizes, points)
    ids = end_to_end((s.ids for s in shapes), np.int64)
    add_columns(grid.GetPointData(), {"ttkVertexScalarField": ids})
    columns = {
        name: np.repeat(np.array([s.facts[name] for s in shapes], dtype), counts)
        for name, dtype in _CELL_ARRAYS.items()
    }
    columns["ComponentId"] = end_to_end(map(_components, shapes), np.int32)
    add_columns(grid.GetCellData(), columns)
    grid.GetCellData().SetActiveScalars("PairType")
    return grid


def _components(shape: Shape) -> Array:
    """Return the number, from 0, of the connected component of each cell of a cycle.

    Copies of a point on a periodic boundary count as one point.
    """
    ids, points = np.unique(shape.ids, return_inverse=True)
    lowest = components_of(points[shape.cells], len(ids))[points[shape.cells[:, 0]]]
    return np.unique(lowest, return_inverse=True)[1].astype(np.int32)
