"""The *sealing* of a complex: its final pairs go out, its open part stays, and the rest is dropped.

A row of the boundary matrix is *open* if other tiles have it too, or if it is in the column whose
pivot is an open row. No column from elsewhere can reach a closed row, so the pair there is final.
Stored columns are never rewritten with later ones, since a column from elsewhere may come between
the two.
"""

from collections.abc import Callable

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import prefetch
from ddms_kernels.pairing.complex import (
    NONE,
    Complex,
    Task,
    may_be_essential,
    new_complex,
    renumber_arcs,
)
from ddms_kernels.pairing.pairs import PAIR, write_pair
from ddms_kernels.pairing.reduction import Reduced, face_of, reduce, span_of
from ddms_kernels.pairing.sweeps import TAKEN, UNPAIRED, Pairing, record_pair
from ddms_kernels.scratch import Scratch

_AHEAD = 12  # A cell's partner may lie anywhere, so it is prefetched this many cells ahead.
_NOT_REDUCED = Reduced(np.empty(0, np.int64), np.empty(0, np.int32))


def seal(
    scratch: Scratch, task: Task, complex_: Complex, pairing: Pairing, pause: Callable[[], None]
) -> tuple[Array, Complex]:
    """Return a swept complex's final pairs, which lie in the scratch, and its open part.

    The boundary matrix is reduced first, if the task needs that. `pairing` is overwritten.
    """
    reduced = reduce(scratch, complex_, pairing, pause) if task.middle else _NOT_REDUCED
    cells, faces, entries = _expose(task, complex_, pairing, reduced)
    part = new_complex(cells, faces, entries)
    pairs = scratch.array("pairs", PAIR, len(complex_.cells) + 1)
    return pairs[: _split(task, complex_, pairing, reduced, part, pairs)], part


@kernel
def _expose(task: Task, complex_: Complex, pairing: Pairing, reduced: Reduced) -> tuple[int, ...]:
    """Mark the open rows and columns in `pairing`, from the top, and pair the closed ones.

    Returns the open part's numbers of cells, of 2-cells and of boundary entries. Afterwards the
    `parent` of a 2-cell is its pivot if that row is open, and otherwise NONE.
    """
    first, is_open, entries = complex_.first, pairing.is_open, 0
    for face in range(first[2], first[3]):
        pairing.parent[face] = NONE
    for row in range(first[2] - first[1] - 1 if task.middle else -1, -1, -1):
        at = reduced.resting[unsigned(row)]
        if at < 0:
            continue
        edge, face = first[1] + row, first[2] + face_of(reduced.store, at)
        if is_open[unsigned(edge)]:
            is_open[face], pairing.parent[face] = True, row
            entries += 1
            for i in span_of(reduced.store, at):
                is_open[unsigned(first[1] + reduced.store[unsigned(i)])] = True
                entries += 1
        else:
            record_pair(pairing, edge, face)
    return _count(is_open[: first[4]]), _count(is_open[first[2] : first[3]]), entries


@inline
def _count(flags: Array) -> int:
    count = 0
    for i in range(len(flags)):
        count += flags[i]
    return count


@kernel
def _split(
    task: Task, complex_: Complex, pairing: Pairing, reduced: Reduced, part: Complex, pairs: Array
) -> int:
    """Write the open part to `part` and the final pairs to `pairs`. Return the number of pairs.

    The `parent` of each open cell becomes its index in `part`.
    """
    cells, first, count, kept = complex_.cells, complex_.first, 0, 0
    for dimension in range(4):
        counts_if_left = may_be_essential(task, dimension)
        for cell in range(first[dimension], first[dimension + 1]):
            partner, is_open = pairing.partner[unsigned(cell)], pairing.is_open[unsigned(cell)]
            prefetch(cells, wide(pairing.partner[unsigned(min(cell + _AHEAD, first[4] - 1))]))
            if partner >= 0 or (partner == UNPAIRED and counts_if_left and not is_open):
                count += write_pair(pairs[unsigned(count)], cells, cell, max(partner, NONE))
            if is_open:
                part.cells[kept] = cells[cell]
                part.cells[kept]["taken"] = partner >= 0 or partner == TAKEN
                if dimension == 2:
                    _copy_column(first[1], pairing, reduced, cell, part, kept - part.first[2])
                pairing.parent[cell] = kept
                kept += 1
        part.first[dimension + 1] = kept
    renumber_arcs(part, pairing.parent)
    return count


@inline
def _copy_column(
    first_edge: int, pairing: Pairing, reduced: Reduced, cell: int, part: Complex, face: int
) -> None:
    """Write the reduced column of the 2-cell `cell` as the boundary of 2-cell `face` of `part`."""
    end, pivot = part.starts[face], pairing.parent[cell]
    if pivot != NONE:
        part.rows[end] = pairing.parent[first_edge + pivot] - part.first[1]
        end += 1
        for i in span_of(reduced.store, reduced.resting[pivot]):
            row = reduced.store[unsigned(i)]
            part.rows[unsigned(end)] = pairing.parent[unsigned(first_edge + row)] - part.first[1]
            end += 1
    part.starts[face + 1] = end
