"""The order in which a block's tiles are glued: a tree of ever larger unions of neighbours."""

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
    def __init__(self, tiles: Array, places: Array, threads: int) -> None:
        """`places` is [axis, tile]. A union has up to eight parts, since each step pays again for
        all that is still open; but two near the root, where wide steps would leave threads idle.
        """
        self.root: _Part | None = None
        self._leaf_of = dict(zip(tiles.tolist(), range(len(tiles)), strict=True))
        self._levels: list[tuple[list[int], list[int], dict[int, list[_Part]]]] = []
        self._lock = threading.Lock()
        places = places - places.min(axis=1, keepdims=True)
        while (count := places.shape[1]) > 1:
            for halvings, axis in enumerate(np.argsort(-places.max(axis=1))):
                if halvings == 0 or count >> halvings + 1 >= threads:
                    places[axis] >>= 1
            shape = tuple(places.max(axis=1) + 1)
            numbers = np.ravel_multi_index(tuple(places), shape)
            unions, parents, sizes = np.unique(numbers, return_inverse=True, return_counts=True)
            self._levels.append((parents.tolist(), sizes.tolist(), defaultdict(list)))
            places = np.array(np.unravel_index(unions, shape))

    def add(self, tile: int, part: _Part, settle: Callable[[list[_Part]], _Part]) -> None:
        """On any thread. Whoever brings a union's last part settles it, and carries it on."""
        node = self._leaf_of[tile]
        for parents, sizes, waiting in self._levels:
            node = parents[node]
            with self._lock:
                waiting[node].append(part)
                if len(waiting[node]) < sizes[node]:
                    return
                parts = waiting.pop(node)
            part = settle(parts) if len(parts) > 1 else part
        self.root = part


def unions_of(runtime: Runtime, tiles: Tiles) -> dict[int, Unions[Any]]:
    """For each block of this rank that has tiles."""
    mine = [block for block, rank in enumerate(tiles.rank_of) if rank == runtime.team.rank]
    return {
        block: Unions(members, tiles.places(members), runtime.threads)
        for block in mine
        if len(members := np.flatnonzero(tiles.block_of == block))
    }
