"""Pairs as named columns of equal length: selecting, sorting, and moving them between ranks."""

import itertools

import numpy as np

from ddms._mail import Mail, joined, sorted_out
from ddms._runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.rows import settle_ties
from ddms_kernels.sorting import key_ranges, stable_order

# Always: dimension, is_finite, and for each of birth and death its value, _vertex and _key.
Table = dict[str, Array]
ENDS = ("birth", "death")
_ROWS_AT_ONCE = 2**16


def concatenated(tables: list[Table]) -> Table:
    return {name: np.concatenate([table.pop(name) for table in tables]) for name in list(tables[0])}


def selected(table: Table, keep: Array) -> Table:
    return table if keep.all() else {name: column[keep] for name, column in table.items()}


def in_order(runtime: Runtime, table: Table) -> Table:
    """By the order of the birth vertex, then dimension, then death."""
    result = {name: np.empty_like(column) for name, column in table.items()}
    rough_order, cuts = key_ranges(table["birth_key"], _ROWS_AT_ONCE)

    def sort_range(span: slice) -> None:
        rows = rough_order[span]
        births = table["birth_vertex"].take(rows) << 2 | table["dimension"].take(rows)
        order = stable_order(births.copy())
        order = order.take(stable_order(table["birth_key"].take(rows).take(order)))
        rows, births = rows.take(order), births.take(order)
        settle_ties(rows, births, table["death_key"], table["death_vertex"], table["is_finite"])
        for name, column in table.items():
            column.take(rows, axis=0, out=result[name][span], mode="clip")

    runtime.map(sort_range, dict(enumerate(itertools.starmap(slice, itertools.pairwise(cuts)))))
    return result


def moved(runtime: Runtime, table: Table, ranks: Array) -> Table:
    """Send each row to the rank given for it, and sort the rows that this rank ends up with."""
    team = runtime.team
    if team.size == 1:
        return table
    leaving = ranks != team.rank
    row = [(name, column.dtype, column.shape[1:]) for name, column in table.items()]
    records = np.empty(np.count_nonzero(leaving), row)
    for name, column in table.items():
        records[name] = column[leaving]
    outbox, arrived = [sorted_out(records, ranks[leaving])], []

    def actor(parcels: list[Array]) -> Mail:
        arrived.extend(parcels)
        return outbox.pop() if outbox else ()

    runtime.exchange({team.rank: actor}, range(team.size))
    table = selected(table, ~leaving)
    if not arrived:
        return table
    records = joined(arrived, row)
    return in_order(runtime, concatenated([dict(table), {name: records[name] for name in table}]))


def gathered(runtime: Runtime, table: Table) -> Table:
    return moved(runtime, table, np.zeros(len(table["dimension"]), np.int32))
