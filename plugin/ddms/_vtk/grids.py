"""This module turns a rank's images, rectilinear grids or structured grids into its input."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ddms._domains.grid.layout import check_grid
from ddms._input.affine import Affine, Placement, places_at
from ddms._input.box import Box, hull
from ddms._input.description import ANATOMY, COORDINATE_UNITS, CRS, VALUE_UNIT, Description, Space
from ddms._input.inputs import GridInput
from ddms._input.piece import Piece
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import geometry, ghosts, lattice
from ddms._vtk.composites import Leaf
from ddms._vtk.pieces import describe_field, piece_of


def grid_of(
    team: Team,
    data: Any,
    leaves: list[Leaf],
    whole_extent: Sequence[int] | None,
    selection: Selection,
) -> GridInput:
    """Collective. Return this rank's input, with a piece for each of its `leaves` of `data`.

    The whole grid is the smallest box that holds every rank's pieces and the `whole_extent` that
    its pipeline declares. Gaps between the partitions of a composite become missing points, with a
    warning.
    """
    outlines = lattice.locate_outlines(team, leaves)
    mine = [outline for outline in outlines if outline.rank == team.rank]
    declared = lattice.box_of_extent(whole_extent if data.IsA("vtkDataSet") else None)
    if any(any(outline.shift) for outline in outlines):
        declared = declared.moved(mine[0].shift) if mine else outlines[0].box
    field = describe_field(team, data, leaves, selection)
    whole = hull([*team.allgather(declared), *(outline.box for outline in outlines)])
    check_grid(whole.shape)
    association = field["association"]
    cells = association == "cells"
    # For cell data, each axis that is longer than 1 has one cell fewer than it has points.
    less = [cells and n > 1 for n in whole.shape]

    def to_field(points: Box) -> Box:
        """Convert a box of VTK's point indices to the field's indices, which start at 0."""
        return Box.at(np.subtract(points.low, whole.low), np.subtract(points.shape, less))

    pieces = []
    for outline, (_, dataset) in zip(mine, leaves, strict=True):
        piece = Piece(np.empty((0, 0, 0)))
        if (box := to_field(outline.box)).volume:
            points = geometry.listed_points(dataset, outline.box, cells)
            piece = piece_of(dataset, association, field["name"], box, selection, points)
            piece = replace(piece, core=ghosts.core(dataset, association, box.low))
        pieces.append(piece)
    lattice.require_one_field(team, outlines, pieces, cells)
    holes, warnings = lattice.holes_between(outlines, to_field), set()
    if holes:
        pieces += [
            _missing_piece(hole, pieces[0]) for hole in holes if team.rank == outlines[0].rank
        ]
        warnings.add(
            f"{sum(hole.volume for hole in holes):,} {association} lie in no tile, and are left out"
        )
    place = geometry.placement(outlines[0].kind, [(p.box, p.frame) for p in outlines], whole, cells)
    texts = next(filter(None, team.allgather(_texts_in(field["field_data"], field["name"]))), {})
    description = _description(texts, field["name"])
    if outlines[0].kind == "vtkImageData" and place:
        description = replace(description, affine=_affine_of_image(place, outlines[0].frame[1]))
    return GridInput(pieces, to_field(whole).shape, place, description, warnings=warnings, **field)


def _texts_in(field_data: Any, name: str) -> dict[str, list[str]]:
    """Return the string arrays of the field data that `_description` reads, by their names.

    They give the units and the reference system of the space, and the unit of the array `name`.
    """
    names = COORDINATE_UNITS, VALUE_UNIT.format(name), CRS, ANATOMY
    arrays = {name: field_data.GetAbstractArray(name) for name in names}
    return {
        name: [str(array.GetValue(i)) for i in range(array.GetNumberOfValues())]
        for name, array in arrays.items()
        if array is not None and array.IsA("vtkStringArray") and array.GetNumberOfValues()
    }


def _description(texts: dict[str, list[str]], name: str) -> Description:
    """Return the description of the space and of the array `name`, from `_texts_in`'s strings."""
    firsts = {key: values[0] for key, values in texts.items()}
    space = Space((*texts.get(COORDINATE_UNITS, ()), "", "", "")[:3]).with_attributes(firsts)
    return Description(space=space, value_unit=firsts.get(VALUE_UNIT.format(name), ""))


def _affine_of_image(place: Placement, matrix: Any) -> Affine:
    """Return an image's affine map. The columns of `matrix` are the steps along x, y and z."""
    return Affine(places_at(place, np.zeros((1, 3), np.int64))[0], np.transpose(matrix)[::-1])


def _missing_piece(box: Box, like: Piece) -> Piece:
    """Return a piece that fills `box` with missing points, with arrays of the types of `like`.

    The arrays are broadcast from one entry, so they take no memory.
    """

    def nothing(array: Any) -> Any:
        if array is None:
            return None
        return np.broadcast_to(np.zeros((), array.dtype), box.shape + array.shape[3:])

    blank = {name: nothing(getattr(like, name)) for name in ("values", "order", "points")}
    valid = {"the gaps between the tiles": np.broadcast_to(False, box.shape)}
    measured = {name: nothing(array) for name, array in like.measured.items()}
    return replace(like, low=box.low, core=None, valid=valid, measured=measured, **blank)
