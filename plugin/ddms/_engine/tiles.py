"""Stage 2: each tile is read once, settled and forgotten, and its open part glued to the others.

What is left of a block is one open part, of the size of its border with the other blocks.
"""

import functools
import itertools

import numpy as np

from ddms._engine.harvest import Harvest, Vertex
from ddms._engine.planning import Plan
from ddms._engine.supply import Supply
from ddms._engine.unions import Unions
from ddms._grid.box import Box
from ddms._grid.field import Patch
from ddms._grid.keys import KeyFormat
from ddms._grid.layout import Layout
from ddms._parallel.mail import Mail
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.complex import Complex, Task
from ddms_kernels.pairing.gluing import glue
from ddms_kernels.pairing.sealing import seal
from ddms_kernels.pairing.sweeps import sweep
from ddms_kernels.scratch import Scratch
from ddms_kernels.tile.geometry import Tile, own_shape, vertex_id
from ddms_kernels.tile.keys import survey
from ddms_kernels.tile.morse import morse_complex
from ddms_kernels.tile.tables import Tables

_GO_ON = np.empty(0, np.uint8)


def settle_tiles(
    runtime: Runtime,
    layout: Layout,
    plan: Plan,
    key: KeyFormat,
    tables: Tables,
    task: Task,
    harvest: Harvest,
) -> dict[int, Complex]:
    """The open part of each block of this rank. The final pairs go to the harvest."""

    def work(worker: _Worker, address: int, _: list[Array]) -> Mail:
        if (taken := supply.take()) is not None:
            tile, patches, receipts = taken
            part = worker.settle_tile(plan.tiling.geometry(tile, tables.star), patches)
            unions[int(plan.block_of[tile])].add(tile, part, worker.settle_union)
            runtime.advance(next(done) / total)
            yield from receipts
            if supply.tiles:
                yield address, _GO_ON

    supply = Supply(runtime.team, layout, plan, lambda: [(to, _GO_ON) for to in workers])
    unions, done, total = _unions(runtime, plan), itertools.count(1), len(supply.tiles)
    workers = {
        ~n: functools.partial(
            work, _Worker(runtime, key, tables, task, harvest, layout.is_dual), ~n
        )
        for n in range(min(runtime.threads, total))
    }
    runtime.exchange(supply.actors() | workers, [*range(runtime.team.size)] * 2, is_urgent=True)
    workers.clear()  # They refer to themselves, and their buffers are large.
    return {block: each.root for block, each in unions.items() if each.root is not None}


def _unions(runtime: Runtime, plan: Plan) -> dict[int, Unions]:
    mine = [block for block, rank in enumerate(plan.rank_of) if rank == runtime.team.rank]
    return {
        block: Unions(tiles, np.array(np.unravel_index(tiles, plan.tiling.counts)), runtime.threads)
        for block in mine
        if len(tiles := np.flatnonzero(plan.block_of == block))
    }


def settle_union(
    runtime: Runtime, task: Task, harvest: Harvest, scratch: Scratch, parts: list[Complex]
) -> Complex:
    union = glue(parts)
    runtime.pause()
    pairs, part = seal(scratch, task, union, sweep(scratch, task, union), runtime.pause)
    harvest.add(pairs)
    return part


class _Worker:
    def __init__(
        self,
        runtime: Runtime,
        key: KeyFormat,
        tables: Tables,
        task: Task,
        harvest: Harvest,
        is_dual: bool,
    ) -> None:
        self._tables, self._scratch, self._is_dual = tables, Scratch(), is_dual
        self._pause, self._key, self._task, self._harvest = runtime.pause, key, task, harvest
        self.settle_union = functools.partial(settle_union, runtime, task, harvest, self._scratch)

    def settle_tile(self, tile: Tile, patches: list[Patch]) -> Complex:
        scratch, task, pause, pad = self._scratch, self._task, self._pause, -int(tile.steps[0])
        padded, values = self._key.load(scratch, Box.at(tile.low, tile.shape), patches, pad)
        self._survey(tile, padded[pad:], values, patches)
        patches.clear()
        ceiling = self._key.ceiling
        if self._is_dual:  # Missing points then come first, and count like any other.
            padded, ceiling = np.invert(padded, out=padded), self._key.encoding.missing
        keyed = padded, values, ceiling
        complex_, pairing = morse_complex(scratch, self._tables, task, tile, *keyed, pause)
        pairs, part = seal(scratch, task, complex_, pairing, pause)
        self._harvest.add(pairs)
        return part

    def _survey(self, tile: Tile, keys: Array, values: Array, patches: list[Patch]) -> None:
        own = own_shape(tile)
        index, missing = survey(keys, tile.shape, own, self._key.ceiling, self._is_dual)
        summit = None
        if index >= 0:
            summit = Vertex(int(keys[index]), int(vertex_id(tile, index)), int(values[index]))
        lowest = keys[: len(values)].argmin()
        bottom = Vertex(int(keys[lowest]), 0, int(values[lowest]))
        self._harvest.note_tile(summit, bottom, missing, patches)
