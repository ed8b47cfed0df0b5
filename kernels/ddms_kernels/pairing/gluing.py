"""The union of open parts, which is a complex like any other.

The parts' sorted cells are joined by a k-way merge, in which cells of the same name become one.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, joined_records
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.merging import ID, INDEX, KEY, earliest
from ddms_kernels.pairing.complex import (
    DOWN,
    NONE,
    OUTSIDE,
    UP,
    Complex,
    new_complex,
    renumber_arcs,
)


class _Stack(NamedTuple):
    """The concatenated arrays of several complexes. Arcs and boundaries keep their numbering."""

    cells: Array
    starts: Array
    rows: Array
    first: Array  # [part, dimension] -> where those cells start in `cells`
    offsets: Array  # [part] -> where its `starts` and its `rows` begin


def glue(parts: list[Complex]) -> Complex:
    """Return the union of the parts. The list is emptied, to free their memory."""
    sizes = np.array([(len(p.cells), len(p.starts), len(p.rows)) for p in parts], np.int64)
    offsets = sizes.cumsum(axis=0) - sizes
    stack = _Stack(
        joined_records([part.cells for part in parts]),
        np.concatenate([part.starts for part in parts]),
        np.concatenate([part.rows for part in parts]),
        np.array([part.first for part in parts]) + offsets[:, :1],
        offsets[:, 1:].copy(),
    )
    heads = np.empty((3, len(parts)), np.int64)
    parts.clear()
    union = new_complex(len(stack.cells), len(stack.starts), len(stack.rows))
    _merge(stack, heads, np.empty(len(stack.cells), np.int32), union)
    return union._replace(cells=union.cells[: union.first[4]])


@kernel
def _merge(stack: _Stack, heads: Array, numbers: Array, union: Complex) -> None:
    """Write the union of the stacked parts to `union`.

    `numbers` gets the index in the union of each cell of the stack. `heads` is work space.
    """
    count, parts = 0, len(stack.first)
    for dimension in range(4):
        for part in range(parts):
            _set_head(stack, heads, part, dimension, stack.first[part, dimension])
        while True:
            part = earliest(heads, False)
            at = heads[INDEX, part]
            if at == NONE:
                break
            cell = stack.cells[at]
            if count > union.first[dimension] and union.cells[count - 1]["name"] == cell["name"]:
                _identify(union.cells[count - 1], cell, stack.first[part, 0])
            else:
                union.cells[count] = cell
                _shift_arcs(union.cells[count], stack.first[part, 0])
                count += 1
                if dimension == 2:
                    face = count - union.first[2]
                    union.starts[face] = union.starts[face - 1]
            numbers[at] = count - 1
            if dimension == 2:
                _append_boundary(stack, numbers, part, at, union, count - union.first[2])
            _set_head(stack, heads, part, dimension, at + 1)
        union.first[dimension + 1] = count
    renumber_arcs(union, numbers)


@inline
def _set_head(stack: _Stack, heads: Array, part: int, dimension: int, at: int) -> None:
    """Copy the order of the cell `at` into `heads`. A part with no cell left sorts last.

    Names are lowered by one, so that even the outside of the domain sorts before such a part.
    """
    if at < stack.first[part, dimension + 1]:
        cell = stack.cells[at]
        heads[KEY, part], heads[ID, part] = cell["key"], cell["name"] - 1
        heads[INDEX, part] = at
    else:
        heads[KEY, part], heads[ID, part], heads[INDEX, part] = OUTSIDE, OUTSIDE, NONE


@inline
def _shift_arcs(cell: Any, offset: int) -> None:
    """Add `offset` to the nodes of a cell's arcs, which makes them indices into the stack."""
    arcs = cell["arcs"]
    for way in (DOWN, UP):
        for side in range(2):
            arcs[way, side] += offset * (arcs[way, side] != NONE)


@inline
def _identify(cell: Any, copy: Any, offset: int) -> None:
    """Merge another part's copy into a cell. That part's cells start at `offset` in the stack.

    Two half arcs make a whole one. Of two whole arcs either will do: they join the same components.
    """
    cell["balance"] += copy["balance"] * (cell["name"] != OUTSIDE)
    cell["taken"] |= copy["taken"]
    arcs, others = cell["arcs"], copy["arcs"]
    for way in (DOWN, UP):
        for side in range(2):
            if others[way, side] != NONE and arcs[way, 1] == NONE:
                arcs[way, int(arcs[way, 0] != NONE)] = others[way, side] + offset


@inline
def _append_boundary(
    stack: _Stack, numbers: Array, part: int, at: int, union: Complex, following: int
) -> None:
    """Append the boundary of the stack's 2-cell `at` to that of the union's last 2-cell.

    That boundary ends at `union.starts[following]`. Among the copies of a shared 2-cell, only the
    home tile's has a boundary.
    """
    face, rows = stack.offsets[part, 0] + at - stack.first[part, 2], stack.offsets[part, 1]
    end, first_edge = union.starts[following], stack.first[part, 1]
    for i in range(rows + stack.starts[face], rows + stack.starts[face + 1]):
        edge = numbers[unsigned(first_edge + stack.rows[unsigned(i)])]
        union.rows[unsigned(end)] = edge - union.first[1]
        end += 1
    union.starts[following] = end
