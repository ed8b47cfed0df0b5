"""The two passes over the tiles, and between them the tree of unions, within ranks and across.

Between ranks, open parts are glued in pairs. So no rank ever holds more than the borders of two
groups of blocks.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ddms._engine.domain import Tiles
from ddms._engine.regions.flooded_tile import FloodedTile
from ddms._engine.unions import Unions, unions_of
from ddms._engine.visiting import visit_tiles
from ddms._pairs.table import Table, length
from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.memory import release_memory
from ddms._parallel.post import Courier, all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.regions.flooding import Spills, answers_from, flood
from ddms_kernels.regions.gluing import glue_graphs
from ddms_kernels.regions.graph import OUTCOME, Answers, Graph
from ddms_kernels.scratch import Scratch

_MOST_REMEMBERED = 2**24  # A rank with fewer points keeps their nodes for the second pass.
_LARGE_UNION, _BYTES_WHILE_GLUING = 2**18, 128  # In nodes, and for each node.


class GraphTiles(Tiles, Protocol):
    """Tiles that can give their graphs, as regions need."""

    @property
    def points(self) -> int:
        """The number of points, on all ranks together."""

    def tiles_of(self, ids: Array) -> Array:
        """For each point, one tile that has it."""

    def load(self, scratch: Scratch, tile: int, data: Any, markers: Array) -> Any:
        """A tile's keys, values and markers, in any form. A marker is a row of (id, label)."""

    def graph_of(self, scratch: Scratch, loaded: Any) -> tuple[Graph, Array]:
        """A tile's graph, and the node of each of its points."""


class _Union(NamedTuple):
    spills: Spills  # Its targets are for the open nodes of its parts, laid end to end.
    parts: list[tuple["_Origin", int]]  # Each with its number of open nodes.


class _Block(NamedTuple):
    """What another block has sent."""

    number: int


_Origin = int | _Union | _Block  # A number is a tile's.
_Part = tuple[Graph, _Origin]


def flood_tiles(
    runtime: Runtime,
    land: GraphTiles,
    minima: Table,
    visit: Callable[[FloodedTile], Mail],
    courier: Courier,
) -> None:
    """Collective. `Landscape.flood` says what this does."""
    remembered: dict[int, tuple[Array, Spills]] = {}
    unions: dict[int, Unions[_Part]] = unions_of(runtime, land)

    def load(scratch: Scratch, tile: int, data: Any) -> Any:
        return land.load(scratch, tile, data, markers.get(tile, np.empty((0, 2), np.int64)))

    def flood_tile(scratch: Scratch, loaded: Any) -> tuple[Array, Spills, Graph]:
        graph, node_of = land.graph_of(scratch, loaded)
        return node_of, *flood(scratch, graph)

    def go_up(scratch: Scratch, tile: int, data: Any) -> None:
        node_of, spills, part = flood_tile(scratch, load(scratch, tile, data))
        if land.points <= _MOST_REMEMBERED * runtime.team.size:
            remembered[tile] = node_of.copy(), spills
        unions[int(land.block_of[tile])].add(tile, (part, tile), functools.partial(_glued, scratch))

    def come_down(scratch: Scratch, tile: int, data: Any) -> Mail:
        loaded = load(scratch, tile, data)
        flooded = remembered.pop(tile) if tile in remembered else flood_tile(scratch, loaded)
        node_of, spills = flooded[:2]
        return visit(FloodedTile(tile, loaded, node_of, answers_from(spills, answers.pop(tile))))

    with runtime.stage("basins"):
        markers = _markers_by_tile(runtime, land, minima)
        visit_tiles(runtime, land, go_up)
        parts = {block: each.root for block, each in unions.items() if each.root is not None}
        unions.clear()
        answers = _answers_by_tile(
            runtime, land.rank_of, _glue_blocks(runtime, land.rank_of, parts)
        )
        release_memory(sum(len(each.rows) for each in answers.values()) * _BYTES_WHILE_GLUING)
    with runtime.stage("regions"):
        visit_tiles(runtime, land, come_down, courier)


def _markers_by_tile(runtime: Runtime, land: GraphTiles, minima: Table) -> dict[int, Array]:
    team, ids = runtime.team, minima["birth_vertex"]
    first = 1 + team.offsets(length(minima))[team.rank]
    tiles = land.tiles_of(ids).astype(np.min_scalar_type(len(land.block_of)))  # Sorts faster.
    markers = np.column_stack([ids, np.arange(first, first + len(ids), dtype=np.int64)])
    arrived = all_to_all_objects(
        runtime,
        ((land.rank_of[land.block_of[t]], (t, rows)) for t, rows in sorted_out(markers, tiles)),
    )
    arrived.sort(key=lambda item: item[0])
    return {
        tile: np.concatenate([rows for _, rows in items])
        for tile, items in itertools.groupby(arrived, lambda item: item[0])
    }


def _glued(scratch: Scratch, parts: list[_Part]) -> _Part:
    sizes = [(origin, len(graph.nodes)) for graph, origin in parts]
    graphs = [graph for graph, _ in parts]
    parts.clear()
    union, numbers = glue_graphs(graphs)
    freed = len(numbers) * _BYTES_WHILE_GLUING
    release_memory(freed)
    # A thread's buffers would stay as large as the largest union.
    spills, part = flood(scratch if len(numbers) < _LARGE_UNION else Scratch(), union)
    del union
    release_memory(freed)
    return part, _Union(spills._replace(targets=spills.targets.take(numbers)), sizes)


def _glue_blocks(
    runtime: Runtime, rank_of: list[int], parts: dict[int, _Part]
) -> dict[int, _Origin]:
    """In each round, every second block that is left sends its open part to the one before.

    Returns for each of this rank's blocks where the last open part that it held came from.
    """
    origins: dict[int, _Origin] = {}
    for step in (1 << n for n in range((len(rank_of) - 1).bit_length())):
        leaving = {block: parts.pop(block) for block in list(parts) if block & step}
        origins |= {block: origin for block, (_, origin) in leaving.items()}
        mail = [(rank_of[block - step], (block, graph)) for block, (graph, _) in leaving.items()]
        for block, graph in all_to_all_objects(runtime, mail):
            both = [*filter(None, [parts.pop(block - step, None)]), (graph, _Block(block))]
            parts[block - step] = _glued(Scratch(), both)
    return origins | {block: origin for block, (_, origin) in parts.items()}


def _answers_by_tile(
    runtime: Runtime, rank_of: list[int], origins: dict[int, _Origin]
) -> dict[int, Answers]:
    """For the open nodes of each tile. Block 0 holds the whole domain, where nothing is open."""
    nothing, found = Answers(np.empty(0, OUTCOME), np.empty(0, np.int32)), {}
    arrived = [(0, nothing)] if 0 in origins else []
    for _ in range((len(rank_of) - 1).bit_length() + 1):
        pending, mail = [(origins.pop(block), answers) for block, answers in arrived], []
        while pending:
            origin, answers = pending.pop()
            if isinstance(origin, _Union):
                pending += _divided(origin, answers)
            elif isinstance(origin, _Block):
                mail.append((rank_of[origin.number], (origin.number, answers)))
            else:
                found[origin] = answers
            runtime.pause()
        arrived = all_to_all_objects(runtime, mail)
    return found


def _divided(union: _Union, answers: Answers) -> list[tuple[_Origin, Answers]]:
    """Each part gets only the outcomes that it needs."""
    outcomes, rows = answers_from(union.spills, answers)
    shares = []
    for origin, count in union.parts:
        own, rows, is_used = rows[:count], rows[count:], np.zeros(len(outcomes), np.bool_)
        is_used[own] = True
        numbers = np.cumsum(is_used, dtype=np.int32) - 1
        used = taken_records(outcomes, np.flatnonzero(is_used))
        shares.append((origin, Answers(used, numbers.take(own))))
    union.parts.clear()
    return shares
