"""This module reads the field of a VTK grid or mesh: its values, order and missing points."""

from typing import Any

from ddms._input.box import Box
from ddms._input.piece import Piece, choose_component
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import arrays, ghosts
from ddms._vtk.composites import Leaf
from ddms_kernels.arrays import Array


def describe_field(
    team: Team, data: Any, leaves: list[Leaf], selection: Selection
) -> dict[str, Any]:
    """Collective. Choose the field's array, which must be the same in the leaves of all ranks.

    Return the keyword arguments `name`, `association`, `field_data` and `component_suffix` for a
    `GridInput` or a `MeshInput`.
    """
    choices = {arrays.choose(leaf.dataset, selection) for leaf in leaves}
    width = max([1, *(arrays.width_of(leaves[0].dataset, *choice) for choice in choices)])
    chosen, widths = zip(*team.allgather((choices, width)), strict=True)
    if len(choices := set().union(*chosen)) > 1:
        raise ValueError(
            f"the pieces have different arrays: {sorted(choices)}; name the one to use"
        )
    (association, name), field_data = choices.pop(), data.GetFieldData()
    if leaves and not field_data.GetNumberOfArrays():
        field_data = leaves[0].dataset.GetFieldData()
    suffix = "_Magnitude" if selection.component == "magnitude" else f"_{selection.component}"
    return {
        "name": name,
        "association": association,
        "field_data": field_data,
        "component_suffix": suffix if max(widths) > 1 else "",
    }


def piece_of(
    dataset: Any, association: str, name: str, box: Box, selection: Selection, points: Array | None
) -> Piece:
    """Return the piece that views a data set's array `name`, with the selected order and masks.

    `box` says where the piece lies in the field. `points` has its coordinates as [z, y, x, (x, y,
    z)], or is None if a formula gives them.
    """

    def scalars(given: str | int) -> Array:
        """Return an array that must have one component, as [z, y, x]."""
        name = arrays.name_of(dataset, association, given)
        array = arrays.read(dataset, association, name, box.shape)
        if array.shape[-1] != 1:
            raise ValueError(f"array {name!r} must have one component, not {array.shape[-1]}")
        return array[..., 0]

    def measured(name: str) -> Array:
        """Return an array to measure, as [z, y, x, component]."""
        other = "cells" if association == "points" else "points"
        if name in {*arrays.names(dataset, other)} - {*arrays.names(dataset, association)}:
            here, there = (each[:-1].title() for each in (association, other))
            raise ValueError(
                f"cannot measure {name!r}, which is on the {other}, since the field is on the "
                f"{association}. Apply {there} Data to {here} Data first"
            )
        return arrays.read(dataset, association, name, box.shape)

    values = arrays.read(dataset, association, name, box.shape)
    # ParaView's component chooser says "magnitude" for a scalar array too, and means its values.
    component = (
        None
        if values.shape[-1] == 1 and selection.component == "magnitude"
        else selection.component
    )
    valid = ghosts.visible(dataset, association) if selection.use_blanking else {}
    if selection.mask_array is not None:
        valid[f"the mask {selection.mask_array!r}"] = scalars(selection.mask_array)
    return Piece(
        values=choose_component(values, component, f"array {name!r}"),
        low=box.low,
        order=None if selection.order_array is None else scalars(selection.order_array),
        valid=valid,
        fill_value=selection.fill_value,
        points=points,
        measured={name: measured(name) for name in selection.measured},
    )
