"""Saving a diagram. A single file has the same bytes for any number of ranks."""

import contextlib
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ddms._files.atomic import replacing, require_writable
from ddms._files.vtu import write_grid, write_index
from ddms._grid.source import Source
from ddms._pairs.moving import gathered
from ddms._pairs.table import Result
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms._vtk.grid import diagram_grid
from ddms_kernels.arrays import Array

FORMATS = (".vtu", ".pvtu", ".csv", ".npz")
COLUMNS = ("dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite")
_CSV_ROWS, _NPZ_ROWS = 2**14, 2**21


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path} must end in one of {', '.join(FORMATS)}")
    return path.suffix.lower()


def check_output(team: Team, path: Path, embed: bool) -> None:
    extension = format_of(path)
    if embed and extension not in (".vtu", ".pvtu"):
        raise ValueError(f"--embed needs a .vtu or .pvtu output, not {extension}")
    if team.rank == 0:
        require_writable(path)
    if extension == ".pvtu":
        require_writable(_piece_path(path, team.rank))


def save(runtime: Runtime, diagram: Result, source: Source, path: Path, embed: bool) -> None:
    """Collective."""
    team, extension = runtime.team, format_of(path)
    if extension == ".pvtu":
        _write_pvtu(runtime, diagram_grid(runtime, diagram, source, embed, gather=False), path)
        return
    if extension == ".vtu":
        grid = diagram_grid(runtime, diagram, source, embed, gather=True)
    else:
        table = gathered(runtime, diagram.table)
        columns = {name: table[name] for name in COLUMNS}
    team.agree()
    if team.rank == 0:
        with replacing(path) as draft:
            if extension == ".vtu":
                write_grid(runtime, grid, draft)
            elif extension == ".csv":
                _write_csv(runtime, columns, draft)
            else:
                _write_npz(runtime, columns, draft)


def _write_npz(runtime: Runtime, columns: dict[str, Array], path: Path) -> None:
    """What `np.savez` writes, but with pauses."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, column in columns.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = np.lib.format.header_data_from_array_1_0(column)
                np.lib.format.write_array_header_1_0(file, header)
                for start in range(0, len(column), _NPZ_ROWS):
                    runtime.pause()
                    file.write(column[start : start + _NPZ_ROWS].view(np.uint8).data)


def _write_csv(runtime: Runtime, columns: dict[str, Array], path: Path) -> None:
    """Each number in the fewest digits that give it back exactly, and booleans as 0 and 1."""
    numbers = [c.view(np.uint8) if c.dtype == np.bool_ else c for c in columns.values()]
    with path.open("w", newline="\n") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(numbers[0]), _CSV_ROWS):
            runtime.pause()
            texts = (column[start : start + _CSV_ROWS].astype(str).tolist() for column in numbers)
            file.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")


def _piece_path(path: Path, rank: int) -> Path:
    return path.with_name(f"{path.stem}_{rank}.vtu")


def _write_pvtu(runtime: Runtime, grid: Any, path: Path) -> None:
    """Nothing is replaced until all is written, and the index is absent while the pieces change."""
    team = runtime.team
    pieces = [_piece_path(path, rank) for rank in range(team.size)]
    with contextlib.ExitStack() as index:
        with replacing(pieces[team.rank]) as draft:
            write_grid(runtime, grid, draft)
            if team.rank == 0:
                write_index(grid, pieces, index.enter_context(replacing(path)))
            team.agree()
            if team.rank == 0:
                path.resolve().unlink(missing_ok=True)
            team.agree()
        team.agree()
