"""The distributed computation of the minimum spanning forest rooted at the kept minima.

That forest is a watershed cut, and its trees are the regions. Two passes over the tiles compute it.
Between them lies the tree of unions, first within each block and then across blocks. Open parts go
up that tree, and the *answers*, which are the outcomes of their nodes, come back down.

The blocks' open parts are glued two at a time, so no union across ranks holds more than the borders
of two groups of blocks.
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

# With at most this number of points per rank, the first pass keeps each tile's result, and the
# second need not flood the tile again.
_MOST_REMEMBERED = 2**24
# A union of at least `_LARGE_UNION` nodes gets buffers of its own. `_BYTES_WHILE_GLUING` estimates
# the temporary memory for each node.
_LARGE_UNION, _BYTES_WHILE_GLUING = 2**18, 128


class GraphTiles(Tiles, Protocol):
    """Tiles that can give their graphs, which is all that the flood asks of a domain."""

    @property
    def points(self) -> int:
        """The number of points, on all ranks together."""

    def tiles_of(self, ids: Array) -> Array:
        """Collective. Return, for each of these point ids, one tile that has the point."""

    def load(self, scratch: Scratch, tile: int, data: Any, markers: Array) -> Any:
        """Return the tile as a `LoadedTile`. `data` is what the tile stream gave for it.

        `markers` has a row (id, label) for each kept minimum that was assigned to this tile.
        """

    def graph_of(self, scratch: Scratch, loaded: Any) -> tuple[Graph, Array]:
        """Return a loaded tile's graph, with the markers labelled, and each point's node."""


class _Union(NamedTuple):
    """What is kept of a flooded union, so that its answers can be passed down to its parts."""

    spills: Spills  # The targets are indexed by the parts' open nodes, laid end to end.
    parts: list[tuple["_Origin", int]]  # [part] -> its origin, and its number of open nodes


class _Block(NamedTuple):
    """The origin of an open part that the block with this number has sent."""

    number: int


# An *origin* says where an open part came from, and so where its answers must go. An int is a tile.
_Origin = int | _Union | _Block
_Part = tuple[Graph, _Origin]


def flood_tiles(
    runtime: Runtime,
    domain: GraphTiles,
    minima: Table,
    visit: Callable[[FloodedTile], Mail],
    courier: Courier,
) -> None:
    """Collective. Grow a region from each of the minima, and call `visit` on each flooded tile.

    `Landscape.flood` describes the labels. The courier carries the calls that `visit` makes to
    other ranks.
    """
    remembered: dict[int, tuple[Array, Spills]] = {}
    unions: dict[int, Unions[_Part]] = unions_of(runtime, domain)

    def load(scratch: Scratch, tile: int, data: Any) -> Any:
        return domain.load(scratch, tile, data, markers.get(tile, np.empty((0, 2), np.int64)))

    def flood_tile(scratch: Scratch, loaded: Any) -> tuple[Array, Spills, Graph]:
        """Return the node of each point, the tile's spills, and its open part."""
        graph, node_of = domain.graph_of(scratch, loaded)
        return node_of, *flood(scratch, graph)

    def first_pass(scratch: Scratch, tile: int, data: Any) -> None:
        """Flood a tile in the first pass, and add its open part to its block's tree of unions."""
        node_of, spills, part = flood_tile(scratch, load(scratch, tile, data))
        if domain.points <= _MOST_REMEMBERED * runtime.team.size:
            remembered[tile] = node_of.copy(), spills
        unions[int(domain.block_of[tile])].add(
            tile, (part, tile), functools.partial(_glued, scratch)
        )

    def second_pass(scratch: Scratch, tile: int, data: Any) -> Mail:
        """Give a tile its answers in the second pass, and return the mail from its visit."""
        loaded = load(scratch, tile, data)
        flooded = remembered.pop(tile) if tile in remembered else flood_tile(scratch, loaded)
        node_of, spills = flooded[:2]
        return visit(FloodedTile(tile, loaded, node_of, answers_from(spills, answers.pop(tile))))

    with runtime.stage("basins"):
        markers = _markers_by_tile(runtime, domain, minima)
        visit_tiles(runtime, domain, first_pass)
        parts = {block: each.root for block, each in unions.items() if each.root is not None}
        unions.clear()
        answers = _answers_by_tile(
            runtime, domain.rank_of, _glue_blocks(runtime, domain.rank_of, parts)
        )
        release_memory(sum(len(each.rows) for each in answers.values()) * _BYTES_WHILE_GLUING)
    with runtime.stage("regions"):
        visit_tiles(runtime, domain, second_pass, courier)


def _markers_by_tile(runtime: Runtime, domain: GraphTiles, minima: Table) -> dict[int, Array]:
    """Collective. Label the minima from 1, and send each to the rank of one tile that has it.

    Returns rows of (id, label) for each of this rank's tiles that got any.
    """
    team, ids = runtime.team, minima["birth_vertex"]
    first = 1 + team.offsets(length(minima))[team.rank]
    # A narrow type sorts faster.
    tiles = domain.tiles_of(ids).astype(np.min_scalar_type(len(domain.block_of)))
    markers = np.column_stack([ids, np.arange(first, first + len(ids), dtype=np.int64)])
    arrived = all_to_all_objects(
        runtime,
        ((domain.rank_of[domain.block_of[t]], (t, rows)) for t, rows in sorted_out(markers, tiles)),
    )
    arrived.sort(key=lambda item: item[0])
    return {
        tile: np.concatenate([rows for _, rows in items])
        for tile, items in itertools.groupby(arrived, lambda item: item[0])
    }


def _glued(scratch: Scratch, parts: list[_Part]) -> _Part:
    """Glue and flood open parts, and return the union's open part and origin. Empties `parts`."""
    sizes = [(origin, len(graph.nodes)) for graph, origin in parts]
    graphs = [graph for graph, _ in parts]
    parts.clear()
    union, numbers = glue_graphs(graphs)
    freed = len(numbers) * _BYTES_WHILE_GLUING
    release_memory(freed)
    # A large union avoids the thread's buffers, which would stay that large afterwards.
    spills, part = flood(scratch if len(numbers) < _LARGE_UNION else Scratch(), union)
    del union
    release_memory(freed)
    return part, _Union(spills._replace(targets=spills.targets.take(numbers)), sizes)


def _glue_blocks(
    runtime: Runtime, rank_of: list[int], parts: dict[int, _Part]
) -> dict[int, _Origin]:
    """Collective. Glue the open parts of all blocks in a binary tree, whose root is block 0.

    In each round, every second block that is left sends its open part to the one before. Returns,
    for each of this rank's blocks, the origin of the last open part that it held.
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
    """Collective. Return, for each of this rank's tiles, the outcomes of its open nodes.

    The answers go down the tree of unions, with one all-to-all for each round. They start at block
    0, whose last union is the whole domain and so has no open nodes.
    """
    nothing, found = Answers(np.empty(0, OUTCOME), np.empty(0, np.int32)), {}
    arrived = [(0, nothing)] if 0 in origins else []
    for _ in range((len(rank_of) - 1).bit_length() + 1):
        pending, mail = [(origins.pop(block), answers) for block, answers in arrived], []
        while pending:
            origin, answers = pending.pop()
            if isinstance(origin, _Union):
                pending += _answers_by_part(origin, answers)
            elif isinstance(origin, _Block):
                mail.append((rank_of[origin.number], (origin.number, answers)))
            else:
                found[origin] = answers
            runtime.pause()
        arrived = all_to_all_objects(runtime, mail)
    return found


def _answers_by_part(union: _Union, answers: Answers) -> list[tuple[_Origin, Answers]]:
    """Return the origin and the answers of each part of a union, given the union's own answers.

    Each part gets only the outcomes that it needs. `union.parts` is emptied.
    """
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
