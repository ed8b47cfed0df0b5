"""This module saves a diagram. A single file has the same bytes for any number of ranks."""

from pathlib import Path

from ddms._domains.field import Field
from ddms._files.atomic import replacing, require_writable, require_writable_pieces
from ddms._files.diagrams.columns import COLUMNS, format_of
from ddms._files.diagrams.csv import write_csv
from ddms._files.diagrams.facts import as_comment
from ddms._files.diagrams.npz import write_npz
from ddms._input.inputs import Input
from ddms._pairs.cycles import with_own_cycles
from ddms._pairs.moving import gathered
from ddms._pairs.table import DiagramShare
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team


def check_output(team: Team, path: Path, embed: bool) -> None:
    """Raise an error now if a diagram could not be saved to this path later."""
    extension = format_of(path)
    if embed and extension not in (".vtu", ".pvtu"):
        raise ValueError(f"--embed needs a .vtu or .pvtu output, not {extension}")
    if team.rank == 0:
        require_writable(path)
    if extension == ".pvtu":
        require_writable_pieces(team, path)


def save(
    runtime: Runtime,
    diagram: DiagramShare,
    input: Input,
    path: Path,
    embed: bool,
) -> DiagramShare:
    """Collective. Write the diagram, and return this rank's share as the file arranges it.

    For a single file, rank 0's share is the whole diagram. `embed` draws the pairs in the domain.
    """
    team, extension = runtime.team, format_of(path)
    if extension == ".pvtu":
        from ddms._vtk.ttk_grid import arranged

        diagram = arranged(runtime, diagram, gather=False)
    else:
        diagram = with_own_cycles(runtime, diagram._replace(table=gathered(runtime, diagram.table)))
    if extension in (".vtu", ".pvtu"):  # Only these formats need VTK.
        from ddms._files.diagrams.vtu_writer import save_grid
        from ddms._vtk.ttk_grid import diagram_grid

        grid = diagram_grid(runtime, diagram, input, embed, is_exact=True)
        save_grid(runtime, grid, as_comment(diagram), path)
    else:
        team.agree()
        if team.rank == 0:
            with replacing(path) as draft:
                if extension == ".csv":
                    write_csv(runtime, {name: diagram.table[name] for name in COLUMNS}, draft)
                else:
                    write_npz(runtime, diagram, as_comment(diagram), draft)
    return diagram


def save_cycles(field: Field, diagram: DiagramShare, path: Path) -> None:
    """Collective. Write a diagram's cycles as .vtu or .pvtu.

    `diagram` must be what `save` returned, so that both files number the pairs alike.
    """
    from ddms._files.diagrams.vtu_writer import save_grid
    from ddms._vtk.cycle_grid import cycle_grid, shapes_of_cycles

    shapes = shapes_of_cycles(field, diagram, gather=format_of(path) == ".vtu")
    save_grid(field.runtime, cycle_grid(shapes), "cycles of ddms", path)
