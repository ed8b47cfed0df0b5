"""This module writes polylines as .vtu, .vtp or .pvtu. It needs no VTK."""

from pathlib import Path

import numpy as np

from ddms._files import vtk_xml
from ddms._files.atomic import piece_paths, replacing, replacing_pieces
from ddms._parallel.post import all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms._vtk.filament_lines import Polylines
from ddms_kernels.arrays import Array

_VTK_POLY_LINE = 4


def save_polylines(runtime: Runtime, lines: Polylines, path: Path) -> None:
    """Collective. Write each rank's lines as a piece of a .pvtu, or all of them as one file."""
    team, suffix = runtime.team, path.suffix.lower()
    if suffix == ".pvtu":
        with replacing_pieces(team, path) as (piece, index):
            _write(runtime, lines, piece, is_poly_data=False)
            if index:
                pieces = [{"Source": each.name} for each in piece_paths(path, team.size)]
                vtk_xml.write_index(index, "UnstructuredGrid", {}, _groups(lines), pieces)
        return
    arrived = dict(all_to_all_objects(runtime, [(0, (team.rank, lines))]))
    team.agree()
    if team.rank == 0:
        with replacing(path) as draft:
            whole = _joined([arrived[rank] for rank in range(team.size)])
            _write(runtime, whole, draft, is_poly_data=suffix == ".vtp")


def _joined(parts: list[Polylines]) -> Polylines:
    sizes, places, *groups = zip(*parts, strict=True)
    arrays = (
        {n: np.concatenate([part[n] for part in group]) for n in group[0]} for group in groups
    )
    return Polylines(np.concatenate(sizes), np.concatenate(places), *arrays)


def _groups(lines: Polylines) -> dict[str, dict[str, Array]]:
    """Return the point arrays, cell arrays and points, by XML element and then by name."""
    points = {"Points": lines.places}
    return {"PointData": lines.point_arrays, "CellData": lines.cell_arrays, "Points": points}


def _write(runtime: Runtime, lines: Polylines, path: Path, is_poly_data: bool) -> None:
    cells: dict[str, Array] = {
        "connectivity": np.arange(len(lines.places), dtype=np.int64),
        "offsets": lines.sizes.cumsum(dtype=np.int64),
    }
    kind, tag = ("PolyData", "Lines") if is_poly_data else ("UnstructuredGrid", "Cells")
    if not is_poly_data:
        cells["types"] = np.full(len(lines.sizes), _VTK_POLY_LINE, np.uint8)
    counts = f'NumberOfPoints="{len(lines.places)}" NumberOf{tag}="{len(lines.sizes)}"'
    groups, scalars = _groups(lines) | {tag: cells}, ("PointData", next(iter(lines.point_arrays)))
    vtk_xml.write_piece(runtime, path, kind, ("", f"<{kind}>\n", counts), groups, scalars)
