"""The tree of unions that a flood's open parts go up, and that their replies come back down.

Tiles are united first within each block, and then across blocks. The blocks' open parts are glued
two at a time, so no union across ranks holds more than the borders of two groups of blocks.
"""

import functools
from typing import NamedTuple

import numpy as np

from ddms._engine.domain import Tiles
from ddms._engine.unions import Unions, unions_of
from ddms._parallel.memory import release_memory
from ddms._parallel.post import all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.regions.flooding import Flooded, Spills, answers_from, flood
from ddms_kernels.regions.flows import Forest, flows_in, open_loads, renumbered
from ddms_kernels.regions.gluing import glue_graphs
from ddms_kernels.regions.graph import OUTCOME, Answers, Graph
from ddms_kernels.scratch import Scratch

# A union of at least `_LARGE_UNION` nodes gets buffers of its own. `_BYTES_WHILE_GLUING` estimates
# the temporary memory for each node.
_LARGE_UNION, _BYTES_WHILE_GLUING = 2**18, 128


class OpenPart(NamedTuple):
    """What a tile or a union sends up the tree."""

    graph: Graph
    loads: Array | None  # [node] -> the units of flow that reach it; None if no paths are traced


class Reply(NamedTuple):
    """What comes back down for an open part."""

    answers: Answers  # These are the outcomes of its nodes.
    flows: Array | None  # [edge] -> the flow that it carries; None if no paths are traced


class _Traced(NamedTuple):
    """What a union keeps to find its flows. The forest numbers the parts' edges end to end."""

    forest: Forest
    loaded: Array  # These are the nodes that have a load.
    loads: Array


class _Union(NamedTuple):
    """What is kept of a flooded union, so that its reply can be passed down to its parts."""

    spills: Spills  # The targets are indexed by the parts' open nodes, laid end to end.
    parts: list[tuple["_Origin", int, int]]  # [part] -> its origin, and its numbers of nodes, edges
    traced: _Traced | None


class _Block(NamedTuple):
    """The origin of an open part that the block with this number has sent."""

    number: int


# An *origin* says where an open part came from, and so where its reply must go. An int is a tile.
_Origin = int | _Union | _Block
_Part = tuple[OpenPart, _Origin]


class UnionTree:
    """This rank's share of the tree. `joins` collects the JOIN records of this rank's floods."""

    def __init__(self, runtime: Runtime, tiles: Tiles, keeps_joins: bool) -> None:
        self._runtime, self._block_of, self._rank_of = runtime, tiles.block_of, tiles.rank_of
        self._unions: dict[int, Unions[_Part]] = unions_of(runtime, tiles)
        self._rounds, self._keeps_joins = (len(tiles.rank_of) - 1).bit_length(), keeps_joins
        self.joins: list[Array] = []

    def add(self, scratch: Scratch, tile: int, flooded: Flooded, loads: Array | None) -> None:
        """Take a flooded tile with the loads of its nodes, on any thread. Overwrites `loads`."""
        part = self._open_part(flooded, loads), tile
        self._unions[int(self._block_of[tile])].add(
            tile, part, functools.partial(self._glued, scratch)
        )

    def replies(self) -> dict[int, Reply]:
        """Collective. Return the reply for each of this rank's tiles, once all have been added."""
        parts = {block: each.root for block, each in self._unions.items() if each.root is not None}
        self._unions.clear()
        replies = self._passed_down(self._glue_blocks(parts))
        nodes = sum(len(each.answers.rows) for each in replies.values())
        release_memory(nodes * _BYTES_WHILE_GLUING)
        return replies

    def _open_part(self, flooded: Flooded, loads: Array | None) -> OpenPart:
        if self._keeps_joins:
            self.joins.append(flooded.joins.copy())
        if loads is not None and flooded.forest:
            count = len(flooded.part.nodes)
            loads = open_loads(flooded.forest, loads, flooded.spills.targets, count)
        return OpenPart(flooded.part, loads)

    def _glued(self, scratch: Scratch, parts: list[_Part]) -> _Part:
        """Glue and flood open parts, and return the union's open part. Empties `parts`."""
        sizes = [(origin, len(part.graph.nodes), len(part.graph.edges)) for part, origin in parts]
        graphs = [part.graph for part, _ in parts]
        given = [part.loads for part, _ in parts if part.loads is not None]
        parts.clear()
        union, numbers, origins = glue_graphs(graphs)
        freed = len(numbers) * _BYTES_WHILE_GLUING
        release_memory(freed)
        # A large union avoids the thread's buffers, which would stay that large afterwards.
        flooded = flood(scratch if len(numbers) < _LARGE_UNION else Scratch(), union, bool(given))
        del union
        release_memory(freed)
        loads = traced = None
        if flooded.forest:
            loads = np.bincount(numbers, np.concatenate(given), flooded.forest.nodes).astype("i8")
            loaded = np.flatnonzero(loads)
            traced = _Traced(renumbered(flooded.forest, origins), loaded, loads[loaded])
        spills = flooded.spills._replace(targets=flooded.spills.targets.take(numbers))
        return self._open_part(flooded, loads), _Union(spills, sizes, traced)

    def _glue_blocks(self, parts: dict[int, _Part]) -> dict[int, _Origin]:
        """Collective. Glue the open parts of all blocks in a binary tree, whose root is block 0.

        In each round, every second block that is left sends its open part to the one before.
        Returns, for each of this rank's blocks, the origin of the last open part that it held.
        """
        origins: dict[int, _Origin] = {}
        for step in (1 << n for n in range(self._rounds)):
            leaving = {block: parts.pop(block) for block in list(parts) if block & step}
            origins |= {block: origin for block, (_, origin) in leaving.items()}
            mail = [(self._rank_of[b - step], (b, part)) for b, (part, _) in leaving.items()]
            for block, part in all_to_all_objects(self._runtime, mail):
                both = [*filter(None, [parts.pop(block - step, None)]), (part, _Block(block))]
                parts[block - step] = self._glued(Scratch(), both)
        return origins | {block: origin for block, (_, origin) in parts.items()}

    def _passed_down(self, origins: dict[int, _Origin]) -> dict[int, Reply]:
        """Collective. Pass the replies down the tree, with one all-to-all for each round.

        They start at block 0, whose last union is the whole domain and so has nothing open.
        """
        nothing = Reply(Answers(np.empty(0, OUTCOME), np.empty(0, np.int32)), None)
        arrived, found = [(0, nothing)] if 0 in origins else [], {}
        for _ in range(self._rounds + 1):
            pending, mail = [(origins.pop(block), reply) for block, reply in arrived], []
            while pending:
                origin, reply = pending.pop()
                if isinstance(origin, _Union):
                    pending += _replies_by_part(origin, reply)
                elif isinstance(origin, _Block):
                    mail.append((self._rank_of[origin.number], (origin.number, reply)))
                else:
                    found[origin] = reply
                self._runtime.pause()
            arrived = all_to_all_objects(self._runtime, mail)
        return found


def _replies_by_part(union: _Union, reply: Reply) -> list[tuple[_Origin, Reply]]:
    """Return the origin and the reply of each part of a union, given the union's own reply.

    Each part gets only the outcomes that it needs. `union.parts` is emptied.
    """
    (outcomes, rows), flows = answers_from(union.spills, reply.answers), None
    if traced := union.traced:
        loads = np.zeros(traced.forest.nodes, np.int64)
        loads[traced.loaded] = traced.loads
        flows = flows_in(traced.forest, loads, reply.flows)
    shares, first_edge = [], 0
    for origin, nodes, edges in union.parts:
        own, rows, is_used = rows[:nodes], rows[nodes:], np.zeros(len(outcomes), np.bool_)
        is_used[own] = True
        numbers = np.cumsum(is_used, dtype=np.int32) - 1
        answers = Answers(taken_records(outcomes, np.flatnonzero(is_used)), numbers.take(own))
        own_flows = None if flows is None else _narrowed(flows[first_edge : first_edge + edges])
        shares.append((origin, Reply(answers, own_flows)))
        first_edge += edges
    union.parts.clear()
    return shares


def _narrowed(flows: Array) -> Array:
    """Return a copy in the smallest type that holds the flows. Most open edges carry none."""
    return flows.astype(np.min_scalar_type(-1 - int(np.abs(flows).max(initial=0))))
