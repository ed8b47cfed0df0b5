"""Stage 5: from pairs of simplices to the rows of the diagram, essential classes included.

Missing points came last in the order. So a class that is born at one is no class of the domain,
and one that dies at one never dies in it.
"""

import functools

import numpy as np

from ddms._layout import Layout
from ddms._options import Options
from ddms._pairs import Pairs
from ddms._persistence import lasting
from ddms._runtime import Runtime
from ddms._sampling import sample
from ddms._table import ENDS, Table, concatenated, in_order, selected
from ddms_kernels.block import Lattice
from ddms_kernels.rows import to_vertex_ids
from ddms_kernels.simplex import SIMPLEX, Simplex, after_all, vertex_of

_POINT = np.dtype((np.float64, 3))


def assemble(
    runtime: Runtime,
    layout: Layout,
    lattice: Lattice,
    pairs: list[Pairs],
    ceiling: int,
    summit: Simplex,
    options: Options,
) -> Table:
    """Empties `pairs`. `summit` is the global maximum."""
    pairs.append(Pairs(0, np.empty(0, SIMPLEX), np.empty(0, SIMPLEX)))  # A rank may have no block.
    ignored = layout.dimension - 1 if options.ignore_boundary else None
    to_rows = functools.partial(_rows, ceiling, summit, ignored)
    parts = list(runtime.map(to_rows, dict(enumerate(pairs))).values())
    pairs.clear()
    table, field = concatenated(parts), layout.field

    read = functools.partial(sample, runtime, layout, lattice)
    for end in ENDS:
        table[end] = read(table[f"{end}_vertex"], field.values_at, layout.dtype)
    table = lasting(runtime.team, layout, table, options)
    for end in ENDS:
        if layout.has_points:
            table[f"{end}_point"] = read(table[f"{end}_vertex"], field.points_at, _POINT)
    runtime.map(
        functools.partial(to_vertex_ids, lattice),
        dict(enumerate(table[f"{e}_vertex"] for e in ENDS)),
    )
    return in_order(runtime, table)


def _rows(ceiling: int, summit: Simplex, ignored: int | None, pairs: Pairs) -> Table:
    """The vertices are still positions here."""
    births, deaths = pairs.births, pairs.deaths
    is_finite = (deaths["key"] <= ceiling) & (deaths["name"] != after_all().name)
    table = {
        "dimension": np.full(len(births), pairs.dimension, np.int8),
        "is_finite": is_finite,
        "birth_key": births["key"].copy(),
        "birth_vertex": vertex_of(births["name"]),
        "death_key": np.where(is_finite, deaths["key"], summit.key),
        "death_vertex": vertex_of(np.where(is_finite, deaths["name"], summit.name)),
    }
    keep = table["birth_key"] <= ceiling
    if pairs.dimension == ignored:
        keep &= ~is_finite | (table["death_vertex"] != vertex_of(summit.name))
    return selected(table, keep)
