"""What the ranks keep of their tiles for the stages between blocks."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.pairing.cell_table import CellTable
from ddms_kernels.pairing.complex import Complex


class Block:
    """A cell belongs to the block of its home tile, though its neighbours may have it too."""

    def __init__(self, number: int, part: Complex, block_of_tile: Array) -> None:
        self.number, self.table = number, CellTable(part.cells, block_of_tile)
        self.first, self._starts, self._rows = part[1:]

    @property
    def part(self) -> Complex:
        """The block's open part. Cells that were paired since are marked as taken."""
        return Complex(self.table.cells[: self.first[4]], self.first, self._starts, self._rows)

    def own_cells(self, *dimensions: int) -> Array:
        cells = np.concatenate(
            [np.arange(*self.first[d : d + 2], dtype=np.int64) for d in dimensions]
        )
        return cells[self.table.owners[cells] == self.number]

    def unpaired(self, dimension: int) -> Array:
        cells = self.own_cells(dimension)
        return cells[~self.table.cells["taken"][cells]]


class Blocks(NamedTuple):
    mine: dict[int, Block]  # A block without tiles is left out.
    of_tile: Array
    rank_of: list[int]


def blocks_of(parts: dict[int, Complex], of_tile: Array, rank_of: list[int]) -> Blocks:
    return Blocks({n: Block(n, part, of_tile) for n, part in parts.items()}, of_tile, rank_of)
