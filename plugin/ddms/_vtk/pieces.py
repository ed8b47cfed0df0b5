"""From a rank's VTK input to the engine's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ddms._grid.box import Box, hull
from ddms._grid.field import Field, choose_component
from ddms._grid.layout import check_grid
from ddms._grid.source import Source
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import arrays, expat, geometry, ghosts, lattice
from ddms._vtk.composites import leaves_of
from ddms_kernels.arrays import Array


def source_of(
    team: Team, data: Any, whole_extent: Sequence[int] | None, selection: Selection
) -> Source:
    """Collective. The whole grid is the smallest that holds what all ranks declare or hold."""
    leaves = list(leaves_of(data))
    if not (pieces := lattice.place_pieces(team, leaves)):
        raise _nothing_in(data)
    mine = [piece for piece in pieces if piece.rank == team.rank]
    declared = lattice.box_of_extent(whole_extent if data.IsA("vtkDataSet") else None)
    if any(any(piece.shift) for piece in pieces):
        declared = declared.moved(mine[0].shift) if mine else pieces[0].box
    choices = {arrays.choose(leaf.dataset, selection) for leaf in leaves}
    extents, chosen = zip(*team.allgather((declared, choices)), strict=True)
    whole = hull([*extents, *(piece.box for piece in pieces)])
    check_grid(whole.shape)
    if len(choices := set().union(*chosen)) > 1:
        raise ValueError(
            f"the pieces have different arrays: {sorted(choices)}; name the one to use"
        )
    association, name = choices.pop()
    cells = association == "cells"
    less = [cells and n > 1 for n in whole.shape]  # One cell fewer than points, on each real axis.

    def to_field(points: Box) -> Box:
        return Box.at(np.subtract(points.low, whole.low), np.subtract(points.shape, less))

    fields = []
    for piece, (_, dataset) in zip(mine, leaves, strict=True):
        field = Field(np.empty((0, 0, 0)))
        if (box := to_field(piece.box)).volume:
            points = geometry.listed_points(dataset, piece.box, cells)
            field = _field(dataset, association, name, box, selection, points)
        fields.append(field)
    lattice.require_one_field(team, pieces, fields, cells)
    holes, warning = lattice.holes_between(pieces, to_field), None
    if holes:
        fields += [_missing(hole, fields[0]) for hole in holes if team.rank == pieces[0].rank]
        warning = (
            f"{sum(hole.volume for hole in holes):,} {association} lie in no tile, and are left out"
        )
    place = geometry.placement(pieces[0].kind, [(p.box, p.frame) for p in pieces], whole, cells)
    field_data = data.GetFieldData()
    if leaves and not field_data.GetNumberOfArrays():
        field_data = leaves[0].dataset.GetFieldData()
    return Source(fields, to_field(whole).shape, place, name, field_data, warning)


def _nothing_in(data: Any) -> Exception:
    is_grid = hasattr(data, "GetExtent")
    if (is_grid or data.IsA("vtkCompositeDataSet")) and not expat.reads_appended_data():
        return ValueError(f"the grid has no points. If it comes from a file: {expat.TRAP}")
    if is_grid:
        return ValueError("the grid has no points")
    return lattice.not_a_grid(data.GetClassName(), "an empty")


def _missing(box: Box, like: Field) -> Field:
    def nothing(array: Any) -> Any:
        if array is None:
            return None
        return np.broadcast_to(np.zeros((), array.dtype), box.shape + array.shape[3:])

    blank = {name: nothing(getattr(like, name)) for name in ("values", "order", "points")}
    return replace(
        like, low=box.low, core=None, valid=(np.broadcast_to(False, box.shape),), **blank
    )


def _field(
    dataset: Any, association: str, name: str, box: Box, selection: Selection, points: Array | None
) -> Field:
    def scalars(given: str | int) -> Array:
        name = arrays.name_of(dataset, association, given)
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
