"""A filtered complex of critical cells: a tile's, a union's, or the open part of either.

A cell's *name* is the id of its highest vertex, followed by a *label* that tells it from the
others of that vertex. Its *key* is that vertex's value, as an integer of the same order. The
filtration is the order of (key, name), so any two cells compare without a global sort.

The *nodes* of the way down are the minima, and its saddles are the edges. On the way up they are
the top cells with the outside of the domain, and their facets. A saddle may hold an *arc*: two
nodes that are connected from that saddle on.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline

DOWN, UP = 0, 1
NONE = -1
OUTSIDE = 2**63 - 1  # The key and the name of the outside of the domain.
LABEL_BITS, _NUMBER_BITS = 8, 6

CELL = np.dtype(
    [
        ("key", np.int64),
        ("name", np.int64),
        ("value", np.int64),  # The bits of the value to report.
        ("arcs", np.int32, (2, 2)),  # [way] -> two nodes. On a shared face, one is still NONE.
        ("home", np.int32),  # Of the tiles that have the cell, the one that answers for it.
        ("balance", np.int16),  # See `balance_in`. It is 0 once all those tiles are glued.
        ("taken", np.bool_),  # Sure to be neither a row, a column nor an essential class.
    ],
    align=True,
)


class Complex(NamedTuple):
    cells: Array  # Of CELL: by dimension, and then in the order of the filtration.
    first: Array  # [dimension] -> where its cells start. `first[4]` is the number of cells.
    starts: Array  # [2-cell] -> where its boundary starts in `rows`. A last entry ends them.
    rows: Array  # Edges, counted from the first. Only a 3D complex has boundaries.


class Task(NamedTuple):
    """What has to be paired: the way down gives dimension 0, and the way up the highest."""

    dimension: int
    down: bool
    up: bool
    middle: bool  # Edges with 2-cells, in 3D.
    essential: int  # The dimensions in which a cell that is left over is essential, as bits.


def new_complex(cells: int, faces: int, entries: int) -> Complex:
    first, starts = np.zeros(5, np.int64), np.zeros(faces + 1, np.int64)
    return Complex(np.empty(cells, CELL), first, starts, np.empty(entries, np.int32))


@inline
def label(dimension: Any, number: Any) -> Any:
    return dimension << _NUMBER_BITS | number


@inline
def dimension_of(name: Any) -> Any:
    """The dimension of a cell, from its name or from its label alone."""
    return name >> _NUMBER_BITS & 3


@inline
def name_of(vertex: int, label: int) -> int:
    return vertex << LABEL_BITS | label


@inline
def vertex_of(name: Any) -> Any:
    return name >> LABEL_BITS


@inline
def balance_in(is_home: bool, tiles: int) -> int:
    """One tile's term of a sum that is 0 only when all the tiles that have a cell are in it."""
    return 1 - tiles if is_home else 1


@inline
def precedes(a: Any, b: Any) -> bool:
    # No `and` or `or`: they compile to branches that the processor cannot predict.
    return (a["key"] < b["key"]) | ((a["key"] == b["key"]) & (a["name"] < b["name"]))


@inline
def saddle_dimension(task: Task, way: int) -> int:
    return task.dimension - 1 if way == UP else 1


@inline
def node_dimension(task: Task, way: int) -> int:
    return task.dimension if way == UP else 0


@inline
def is_swept(task: Task, way: int) -> bool:
    return task.up if way == UP else task.down


@inline
def may_be_essential(task: Task, dimension: int) -> bool:
    return task.essential >> dimension & 1 != 0


@inline
def renumber_arcs(complex_: Complex, numbers: Array) -> None:
    for saddle in range(complex_.first[1], complex_.first[3]):
        arcs = complex_.cells[saddle]["arcs"]
        for way in (DOWN, UP):
            for side in range(2):
                if arcs[way, side] != NONE:
                    arcs[way, side] = numbers[arcs[way, side]]


@inline
def clear_arcs(cell: Any) -> None:
    arcs = cell["arcs"]
    arcs[DOWN, 0] = arcs[DOWN, 1] = arcs[UP, 0] = arcs[UP, 1] = NONE


@inline
def make_outside(cell: Any) -> None:
    """Write the last node of the way up. Every tile has it, and it always stays open."""
    cell["key"] = cell["name"] = OUTSIDE
    cell["value"] = cell["home"] = 0
    cell["taken"], cell["balance"] = True, 1
    clear_arcs(cell)
