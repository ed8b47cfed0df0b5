"""The redistribution of a table's rows among the ranks."""

import functools

import numpy as np

from ddms._pairs.sorting import in_order
from ddms._pairs.table import DiagramShare, Table, length, selected, sliced, spans
from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.rows import find_ranges

_ROWS_AT_ONCE = 2**18
_SAMPLES_PER_RANK = 32


def moved(runtime: Runtime, table: Table, ranks: Array) -> Table:
    """Collective. Send row i to `ranks[i]`, and return the rows that this rank ends up with.

    The table must be in the diagram's order, and so is the result.
    """
    team = runtime.team
    if team.size == 1:
        return table
    row = np.dtype([(name, column.dtype, column.shape[1:]) for name, column in table.items()])
    parts = [sliced(table, slice(0))]

    def send(rows: slice, _: list[Array]) -> Mail:
        part, leaves = sliced(table, rows), ranks[rows] != team.rank
        records = np.empty(np.count_nonzero(leaves), row)
        for name, column in selected(part, leaves).items():
            records[name] = column
        parts.append(selected(part, ~leaves))
        return sorted_out(records, ranks[rows][leaves])

    def receive(parcels: list[Array]) -> Mail:
        parts.extend({name: parcel.view(row)[name] for name in table} for parcel in parcels)
        return ()

    senders = {~s.start: functools.partial(send, s) for s in spans(table, _ROWS_AT_ONCE)}
    runtime.exchange({team.rank: receive} | senders, range(team.size))
    if (ranks == team.rank).all() and sum(map(length, parts)) == length(table):
        return table
    return in_order(runtime, parts)


def gathered(runtime: Runtime, table: Table) -> Table:
    """Collective. Return the sorted rows of all ranks on rank 0, and an empty table elsewhere."""
    return moved(runtime, table, np.zeros(length(table), np.int32))


def in_consecutive_shares(runtime: Runtime, diagram: DiagramShare) -> tuple[DiagramShare, Array]:
    """Collective. Redistribute the diagram so that each rank has consecutive rows of the whole.

    Return (this rank's new share, the numbers of its rows in the whole diagram, counted from 1).
    The numbers serve as the labels of the rows' regions.
    """
    team, table = runtime.team, _spread_in_order(runtime, diagram.table)
    starts = team.offsets(length(table))
    dtype = np.int32 if starts[-1] < 2**31 else np.int64
    labels = np.arange(1 + starts[team.rank], 1 + starts[team.rank + 1], dtype=dtype)
    return diagram._replace(table=table), labels


def _spread_in_order(runtime: Runtime, table: Table) -> Table:
    """Collective. Sample-sort the rows of all ranks by birth, and return this rank's part.

    The parts follow each other in the order of the ranks, and are about equal in length.
    """
    team = runtime.team
    if team.size == 1:
        return table
    step = max(sum(team.allgather(length(table))) // (_SAMPLES_PER_RANK * team.size), 1)
    births = np.column_stack([table["birth_key"], table["birth_vertex"]]).astype(np.int64)
    sample = np.concatenate(team.allgather(births[::step]))
    sample = sample[np.lexsort(sample.T[::-1])]
    cuts = (
        sample[np.arange(1, team.size, dtype=np.int64) * len(sample) // team.size]
        if len(sample)
        else sample
    )
    ranks = np.empty(length(table), np.int64)
    find_ranges(
        cuts, births[:, 0].copy(), births[:, 1].copy(), ranks, np.zeros(team.size, np.int64)
    )
    return moved(runtime, table, ranks)
