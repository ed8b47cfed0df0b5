"""Saving a diagram. A single file has the same bytes for any number of ranks."""

import contextlib
from pathlib import Path
from typing import Any

from ddms._files.atomic import replacing, require_writable
from ddms._files.diagrams.columns import format_of
from ddms._files.diagrams.csv import write_csv
from ddms._files.diagrams.facts import as_comment
from ddms._files.diagrams.npz import write_npz
from ddms._grid.source import Source
from ddms._pairs.moving import gathered
from ddms._pairs.table import Result
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team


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
    team, extension, comment = runtime.team, format_of(path), as_comment(diagram)
    if extension in (".vtu", ".pvtu"):  # Only these need VTK.
        from ddms._files.diagrams.vtu_writer import write_grid
        from ddms._vtk.ttk_grid import arranged, diagram_grid

        diagram = arranged(runtime, diagram, gather=extension == ".vtu")
        grid = diagram_grid(runtime, diagram, source, embed, is_exact=True)
        if extension == ".pvtu":
            _write_pvtu(runtime, grid, comment, path)
            return
    else:
        table = gathered(runtime, diagram.table)
    team.agree()
    if team.rank == 0:
        with replacing(path) as draft:
            if extension == ".vtu":
                write_grid(runtime, grid, comment, draft)
            elif extension == ".csv":
                write_csv(runtime, table, draft)
            else:
                write_npz(runtime, table, comment, draft)


def _piece_path(path: Path, rank: int) -> Path:
    return path.with_name(f"{path.stem}_{rank}.vtu")


def _write_pvtu(runtime: Runtime, grid: Any, comment: str, path: Path) -> None:
    """Nothing is replaced until all is written, and the index is absent while the pieces change."""
    from ddms._files.diagrams.vtu_writer import write_grid, write_index

    team = runtime.team
    pieces = [_piece_path(path, rank) for rank in range(team.size)]
    with contextlib.ExitStack() as index:
        with replacing(pieces[team.rank]) as draft:
            write_grid(runtime, grid, comment, draft)
            if team.rank == 0:
                write_index(grid, pieces, comment, index.enter_context(replacing(path)))
            team.agree()
            if team.rank == 0:
                path.resolve().unlink(missing_ok=True)
            team.agree()
        team.agree()
