"""VTK's images: one file, or a piece from each rank."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ddms._files import vtk_xml
from ddms._files.atomic import piece_paths, replacing, replacing_pieces
from ddms._files.volumes.volume import Volume
from ddms._parallel.runtime import Runtime


def write(runtime: Runtime, volume: Volume, path: Path) -> None:
    """Collective for a .pvti."""
    origin, matrix = volume.frame()
    spacing, shape = np.linalg.norm(matrix, axis=0), volume.input.shape
    more = [volume.input.association == "cells" and n > 1 for n in shape]  # Points than cells.
    low, high = np.zeros(3, int), np.add(shape, more) - 1
    attributes = {
        "WholeExtent": _words(np.column_stack([low, high])[::-1].flat),
        "Origin": _words(origin - matrix @ more[::-1] / 2),
        "Spacing": _words(spacing),
        "Direction": _words((matrix / spacing + 0.0).flat),
    }
    axis = volume.axes[0]
    low[axis] = volume.rows.start
    high[axis] = volume.rows.stop - 1 + (more[axis] and len(volume.rows) > 0)
    extent = _words(np.column_stack([low, high])[::-1].flat)
    tag = "PointData" if volume.input.association == "points" else "CellData"
    groups = {tag: {name: array.reshape(-1) for name, array in volume.arrays.items()}}

    def write_piece(draft: Path) -> None:
        listed = "".join(
            f' {key}="{text}"' for key, text in (attributes | {"WholeExtent": extent}).items()
        )
        heads = "", f"<ImageData{listed}>\n", f'Extent="{extent}"'
        vtk_xml.write_piece(
            runtime, draft, "ImageData", heads, groups, (tag, next(iter(volume.arrays)))
        )

    if path.suffix.lower() == ".vti":
        with replacing(path) as draft:
            write_piece(draft)
        return
    extents = runtime.team.allgather(extent if len(volume.rows) else None)
    with replacing_pieces(runtime.team, path) as (piece, index):
        write_piece(piece)
        if index:
            named = zip(extents, piece_paths(path, len(extents)), strict=True)
            pieces = [{"Extent": theirs, "Source": each.name} for theirs, each in named if theirs]
            vtk_xml.write_index(index, "ImageData", attributes, groups, pieces)


def _words(numbers: Iterable[np.generic]) -> str:
    return " ".join(str(number.item()) for number in numbers)
