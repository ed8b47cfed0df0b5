"""The state that a rank keeps of its tiles for the stages between blocks."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.pairing.cell_table import CellTable
from ddms_kernels.pairing.complex import Complex


class Block:
    """The open part of one block, with a table of all the cells that the block knows of.

    A cell is *owned* by the block of its home tile, though neighbouring blocks may have it too.
    """

    def __init__(self, number: int, part: Complex, block_of_tile: Array) -> None:
        self.number, self.table = number, CellTable(part.cells, block_of_tile)
        self.first, self._starts, self._rows = part[1:]

    @property
    def part(self) -> Complex:
        """Return the block's open part, in which the cells paired since are marked as taken."""
        return Complex(self.table.cells[: self.first[4]], self.first, self._starts, self._rows)

    def own_cells(self, *dimensions: int) -> Array:
        """Return the rows in `table` of the cells of these dimensions that this block owns."""
        cells = np.concatenate(
            [np.arange(*self.first[d : d + 2], dtype=np.int64) for d in dimensions]
        )
        return cells[self.table.owners[cells] == self.number]

    def unpaired(self, dimension: int) -> Array:
        """Return the rows in `table` of the block's own cells of a dimension that are not taken."""
        cells = self.own_cells(dimension)
        return cells[~self.table.cells["taken"][cells]]


class Blocks(NamedTuple):
    """This rank's blocks, and the assignment of all tiles to blocks and of all blocks to ranks."""

    mine: dict[int, Block]  # [number] -> this rank's block. Blocks without tiles are left out.
    of_tile: Array  # [tile] -> its block
    rank_of: list[int]  # [block] -> its rank


def blocks_of(parts: dict[int, Complex], of_tile: Array, rank_of: list[int]) -> Blocks:
    """Return the `Blocks` of this rank's open parts, which are given by block number."""
    return Blocks({n: Block(n, part, of_tile) for n, part in parts.items()}, of_tile, rank_of)
