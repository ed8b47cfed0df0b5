"""The choice of the N most persistent pairs of each dimension, across ranks."""

import numpy as np

from ddms._pairs.persistence import distance
from ddms._pairs.table import DiagramShare, Table, selected, taken
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_TIE_BREAKERS = "birth_key", "birth_vertex", "death_key", "death_vertex"


def strongest(
    team: Team, diagram: DiagramShare, count: int | None, keeps_essential: bool = False
) -> DiagramShare:
    """Collective. Return this rank's share of the `count` most persistent pairs of each dimension.

    Essential classes come first, and of equals the elder. With `keeps_essential`, all essential
    classes stay even if they are more than `count`. With no `count`, all pairs stay.
    """
    if count is None:
        return diagram
    table = diagram.table
    # An essential class has no death, so all of them count as equally persistent.
    lengths = np.where(table["is_finite"], distance(table["birth"], table["death"]), 0)
    columns = {name: table[name] for name in ("is_finite", *_TIE_BREAKERS)} | {"length": lengths}
    keep = ~table["is_finite"] & keeps_essential
    for dimension in range(4):
        rows = _candidates(columns, np.flatnonzero(table["dimension"] == dimension), count)
        offers = team.allgather(taken(columns, rows))
        every = {name: np.concatenate([each[name] for each in offers]) for name in columns}
        chosen = _first_rows(every, count) - sum(len(o["length"]) for o in offers[: team.rank])
        keep[rows[chosen[(chosen >= 0) & (chosen < len(rows))]]] = True
    return diagram._replace(table=selected(table, keep))


def plateau_warnings(team: Team, diagram: DiagramShare) -> tuple[str, ...]:
    """Collective. Return a warning if any of the chosen pairs has zero persistence."""
    table = diagram.table
    is_flat = table["is_finite"] & (table["birth"] == table["death"])
    if not (count := sum(team.allgather(int(np.count_nonzero(is_flat))))):
        return ()
    return (
        f"the strongest pairs include {count:,} of zero persistence, from plateaus. To leave those "
        "out, use drop_zero_persistence, --drop-zero-persistence or Drop Zero Persistence",
    )


def _candidates(columns: Table, rows: Array, count: int) -> Array:
    """Return the `count` strongest of these rows. Only those that reach a cut-off are sorted."""
    if len(rows) > count:
        lengths = columns["length"][rows]
        rows = rows[
            (lengths >= np.partition(lengths, -count)[-count]) | ~columns["is_finite"][rows]
        ]
    return rows[_first_rows(taken(columns, rows), count)]


def _first_rows(columns: Table, count: int) -> Array:
    """Return the rows of the `count` strongest pairs, strongest first."""
    lengths = columns["length"]
    shortness = -lengths if lengths.dtype.kind == "f" else ~lengths
    keys = columns["is_finite"], shortness, *(columns[name] for name in _TIE_BREAKERS)
    return np.lexsort(keys[::-1])[:count]
