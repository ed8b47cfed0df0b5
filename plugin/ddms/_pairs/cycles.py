"""Which pairs get a cycle, and keeping each cycle on the rank that has its pair.

A table's column `cycle` has the number of a row's cycle, or -1. The cycles' cells are in
`DiagramShare.cycles`.
"""

from typing import NamedTuple

import numpy as np

from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare, Table, length
from ddms._parallel.post import all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

NO_CYCLE = -1


class Chosen(NamedTuple):
    """They compare by dimension, and then with the most persistent first."""

    dimension: int
    is_finite: bool
    brevity: float
    birth_key: int
    birth_vertex: int
    death_key: int
    death_vertex: int
    rank: int
    row: int


def choose_pairs(team: Team, table: Table, count: int) -> list[Chosen]:
    """Collective, and the same on all ranks: so many of each of the dimensions 1 and 2."""
    mine = []
    for dimension in 1, 2:
        rows = np.flatnonzero(table["dimension"] == dimension)
        is_finite = table["is_finite"][rows]
        brevity = -np.abs(persistence(table["birth"][rows], table["death"][rows], False))
        if len(rows) > count:
            merit = np.where(is_finite, brevity, -np.inf)
            is_close = merit <= np.partition(merit, count - 1)[count - 1]
            rows, is_finite, brevity = rows[is_close], is_finite[is_close], brevity[is_close]
        for at in np.lexsort([brevity, is_finite])[:count].tolist():
            row = int(rows[at])
            ends = {name: table[name].item(row) for name in Chosen._fields[3:7]}
            mine.append(
                Chosen(dimension, bool(is_finite[at]), brevity[at], **ends, rank=team.rank, row=row)
            )
    everyones = sorted(each for theirs in team.allgather(mine) for each in theirs)
    return [each for d in (1, 2) for each in [c for c in everyones if c.dimension == d][:count]]


def with_numbers(team: Team, table: Table, chosen: list[Chosen]) -> Table:
    numbers = np.full(length(table), NO_CYCLE, np.int32)
    for number, pair in enumerate(chosen):
        if pair.rank == team.rank:
            numbers[pair.row] = number
    return table | {"cycle": numbers}


def with_own_cycles(runtime: Runtime, diagram: DiagramShare) -> DiagramShare:
    """Collective, after rows or cycles have moved. A cycle whose row has gone is dropped."""
    if diagram.cycles is None:
        return diagram
    numbers = _numbers_with_twins_in_order(diagram.table)
    held = enumerate(runtime.team.allgather(numbers[numbers != NO_CYCLE].tolist()))
    rank_of = {number: rank for rank, theirs in held for number in theirs}
    mail = [(rank_of[n], (n, cells)) for n, cells in diagram.cycles.items() if n in rank_of]
    cycles = dict(sorted(all_to_all_objects(runtime, mail), key=lambda item: item[0]))
    return diagram._replace(table=diagram.table | {"cycle": numbers}, cycles=cycles)


def _numbers_with_twins_in_order(table: Table) -> Array:
    """Return the column `cycle`, ascending among equal pairs, and NO_CYCLE last.

    Equal pairs from several ranks are sorted in the order in which their messages arrived.
    """
    numbers = table["cycle"].copy()
    rows = np.flatnonzero(np.isin(table["birth_vertex"], table["birth_vertex"][numbers >= 0]))
    pairs = [
        table[name][rows] for name in ("dimension", "is_finite", "birth_vertex", "death_vertex")
    ]
    own = numbers[rows]
    numbers[rows[np.lexsort(pairs)]] = own[np.lexsort([own, own == NO_CYCLE, *pairs])]
    return numbers
