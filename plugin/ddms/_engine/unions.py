"""The order in which a block's tiles are glued: a tree of ever larger unions of neighbours.

The leaves are the tiles. The *part* of a tile or a union is what remains open of it, such as a
complex or a graph.
"""

import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from ddms._engine.domain import Tiles
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_Part = TypeVar("_Part")


class Unions(Generic[_Part]):
    """The tree of unions of one block. `root` is the block's part, once all tiles are added."""

    def __init__(self, tiles: Array, positions: Array, threads: int) -> None:
        """Build the tree over these tiles, whose lattice positions are given as [axis, tile].

        A union has up to eight parts, since each round pays again for all that is still open. Near
        the root it has only two, since larger unions would leave threads idle there.
        """
        self.root: _Part | None = None
        self._leaf_of = dict(zip(tiles.tolist(), range(len(tiles)), strict=True))
        # Each round has: [child] -> its union, [union] -> its number of children, and [union] ->
        # the parts that have arrived.
        self._rounds: list[tuple[list[int], list[int], dict[int, list[_Part]]]] = []
        self._lock = threading.Lock()
        positions = positions - positions.min(axis=1, keepdims=True)
        while (count := positions.shape[1]) > 1:
            for halvings, axis in enumerate(np.argsort(-positions.max(axis=1))):
                if halvings == 0 or count >> halvings + 1 >= threads:
                    positions[axis] >>= 1
            shape = tuple(positions.max(axis=1) + 1)
            numbers = np.ravel_multi_index(tuple(positions), shape)
            unions, parents, sizes = np.unique(numbers, return_inverse=True, return_counts=True)
            self._rounds.append((parents.tolist(), sizes.tolist(), defaultdict(list)))
            positions = np.array(np.unravel_index(unions, shape))

    def add(self, tile: int, part: _Part, settle: Callable[[list[_Part]], _Part]) -> None:
        """Add a tile's part, and settle every union that it completes. Any thread may call this.

        `settle` makes a union's part from those of its children. It runs on the thread that brings
        the last of them, which then carries the result up the tree.
        """
        node = self._leaf_of[tile]
        for parents, sizes, waiting in self._rounds:
            node = parents[node]
            with self._lock:
                waiting[node].append(part)
                if len(waiting[node]) < sizes[node]:
                    return
                parts = waiting.pop(node)
            part = settle(parts) if len(parts) > 1 else part
        self.root = part


def unions_of(runtime: Runtime, tiles: Tiles) -> dict[int, Unions[Any]]:
    """Return the tree of unions of each block of this rank that has tiles, by block number."""
    mine = [block for block, rank in enumerate(tiles.rank_of) if rank == runtime.team.rank]
    return {
        block: Unions(members, tiles.positions(members), runtime.threads)
        for block in mine
        if len(members := np.flatnonzero(tiles.block_of == block))
    }
