"""The *working column* of a matrix reduction: a set of rows, with addition modulo 2.

It is a bit tree of three layers, so its highest row is found quickly. A bit of an upper layer
*marks* a word of the layer below that may not be zero. A mark is only cleared during the search for
the highest row, so that adding a row takes no branch.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.pairing.complex import NONE


class Column(NamedTuple):
    """The tree's layers: a bit for each row, for each word of `leaves`, and for each of `twigs`."""

    leaves: Array
    twigs: Array
    branches: Array


def new_column(rows: int) -> Column:
    """Return an empty column for this number of rows. Whoever uses it must leave it empty."""
    return Column(*(np.zeros((rows >> shift) + 1, np.int64) for shift in (6, 12, 18)))


@inline
def flip(column: Column, row: int) -> None:
    """Add a row modulo 2: insert it if it is absent, and remove it if it is present."""
    column.leaves[unsigned(row >> 6)] ^= 1 << (row & 63)
    column.twigs[unsigned(row >> 12)] |= 1 << (row >> 6 & 63)
    column.branches[unsigned(row >> 18)] |= 1 << (row >> 12 & 63)


@inline
def pop_highest(column: Column, bound: int) -> int:
    """Remove and return the highest row, or return NONE if the column is empty.

    The column must have no row above `bound`.
    """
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
    """Mark the words of the rows from `first_row` to `row`, so that `flip_marked` may flip them."""
    for twig in range(first_row >> 12, (row >> 12) + 1):
        column.twigs[twig] |= -1 if twig < row >> 12 else ~(-2 << (row >> 6 & 63))
        column.branches[twig >> 6] |= 1 << (twig & 63)


@inline
def flip_marked(column: Column, row: int) -> None:
    """Flip a row whose word is marked already.

    This is a third of the work of `flip`, which pays for a column that gets more rows than words.
    """
    column.leaves[unsigned(row >> 6)] ^= 1 << (row & 63)
