"""The choice of the pairs that get a cycle, and the moving of each cycle to its pair's rank.

A table's column `cycle` has the number of each row's cycle, or NO_CYCLE. `DiagramShare.cycles` maps
those numbers to the cycles' cells.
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
    """A pair that is to get a cycle.

    These tuples sort by dimension, then with essential classes first, and then with the most
    persistent first.
    """

    dimension: int
    is_finite: bool
    minus_persistence: float  # The absolute persistence, negated.
    birth_key: int
    birth_vertex: int
    death_key: int
    death_vertex: int
    rank: int  # The rank whose table has the pair.
    row: int  # The pair's row in that table.


def choose_pairs(team: Team, table: Table, count: int) -> list[Chosen]:
    """Collective. Return the `count` most persistent pairs of dimension 1, and then those of 2.

    Essential classes come first, and a dimension may have fewer pairs. All ranks get the same list,
    in which a pair's index is the number of its cycle.
    """
    mine = []
    for dimension in 1, 2:
        rows = np.flatnonzero(table["dimension"] == dimension)
        is_finite = table["is_finite"][rows]
        minus_persistence = -np.abs(persistence(table["birth"][rows], table["death"][rows], False))
        if len(rows) > count:
            sort_key = np.where(is_finite, minus_persistence, -np.inf)
            is_candidate = sort_key <= np.partition(sort_key, count - 1)[count - 1]
            rows, is_finite, minus_persistence = (
                rows[is_candidate],
                is_finite[is_candidate],
                minus_persistence[is_candidate],
            )
        for at in np.lexsort([minus_persistence, is_finite])[:count].tolist():
            row = int(rows[at])
            ends = {name: table[name].item(row) for name in Chosen._fields[3:7]}
            mine.append(
                Chosen(
                    dimension,
                    bool(is_finite[at]),
                    minus_persistence[at],
                    **ends,
                    rank=team.rank,
                    row=row,
                )
            )
    everyones = sorted(each for theirs in team.allgather(mine) for each in theirs)
    return [each for d in (1, 2) for each in [c for c in everyones if c.dimension == d][:count]]


def with_numbers(team: Team, table: Table, chosen: list[Chosen]) -> Table:
    """Return the table with the column `cycle`: each row's index in `chosen`, or NO_CYCLE."""
    numbers = np.full(length(table), NO_CYCLE, np.int32)
    for number, pair in enumerate(chosen):
        if pair.rank == team.rank:
            numbers[pair.row] = number
    return table | {"cycle": numbers}


def with_own_cycles(runtime: Runtime, diagram: DiagramShare) -> DiagramShare:
    """Collective. Return the diagram with each cycle moved to the rank that has its row.

    Call this after rows or cycles have moved. A cycle whose row no rank has is dropped.
    """
    if diagram.cycles is None:
        return diagram
    numbers = _numbers_sorted_among_equal_pairs(diagram.table)
    held = enumerate(runtime.team.allgather(numbers[numbers != NO_CYCLE].tolist()))
    rank_of = {number: rank for rank, theirs in held for number in theirs}
    mail = [(rank_of[n], (n, cells)) for n, cells in diagram.cycles.items() if n in rank_of]
    cycles = dict(sorted(all_to_all_objects(runtime, mail), key=lambda item: item[0]))
    return diagram._replace(table=diagram.table | {"cycle": numbers}, cycles=cycles)


def _numbers_sorted_among_equal_pairs(table: Table) -> Array:
    """Return a copy of the column `cycle` that ascends among equal pairs, with NO_CYCLE last.

    Without this, equal pairs from several ranks would stand in the order in which their messages
    arrived, which differs from run to run.
    """
    numbers = table["cycle"].copy()
    rows = np.flatnonzero(np.isin(table["birth_vertex"], table["birth_vertex"][numbers >= 0]))
    pairs = [
        table[name][rows] for name in ("dimension", "is_finite", "birth_vertex", "death_vertex")
    ]
    own = numbers[rows]
    numbers[rows[np.lexsort(pairs)]] = own[np.lexsort([own, own == NO_CYCLE, *pairs])]
    return numbers
