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
    """Empty, as whoever uses it must leave it."""
    return Column(*(np.zeros((rows >> shift) + 1, np.int64) for shift in (6, 12, 18)))


@inline
def flip(column: Column, row: int) -> None:
    column.leaves[unsigned(row >> 6)] ^= 1 << (row & 63)
    column.twigs[unsigned(row >> 12)] |= 1 << (row >> 6 & 63)
    column.branches[unsigned(row >> 18)] |= 1 << (row >> 12 & 63)


@inline
def pop_highest(column: Column, bound: int) -> int:
    """NONE if it is empty. No row lies above the bound."""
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
