"""This module turns a rank's unstructured grids and polydata into its input."""

from typing import Any

import numpy as np

from ddms._input.box import Box
from ddms._input.cells import checked_ids
from ddms._input.inputs import MeshInput
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import ghosts
from ddms._vtk.arrays import listed, names, to_numpy
from ddms._vtk.cells import cells_of
from ddms._vtk.composites import Leaf
from ddms._vtk.pieces import describe_field, piece_of
from ddms_kernels.arrays import Array

MESHES = ("vtkUnstructuredGrid", "vtkPolyData")


def mesh_of(team: Team, data: Any, leaves: list[Leaf], selection: Selection) -> MeshInput:
    """Collective. Return this rank's input, with a piece for each of its `leaves` of `data`.

    The input has global ids only if all these leaves do. Raise ValueError if the field is cell
    data.
    """
    field = describe_field(team, data, leaves, selection)
    if field["association"] == "cells":
        usable = [listed(leaf.dataset) for leaf in leaves if names(leaf.dataset, "points")]
        choices = next((theirs[0] for theirs in team.allgather(usable[:1]) if theirs), None)
        raise ValueError(
            f"{field['name']!r} is cell data, and a mesh needs its values on the points. Apply "
            "Cell Data to Point Data first"
            + (f", or choose a point array; {choices}" if choices else "")
        )
    pieces, cells, ids, warnings = [], [], [], set[str]()
    for _, dataset in leaves:
        points = _places(dataset)[None, None]
        box = Box.at((0, 0, 0), points.shape[:3])
        pieces.append(piece_of(dataset, "points", field["name"], box, selection, points))
        cells.append(cells_of(dataset, ghosts.own_cells(dataset, selection.use_blanking), warnings))
        ids.append(_global_ids(dataset))
    given = [each for each in ids if each is not None]
    warnings = set().union(*team.allgather(warnings))
    return MeshInput(
        pieces,
        cells,
        given if len(given) == len(ids) else None,
        data,
        ghost_points=[ghosts.duplicate_points(leaf.dataset) for leaf in leaves],
        merges_points=selection.merges_points,
        warnings=warnings,
        **field,
    )


def _places(dataset: Any) -> Array:
    """Return the coordinates of a mesh's points, as floats indexed [point, (x, y, z)]."""
    places = to_numpy(dataset.GetPoints().GetData())
    if places.shape[1:] != (3,):
        raise ValueError("the mesh is damaged: its points do not have three coordinates each")
    return places if places.dtype.kind == "f" else places.astype(np.float64)


def _global_ids(dataset: Any) -> Array | None:
    """Return the global id of each point of a mesh as int64, or None if it has no usable ids.

    Filters that make new points may give them the id -1, and then the ids are of no use.
    """
    if (array := dataset.GetPointData().GetGlobalIds()) is None:
        return None
    ids = to_numpy(array)
    is_whole = ids.dtype.kind in "iu" and ids.shape == (dataset.GetNumberOfPoints(),)
    return checked_ids(ids) if is_whole and ids.min() >= 0 else None
