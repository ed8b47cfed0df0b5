"""A filtered complex of critical cells: a tile's, a union's, or the open part of either.

A cell's *name* is the id of its highest vertex, followed by a *tag* that tells it from the other
cells of that vertex's lower star. Its *key* is that vertex's value, as an integer of the same
order. The filtration is the order of (key, name), so any two cells compare without a global sort.

Two union-find *sweeps* pair extrema with saddles. On the *way down*, which follows the gradient to
the minima, the *nodes* are the minima and the *saddles* are the critical edges. On the *way up*,
the nodes are the critical top cells and the outside of the domain, and the saddles are the critical
cells of one dimension less. A saddle may hold an *arc*: two nodes that are connected from that
saddle on.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline

DOWN, UP = 0, 1
NONE = -1
OUTSIDE = 2**63 - 1  # This is the key and the name of the outside of the domain.
# These are the bits of a tag, and of the number within it. The dimension takes the other two.
TAG_BITS, _NUMBER_BITS = 8, 6

CELL = np.dtype(
    [
        ("key", np.int64),
        ("name", np.int64),
        ("value", np.int64),  # These are the bits of the value to report.
        # [way] -> the two nodes of the arc, or NONE. On a shared face, a *half arc* has only one.
        ("arcs", np.int32, (2, 2)),
        ("home", np.int32),  # This is the tile that owns the cell, among those that have it.
        # The balance is 0 once all the tiles that have the cell are glued: see `balance_in`.
        ("balance", np.int16),
        # A *taken* cell is known to be paired. So it is not a row or a column of the boundary
        # matrix, and not an essential class.
        ("taken", np.bool_),
    ],
    align=True,
)


class Complex(NamedTuple):
    """The critical cells, and the boundary matrix from 2-cells to edges in compressed columns."""

    cells: Array  # [cell] -> a CELL record, sorted by dimension and then by the filtration
    first: Array  # [dimension] -> where its cells start. `first[4]` is the number of cells.
    starts: Array  # [2-cell] -> where its boundary starts in `rows`. A last entry ends them.
    # Each entry is an edge, counted from the first edge. Only a 3D complex has boundaries.
    rows: Array


class Task(NamedTuple):
    """The pairings that are wanted. The way down gives dimension 0, and the way up the highest."""

    dimension: int
    down: bool
    up: bool
    middle: bool  # Whether edges are paired with 2-cells by matrix reduction, in 3D.
    essential: int  # Bit d is set if an unpaired cell of dimension d is an essential class.


def new_complex(cells: int, faces: int, entries: int) -> Complex:
    """Return a complex with room for these numbers of cells, 2-cells and boundary entries."""
    first, starts = np.zeros(5, np.int64), np.zeros(faces + 1, np.int64)
    return Complex(np.empty(cells, CELL), first, starts, np.empty(entries, np.int32))


@inline
def tag_of(dimension: Any, number: Any) -> Any:
    """Return the tag of a cell, from its dimension and its number within its lower star."""
    return dimension << _NUMBER_BITS | number


@inline
def dimension_of(name: Any) -> Any:
    """Return the dimension of a cell, from its name or from its tag alone."""
    return name >> _NUMBER_BITS & 3


@inline
def name_of(vertex: int, tag: int) -> int:
    return vertex << TAG_BITS | tag


@inline
def vertex_of(name: Any) -> Any:
    """Return the id of the highest vertex of the cell with this name."""
    return name >> TAG_BITS


@inline
def balance_in(is_home: bool, tiles: int) -> int:
    """Return one tile's term of a cell's balance. `tiles` is the number of tiles that have it.

    The terms of a set of those tiles sum to 0 only if the set has them all.
    """
    return 1 - tiles if is_home else 1


@inline
def precedes(a: Any, b: Any) -> bool:
    """Return whether the CELL record `a` comes before `b` in the filtration."""
    # This avoids `and` and `or`, which compile to branches that the processor cannot predict.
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
    """Replace each node n in the complex's arcs by `numbers[n]`."""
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
    """Make a CELL record the outside of the domain, which is the last node of the way up.

    Every tile has this node, and it always stays open.
    """
    cell["key"] = cell["name"] = OUTSIDE
    cell["value"] = cell["home"] = 0
    cell["taken"], cell["balance"] = True, 1
    clear_arcs(cell)
