"""A parallel sample sort of pairs into the diagram's order.

That order is by birth (key, then vertex), then by dimension, and then by death. Rows are first
distributed into *ranges* of births that fit the cache, and threads then sort each range alone.
"""

import functools
import itertools

import numpy as np

from ddms._pairs.table import Table, length, sliced, spans
from ddms._parallel.memory import release_memory
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.rows import SortKeys, find_ranges, scatter, settle_ties, take_positions
from ddms_kernels.sorting import stable_order

_RANGE_ROWS, _MOST_RANGES, _SAMPLES_PER_RANGE = 2**14, 1024, 16
_ROWS_AT_ONCE = 2**20
# This prime offsets the sample in each part. Otherwise the sample would have the lowest row of
# every part.
_STAGGER = 7919


def in_order(runtime: Runtime, tables: list[Table]) -> Table:
    """Return the rows of one or more tables as one table in the diagram's order.

    The list is emptied, so that the tables' columns can be freed one by one.
    """
    count = sum(map(length, tables))
    if count <= _RANGE_ROWS:
        whole = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        ends = [count]
    else:
        whole, ends = _dealt(runtime, tables, min(-(-count // _RANGE_ROWS), _MOST_RANGES))
    tables.clear()
    ranges = itertools.starmap(slice, itertools.pairwise([0, *ends]))
    runtime.map(lambda rows: _sort(sliced(whole, rows)), ranges)
    return whole


def _dealt(runtime: Runtime, tables: list[Table], ranges: int) -> tuple[Table, list[int]]:
    """Distribute the rows into this many ranges of births, by a counting sort. Empty `tables`.

    Return (one table with the rows range by range, the row at which each range ends).
    """
    parts = [sliced(table, rows) for table in tables for rows in spans(table, _ROWS_AT_ONCE)]
    tables.clear()
    count, cuts = sum(map(length, parts)), _cuts(parts, ranges)
    counts = np.zeros((len(parts), ranges), np.int64)

    def find(part: int) -> Array:
        """Return the range of each row of a part, and count the ranges in `counts[part]`."""
        found = np.empty(length(parts[part]), np.int64)
        keys, vertices = parts[part]["birth_key"].astype(np.int64), parts[part]["birth_vertex"]
        find_ranges(cuts, keys, np.ascontiguousarray(vertices), found, counts[part])
        return found

    def put(name: str, part: int) -> None:
        """Move one column of a part to its rows' positions in `whole`."""
        column, size = parts[part].pop(name), whole[name][:1].nbytes
        if size in (1, 4, 8) and column.flags.carray:
            scatter(
                column.reshape(-1).view(f"i{size}"),
                positions[part],
                whole[name].reshape(-1).view(f"i{size}"),
            )
        else:
            whole[name][positions[part]] = column

    positions, ends = runtime.map(find, range(len(parts))), counts.sum(axis=0).cumsum()
    starts = ends - counts[::-1].cumsum(axis=0)[::-1]
    runtime.map(lambda part: take_positions(positions[part], starts[part]), range(len(parts)))
    whole = {}
    for name, (dtype, shape) in {n: (c.dtype, c.shape[1:]) for n, c in parts[0].items()}.items():
        whole[name] = np.empty((count, *shape), dtype)
        runtime.map(functools.partial(put, name), range(len(parts)))
        release_memory(whole[name].nbytes)
    return whole, ends.tolist()


def _cuts(parts: list[Table], ranges: int) -> Array:
    """Return the `ranges - 1` splitters that divide a sample of the births evenly.

    The array is [splitter, (key, vertex)], in ascending order.
    """
    step = max(sum(map(length, parts)) // (ranges * _SAMPLES_PER_RANGE), 1)
    keys, vertices = (
        np.concatenate([part[name][i * _STAGGER % step :: step] for i, part in enumerate(parts)])
        for name in ("birth_key", "birth_vertex")
    )
    chosen = stable_order(keys, vertices)[
        np.arange(1, ranges, dtype=np.int64) * len(keys) // ranges
    ]
    return np.column_stack([keys[chosen], vertices[chosen]]).astype(np.int64)


def _sort(table: Table) -> None:
    """Sort the table's rows in place.

    The rows are sorted by birth key alone, and ties are settled by insertion. If that takes too
    long, they are sorted again by birth key, vertex and dimension.
    """
    sort_keys = SortKeys(
        table["birth_key"].astype(np.int64),
        table["birth_vertex"] << 2 | table["dimension"],
        table["death_key"].astype(np.int64),
        table["death_vertex"] << 1 | ~table["is_finite"],
    )
    if not settle_ties(order := stable_order(sort_keys.birth_keys), sort_keys, length(table)):
        settle_ties(order := stable_order(sort_keys.birth_keys, sort_keys.births), sort_keys, 2**62)
    for column in table.values():
        column[...] = column.take(order, axis=0)
