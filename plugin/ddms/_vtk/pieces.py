"""From a rank's VTK data set to the engine's input."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ddms._errors import RESAMPLE
from ddms._grid.box import NOWHERE, Box, hull, triple
from ddms._grid.field import Field, choose_component
from ddms._grid.layout import check_grid
from ddms._grid.source import Source
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import arrays, expat, geometry, ghosts
from ddms_kernels.arrays import Array

_GRIDS = ("vtkImageData", "vtkRectilinearGrid", "vtkStructuredGrid")


def box_of_extent(extent: Sequence[int] | None) -> Box:
    if not extent:
        return NOWHERE
    box = Box(triple(extent[4::-2]), triple(n + 1 for n in extent[5::-2]))
    return box if box.volume else NOWHERE


def source_of(
    team: Team, dataset: Any, whole_extent: Sequence[int] | None, selection: Selection
) -> Source:
    """Collective. The whole grid is the smallest that holds what all ranks declare or hold."""
    if not any(map(dataset.IsA, _GRIDS)):
        raise TypeError(
            f"the input is a {dataset.GetClassName()}, not an image, rectilinear or structured "
            f"grid. {RESAMPLE}"
        )
    piece = box_of_extent(dataset.GetExtent())
    choice = arrays.choose(dataset, selection) if piece.volume else None
    declared, pieces, choices = zip(
        *team.allgather((box_of_extent(whole_extent), piece, choice)), strict=True
    )
    whole = hull(declared + pieces) if any(choices) else NOWHERE
    if not whole.volume and not expat.reads_appended_data():
        raise ValueError(f"the grid has no points. If it comes from a file: {expat.TRAP}")
    check_grid(whole.shape)
    if len(chosen := set(filter(None, choices))) > 1:
        raise ValueError(f"the ranks have different arrays: {sorted(chosen)}; name the one to use")
    association, name = chosen.pop()
    cells = association == "cells"
    place = geometry.placement(team, dataset, piece, whole, cells)

    less = [cells and n > 1 for n in whole.shape]  # One cell fewer than points, on each real axis.
    box = Box.at(np.subtract(piece.low, whole.low), np.subtract(piece.shape, less))
    field = Field(np.empty((0, 0, 0)))
    if box.volume:
        points = geometry.listed_points(dataset, piece, cells)
        field = _field(dataset, association, name, box, selection, points)
    return Source(
        field, triple(np.subtract(whole.shape, less)), place, name, dataset.GetFieldData()
    )


def _field(
    dataset: Any, association: str, name: str, box: Box, selection: Selection, points: Array | None
) -> Field:
    def scalars(name: str) -> Array:
        array = arrays.read(dataset, association, name, box.shape)
        if array.shape[-1] != 1:
            raise ValueError(f"array {name!r} must have one component, not {array.shape[-1]}")
        return array[..., 0]

    values = arrays.read(dataset, association, name, box.shape)
    # ParaView's component chooser says "magnitude" for a scalar array too, and means its values.
    component = (
        None
        if values.shape[-1] == 1 and selection.component == "magnitude"
        else selection.component
    )
    valid = ghosts.visible(dataset, association) if selection.use_blanking else ()
    if selection.mask_array is not None:
        valid += (scalars(selection.mask_array),)
    return Field(
        values=choose_component(values, component, f"array {name!r}"),
        low=box.low,
        core=ghosts.core(dataset, association, box.low),
        order=None if selection.order_array is None else scalars(selection.order_array),
        valid=valid,
        fill_value=selection.fill_value,
        points=points,
    )
