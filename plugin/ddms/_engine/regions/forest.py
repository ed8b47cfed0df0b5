"""The distributed computation of the minimum spanning forest rooted at the kept minima.

That forest is a watershed cut, and its trees are the regions. Two passes over the tiles compute it.
The first sends each tile's open part up the tree of unions, and the outcomes of its open nodes come
back down. The second hands each flooded tile to the analysis.
"""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ddms._engine.domain import Tiles
from ddms._engine.regions.flooded_tile import FloodedTile
from ddms._engine.regions.union_tree import Reply, UnionTree
from ddms._engine.visiting import visit_tiles
from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.post import Courier, all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, joined_records
from ddms_kernels.regions.flooding import Flooded, Spills, answers_from, flood
from ddms_kernels.regions.flows import flows_in, steps_of_paths
from ddms_kernels.regions.graph import JOIN, TileGraph
from ddms_kernels.scratch import Scratch

# With at most this number of points per rank, the first pass keeps each tile's result, and the
# second need not flood the tile again.
_MOST_REMEMBERED = 2**24
_NO_ROWS = np.empty((0, 2), np.int64)


class GraphTiles(Tiles, Protocol):
    """Tiles that can give their graphs, which is all that the flood asks of a domain."""

    @property
    def points(self) -> int:
        """The number of points, on all ranks together."""

    def tiles_of(self, ids: Array) -> Array:
        """Collective. Return, for each of these point ids, one tile that has the point."""

    def tiles_around(self, ids: Array) -> tuple[Array, Array]:
        """Collective. Return (rows, tiles): the tiles that together see all a point's neighbours.

        `tiles[i]` is one of those for the point `ids[rows[i]]`.
        """

    def load(self, scratch: Scratch, tile: int, data: Any) -> Any:
        """Return the tile as a `LoadedTile`. `data` is what the tile stream gave for it."""

    def graph_of(self, scratch: Scratch, loaded: Any) -> TileGraph:
        """Return a loaded tile's graph, in which no node is a marker yet."""

    def lower_neighbours(self, loaded: Any, points: Array) -> Array:
        """Return NEIGHBOUR records for the points at these indices of a loaded tile."""


class Flood:
    """A flood between its two passes. Making one is collective, and runs the first pass.

    `minima` has this rank's share of the ids of the kept minima. The ranks' shares, one after
    another, get the labels from 1. With `keeps_joins`, `joins` has the JOIN records that this rank
    has met. With `sources`, the second pass also traces the path from each of these points to its
    minimum. A row of `sources` is a point's id and any number, which the point's tile then gets.
    """

    def __init__(
        self,
        runtime: Runtime,
        domain: GraphTiles,
        minima: Array,
        keeps_joins: bool = False,
        sources: Array | None = None,
    ) -> None:
        self._runtime, self._domain, team = runtime, domain, runtime.team
        self._remembered: dict[int, tuple[Array, Spills]] = {}
        self._remembers = sources is None and domain.points <= _MOST_REMEMBERED * team.size
        with runtime.stage("basins"):
            first = 1 + team.offsets(len(minima))[team.rank]
            labels = np.arange(first, first + len(minima), dtype=np.int64)
            markers = np.column_stack([minima, labels])
            self._markers = by_tile(runtime, domain, markers, domain.tiles_of(minima))
            self._sources = None
            if sources is not None:
                self._sources = by_tile(runtime, domain, sources, domain.tiles_of(sources[:, 0]))
            tree = UnionTree(runtime, domain, keeps_joins)

            def first_pass(scratch: Scratch, tile: int, data: Any) -> None:
                graph, flooded, loads = self._flood(scratch, tile, domain.load(scratch, tile, data))
                if self._remembers:
                    self._remembered[tile] = graph.node_of.copy(), flooded.spills
                tree.add(scratch, tile, flooded, loads)

            visit_tiles(runtime, domain, first_pass)
            self._replies = tree.replies()
            self.joins = joined_records([np.empty(0, JOIN), *tree.joins])

    def visit(self, visit: Callable[[FloodedTile], Mail], courier: Courier) -> None:
        """Collective. Run the second pass, which calls `visit` on each tile, on any thread.

        The courier carries the calls that `visit` makes to other ranks, and is closed afterwards.
        """

        def second_pass(scratch: Scratch, tile: int, data: Any) -> Mail:
            loaded = self._domain.load(scratch, tile, data)
            return visit(self._answered(scratch, tile, loaded, self._replies.pop(tile)))

        with self._runtime.stage("regions"), contextlib.closing(courier):
            visit_tiles(self._runtime, self._domain, second_pass, courier)

    def _flood(
        self, scratch: Scratch, tile: int, loaded: Any
    ) -> tuple[TileGraph, Flooded, Array | None]:
        """Return a tile's graph, its flood, and the number of sources that drain to each node."""
        found, markers = self._domain.graph_of(scratch, loaded), self._markers.get(tile, _NO_ROWS)
        nodes, loads = found.graph.nodes, None
        nodes["label"][found.node_of[loaded.indices_of(markers[:, 0])]] = markers[:, 1]
        if self._sources is not None:
            sources = loaded.indices_of(self._sources.get(tile, _NO_ROWS)[:, 0])
            loads = np.bincount(found.node_of[sources], minlength=len(nodes)).astype(np.int64)
        return found, flood(scratch, found.graph, loads is not None), loads

    def _answered(self, scratch: Scratch, tile: int, loaded: Any, reply: Reply) -> FloodedTile:
        """Return a tile with the outcomes of its nodes, and with its part of the traced paths."""
        sources, steps = (self._sources or {}).get(tile, _NO_ROWS), _NO_ROWS
        if self._remembers:
            node_of, spills = self._remembered.pop(tile)
        else:
            graph, flooded, loads = self._flood(scratch, tile, loaded)
            node_of, spills = graph.node_of, flooded.spills
            if flooded.forest and loads is not None:
                flows, starts = flows_in(flooded.forest, loads, reply.flows), sources[:, 0]
                steps = steps_of_paths(graph, flows, loaded.indices_of(starts), loaded.indices_of)
        markers = loaded.indices_of(self._markers.get(tile, _NO_ROWS)[:, 0])
        answers = answers_from(spills, reply.answers)
        return FloodedTile(tile, loaded, node_of, answers, markers, sources, steps)


def by_tile(runtime: Runtime, domain: GraphTiles, rows: Array, tiles: Array) -> dict[int, Array]:
    """Collective. Send each row to the rank of its tile, and return those that came, by tile."""
    tiles = tiles.astype(np.min_scalar_type(len(domain.block_of)))  # A narrow type sorts faster.
    arrived = all_to_all_objects(
        runtime,
        ((domain.rank_of[domain.block_of[t]], (t, own)) for t, own in sorted_out(rows, tiles)),
    )
    arrived.sort(key=lambda item: item[0])
    return {
        tile: np.concatenate([own for _, own in items])
        for tile, items in itertools.groupby(arrived, lambda item: item[0])
    }
