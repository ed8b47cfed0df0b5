"""The column in hand: a set of rows, added modulo 2, that gives up its highest at once.

It is a tree of bits. Each word marks those of 64 words below that may not be empty; a mark is only
cleared when the search finds it wrong, so that adding a row takes no branch.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.pairing.complex import NONE


class Column(NamedTuple):
    leaves: Array
    twigs: Array
    branches: Array


def new_column(rows: int) -> Column:
    """An empty column. Whoever uses it must leave it empty."""
    return Column(*(np.zeros((rows >> shift) + 1, np.int64) for shift in (6, 12, 18)))


@inline
def flip(column: Column, row: int) -> None:
    column.leaves[unsigned(row >> 6)] ^= 1 << (row & 63)
    column.twigs[unsigned(row >> 12)] |= 1 << (row >> 6 & 63)
    column.branches[unsigned(row >> 18)] |= 1 << (row >> 12 & 63)


@inline
def pop_highest(column: Column, bound: int) -> int:
    """Remove the highest row and return it, or NONE if there is none. None is above the bound."""
    leaves, twigs, branches = column
    for branch in range(bound >> 18, -1, -1):
        while branches[unsigned(branch)]:
            twig = branch << 6 | bits.last(branches[unsigned(branch)])
            while twigs[unsigned(twig)]:
                leaf = twig << 6 | bits.last(twigs[unsigned(twig)])
                word = leaves[unsigned(leaf)]
                row = leaf << 6 | bits.last(word | 1)
                leaves[unsigned(leaf)] = rest = word & ~(1 << (row & 63))
                twigs[unsigned(twig)] ^= wide(rest == 0) << (leaf & 63)
                if word:
                    return row
            branches[unsigned(branch)] ^= 1 << (twig & 63)
    return NONE


@inline
def mark_up_to(column: Column, row: int, first_row: int) -> None:
    """Mark the words of these rows, so that `flip_marked` may be used on any."""
    for twig in range(first_row >> 12, (row >> 12) + 1):
        column.twigs[twig] |= -1 if twig < row >> 12 else ~(-2 << (row >> 6 & 63))
        column.branches[twig >> 6] |= 1 << (twig & 63)


@inline
def flip_marked(column: Column, row: int) -> None:
    """A third of the work of `flip`, which pays for a column that gets more rows than words."""
    column.leaves[unsigned(row >> 6)] ^= 1 << (row & 63)
