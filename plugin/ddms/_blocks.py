"""Cuts the grid into a lattice of blocks, whatever the pieces, and gives each block to a rank."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddms._box import Box, triple
from ddms._layout import Layout
from ddms._runtime import Runtime
from ddms_kernels.block import Lattice, Triple

_BLOCKS_PER_THREAD = 4
_FEWEST_POINTS = 2**15  # Below this, a block costs more in Python than it saves.
_MOST_POINTS = 2**21
_MOST_WITH_HALO = 2**27  # An index and a label must fit 31 bits.


@dataclass(frozen=True)
class Plan:
    lattice: Lattice
    rank_of: list[int]  # [block]

    @property
    def halo(self) -> Triple:
        z, y, _ = self.lattice.shape
        return int(z > 1), int(y > 1), 1

    def box_of(self, block: int) -> Box:
        _, rows, columns = self.lattice.count
        place = block // (rows * columns), block // columns % rows, block % columns
        low = [i * n for i, n in zip(place, self.lattice.size, strict=True)]
        return Box.at(low, self.lattice.size).meet(Box((0, 0, 0), self.lattice.shape))

    def blocks_near(self, box: Box) -> Iterator[int]:
        """The blocks that hold part of a box, be it only in their halo."""
        reach = box.grown(self.halo).meet(Box((0, 0, 0), self.lattice.shape))
        spans = map(lambda a, b, n: range(a // n, (b - 1) // n + 1), *reach, self.lattice.size)
        _, rows, columns = self.lattice.count
        return ((z * rows + y) * columns + x for z, y, x in itertools.product(*spans))


def plan_blocks(runtime: Runtime, layout: Layout) -> Plan:
    ranks, blocks = runtime.team.size, runtime.tuning.blocks
    threads = sum(runtime.team.allgather(runtime.threads))
    points = math.prod(layout.shape)
    if blocks is None:
        wanted = min(_BLOCKS_PER_THREAD * threads, points // _FEWEST_POINTS)
        blocks = max(wanted, ranks, -(-points // _MOST_POINTS))
    lattice = cut(layout.shape, blocks)
    return Plan(lattice, _assign(_holders(lattice, layout), ranks))


def cut(shape: Triple, blocks: int) -> Lattice:
    """Halve the blocks' longest side until there are at least so many, or no side is left."""
    size = list(shape)

    def count() -> Triple:
        return triple(-(-n // s) for n, s in zip(shape, size, strict=True))

    def is_too_large() -> bool:
        return (
            math.prod(s + 2 * (n > 1) for n, s in zip(shape, size, strict=True)) >= _MOST_WITH_HALO
        )

    while max(size) > 1 and (math.prod(count()) < blocks or is_too_large()):
        axis = size.index(max(size))
        size[axis] = -(-size[axis] // 2)
    y_shift = (shape[2] - 1).bit_length()
    return Lattice(shape, triple(size), count(), y_shift, y_shift + (shape[1] - 1).bit_length())


def _holders(lattice: Lattice, layout: Layout) -> list[int]:
    """For each block, the rank whose piece holds its centre."""
    centres = []
    for n, size in zip(lattice.shape, lattice.size, strict=True):
        lows = np.arange(0, n, size)
        centres.append((lows + np.minimum(lows + size, n)) // 2)
    holders = np.empty(lattice.count, np.int64)
    for box, rank in zip(layout.boxes, layout.ranks, strict=True):
        holders[tuple(slice(*np.searchsorted(centres[a], box[:, a])) for a in range(3))] = rank
    return list(holders.ravel().tolist())


def _assign(holders: list[int], ranks: int) -> list[int]:
    quota = -(-len(holders) // ranks)
    load = [0] * ranks
    out = list(holders)
    left = []
    for b, h in enumerate(holders):
        if load[h] < quota:
            load[h] += 1
        else:
            left.append(b)
    for b in left:
        r = load.index(min(load))
        out[b] = r
        load[r] += 1
    return out
