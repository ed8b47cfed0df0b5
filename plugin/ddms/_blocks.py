"""The lattice of blocks, which takes no notice of the ranks' pieces, and each block's rank."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ddms._box import Box, triple
from ddms_kernels.block import Lattice, Triple

_MOST_WITH_HALO = 2**27  # An index and a label must fit 31 bits.
_STRETCH = (1, 1, 2)  # Gradient paths prefer to run along x, so blocks are longer that way.


@dataclass(frozen=True)
class Plan:
    lattice: Lattice
    rank_of: list[int]  # [block]

    @property
    def halo(self) -> Triple:
        z, y, _ = self.lattice.shape
        return int(z > 1), int(y > 1), 1

    def box_of(self, block: int) -> Box:
        _, rows, columns = self.lattice.counts
        place = block // (rows * columns), block // columns % rows, block % columns
        low = [i * n for i, n in zip(place, self.lattice.size, strict=True)]
        return Box.at(low, self.lattice.size).meet(Box((0, 0, 0), self.lattice.shape))

    def blocks_near(self, box: Box) -> Iterator[int]:
        """The blocks that hold part of a box, be it only in their halo."""
        reach = box.grown(self.halo).meet(Box((0, 0, 0), self.lattice.shape))
        spans = map(lambda a, b, n: range(a // n, (b - 1) // n + 1), *reach, self.lattice.size)
        _, rows, columns = self.lattice.counts
        return ((z * rows + y) * columns + x for z, y, x in itertools.product(*spans))


def cut(shape: Triple, blocks: int) -> Lattice:
    """Halve the blocks' longest side until there are at least so many, or no side is left."""
    size = list(shape)

    def counts() -> Triple:
        return triple(-(-n // s) for n, s in zip(shape, size, strict=True))

    def with_halo() -> int:
        return math.prod(s + 2 * (n > 1) for n, s in zip(shape, size, strict=True))

    while max(size) > 1 and (math.prod(counts()) < blocks or with_halo() >= _MOST_WITH_HALO):
        axis = max(range(3), key=lambda a: (size[a] > 1) * size[a] / _STRETCH[a])
        size[axis] = -(-size[axis] // 2)
    y_shift = (shape[2] - 1).bit_length()
    return Lattice(shape, triple(size), counts(), y_shift, y_shift + (shape[1] - 1).bit_length())
