"""The regions' table as CSV, in the world's units."""

from pathlib import Path

from ddms._files.atomic import replacing, require_writable
from ddms._files.diagrams.csv import write_csv
from ddms._pairs.moving import gathered
from ddms._pairs.persistence import persistence
from ddms._pairs.table import Result
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team

_OF_THE_PAIR = "birth_vertex", "death_vertex", "is_finite"
_SIZES = "size", "core_size", "volume", "core_volume"


def check_table(team: Team, path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise ValueError(f"the table must be a .csv, not {path}")
    if team.rank == 0:
        require_writable(path)


def save_table(runtime: Runtime, regions: Result, path: Path) -> None:
    """Collective."""
    table = gathered(runtime, regions.table)
    columns = {name: table[name] for name in ("label", "birth", "death")}
    columns["persistence"] = persistence(table["birth"], table["death"], regions.superlevel)
    columns |= {name: table[name] for name in _OF_THE_PAIR + _SIZES}
    columns |= {f"centroid_{way}": table["centroid_in_space"][:, n] for n, way in enumerate("xyz")}
    for n, way in enumerate("xyz"):
        columns[f"min_{way}"], columns[f"max_{way}"] = table["bounds_in_space"][:, n].T
    runtime.team.agree()
    if runtime.team.rank == 0:
        with replacing(path) as draft:
            write_csv(runtime, columns, draft)
