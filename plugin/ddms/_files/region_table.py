"""This module writes an analysis's table as CSV.

The table has a row for each kept pair, with its region's label and its measures.
"""

from pathlib import Path

from ddms._analyses.analysis import Column
from ddms._files.atomic import replacing, require_writable
from ddms._files.diagrams.csv import write_csv
from ddms._pairs.moving import gathered
from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array


def check_table(team: Team, path: Path) -> None:
    """Raise an error now if a table could not be written to this path later."""
    if path.suffix.lower() != ".csv":
        raise ValueError(f"the table must be a .csv, not {path}")
    if team.rank == 0:
        require_writable(path)


def save_table(
    runtime: Runtime, pairs: DiagramShare, labels: Array, measures: dict[Column, Array], path: Path
) -> None:
    """Collective. Gather the rows of all ranks, and write them on rank 0.

    `labels` and each array of `measures` have an entry for each of this rank's `pairs`.
    """
    named = {
        name: component
        for column, array in measures.items()
        for name, component in zip(
            column.in_csv, array.reshape(len(array), len(column.in_csv)).T, strict=True
        )
    }
    table = gathered(runtime, pairs.table | {"label": labels} | named)
    table |= {"persistence": persistence(table["birth"], table["death"], pairs.superlevel)}
    names = "label", "birth", "death", "persistence", "birth_vertex", "death_vertex", "is_finite"
    runtime.team.agree()
    if runtime.team.rank == 0:
        with replacing(path) as draft:
            write_csv(runtime, {_quoted(name): table[name] for name in (*names, *named)}, draft)


def _quoted(name: str) -> str:
    """Return a column's name for the header. That of a user's array may hold a comma or a quote."""
    return '"' + name.replace('"', '""') + '"' if {*name} & {*',"\r\n'} else name
