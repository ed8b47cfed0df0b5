"""This module writes VTK's images: a single .vti, or a .pvti with a piece from each rank."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ddms._files import vtk_xml
from ddms._files.atomic import piece_paths, replacing, replacing_pieces
from ddms._files.volumes import missing
from ddms._files.volumes.losses import Kept, misplaced, warn_of_losses
from ddms._files.volumes.volume import Orientation, Volume
from ddms._input.affine import Affine
from ddms._input.description import COORDINATE_UNITS, VALUE_UNIT
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_HIDDEN = {"points": 2, "cells": 32}  # These bits of vtkGhostType hide a point or a cell.


def orient(stored: Orientation, _: Path) -> Orientation:
    """Return the orientation in which ParaView shows the input, so that points keep their ids."""
    first = next((axis for axis, n in enumerate(stored.input.shape) if n > 1), 2)
    return stored._replace(axes=tuple(range(first, 3)), flipped=())


def write(runtime: Runtime, volume: Volume) -> None:
    """Write the file. All ranks call this for a .pvti, and only rank 0 for a .vti."""
    input, path = volume.orientation.input, volume.path
    is_parallel = path.suffix.lower() == ".pvti"
    # With cell data, the image has one more point than values along each axis longer than 1.
    has_extra_point = [input.association == "cells" and n > 1 for n in input.shape]
    low, high = np.zeros(3, np.int64), np.add(input.shape, has_extra_point) - 1
    attributes = {"WholeExtent": _words(np.column_stack([low, high])[::-1].flat)}
    attributes |= _placing(volume, has_extra_point, is_parallel)
    axis = volume.orientation.axes[0]
    low[axis] = volume.rows.start
    high[axis] = volume.rows.stop - 1 + (has_extra_point[axis] and len(volume.rows) > 0)
    extent = _words(np.column_stack([low, high])[::-1].flat)
    tag = "PointData" if input.association == "points" else "CellData"
    groups = {tag: _arrays(runtime, volume)}

    def write_piece(draft: Path) -> None:
        listed = "".join(
            f' {key}="{text}"' for key, text in (attributes | {"WholeExtent": extent}).items()
        )
        heads = "", f"<ImageData{listed}>\n{_field_data(volume)}", f'Extent="{extent}"'
        vtk_xml.write_piece(runtime, draft, "ImageData", heads, groups, (tag, volume.name))

    if not is_parallel:
        with replacing(path) as draft:
            write_piece(draft)
        return
    extents = volume.team.allgather(extent if len(volume.rows) else None)
    with replacing_pieces(volume.team, path) as (piece, index):
        write_piece(piece)
        if index:
            named = zip(extents, piece_paths(path, len(extents)), strict=True)
            pieces = [{"Extent": theirs, "Source": each.name} for theirs, each in named if theirs]
            roles = {tag: {"Scalars": volume.name}}
            vtk_xml.write_index(index, "ImageData", attributes, groups, pieces, roles=roles)


def _placing(volume: Volume, has_extra_point: list[bool], is_parallel: bool) -> dict[str, str]:
    """Return the XML attributes Origin, Spacing and Direction, and warn of losses.

    `has_extra_point` says, for z, y and x, whether the values lie at the centres of cells. VTK's
    parallel reader ignores the direction, so in a .pvti a mirrored axis gets a negative spacing.
    """
    orientation = volume.orientation
    origin, matrix = orientation.frame()
    spacing = np.linalg.norm(matrix, axis=0)
    kept = Kept(orientation.geometry(), orientation.space, has_value_unit=True)
    if is_parallel:
        signed = spacing * np.where(matrix.diagonal() < 0, -1, 1)
        unturned = Affine(origin, np.diag(signed)[::-1][list(orientation.axes)])
        if not misplaced(orientation, unturned):
            spacing, matrix = signed, np.diag(signed)
        else:
            unturned = Affine(origin, np.diag(spacing)[::-1][list(orientation.axes)])
        kept = kept._replace(geometry=unturned)
    warn_of_losses(volume, kept, ".vti" if misplaced(orientation, kept.geometry) else ".nc")
    return {
        "Origin": _words(origin - matrix @ has_extra_point[::-1] / 2),
        "Spacing": _words(spacing),
        "Direction": _words((matrix / spacing + 0.0).flat),
    }


def _arrays(runtime: Runtime, volume: Volume) -> dict[str, Array]:
    """Collective. Return, by name, the flattened results and the flags that hide missing points."""
    flags, association = {}, volume.orientation.input.association
    if missing.has_missing(runtime, volume):
        if association == "points":
            flags["vtkValidPointMask"] = missing.flags_of(runtime, volume, 1, 0)
        flags["vtkGhostType"] = missing.flags_of(runtime, volume, 0, _HIDDEN[association])
        # Floats also get NaN, for the filters that ignore the flags.
        if volume.array.dtype.kind == "f":
            volume = missing.with_nan(runtime, volume)
    return {name: array.reshape(-1) for name, array in volume.arrays.items()} | flags


def _field_data(volume: Volume) -> str:
    """Return the FieldData element with the units and the CRS, or "" if none is known."""
    space = volume.orientation.space
    texts = {name: (text,) for name, text in space.attributes().items()} | {
        COORDINATE_UNITS: space.units,
        VALUE_UNIT.format(volume.name): (volume.value_unit,),
    }
    arrays = "".join(
        f'<Array type="String" Name={vtk_xml.quoted(name)} NumberOfTuples="{len(strings)}" '
        f'format="ascii">{_character_codes(strings)}</Array>\n'
        for name, strings in texts.items()
        if any(strings)
    )
    return arrays and f"<FieldData>\n{arrays}</FieldData>\n"


def _character_codes(strings: Iterable[str]) -> str:
    """Return the strings as VTK's ASCII format has them: bytes as numbers, with 0 after each."""
    return _words(np.frombuffer("".join(f"{each}\0" for each in strings).encode(), np.int8))


def _words(numbers: Iterable[np.generic]) -> str:
    """Return the numbers as text, separated by spaces."""
    return " ".join(str(number.item()) for number in numbers)
