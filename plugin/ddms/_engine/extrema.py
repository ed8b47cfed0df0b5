"""Stage 3, between blocks: D0, and the top dimension, which is D0 of the way up.

Each block sends the arcs of its open part to the owners of their nodes, where the pairing corrects
itself (see ddms_kernels.pairing.arcs). The saddles that it takes are then struck out.
"""

import functools

import numpy as np

from ddms._engine.block import Block, Blocks
from ddms._engine.collector import PairCollector
from ddms._parallel.mail import Mail
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.arcs import Forest, insert_arcs
from ddms_kernels.pairing.cell_table import HEAD, messages_of
from ddms_kernels.pairing.complex import DOWN, NONE, UP, Task, dimension_of, may_be_essential
from ddms_kernels.pairing.pairs import pairs_of


def pair_extrema(runtime: Runtime, task: Task, blocks: Blocks, collector: PairCollector) -> None:
    mergers = {number: _Merger(block) for number, block in blocks.mine.items()}
    runtime.exchange(mergers, blocks.rank_of)
    saddles = runtime.map(lambda merger: merger.finish(task, collector), mergers.values())
    if task.middle or any(may_be_essential(task, d) for d in (1, 2, 3)):
        _strike_out(runtime, blocks, dict(zip(mergers, saddles, strict=True)))


class _Merger:
    def __init__(self, block: Block) -> None:
        self._block, self._has_started = block, False
        self._saddle = self._older = np.empty(0, np.int32)

    def __call__(self, parcels: list[Array]) -> Mail:
        table = self._block.table
        messages = table.read(parcels)
        if not self._has_started:
            self._has_started = True
            messages = np.concatenate([self._own_arcs(DOWN), self._own_arcs(UP), messages])
        self._saddle, self._older = (table.extended(a, NONE) for a in (self._saddle, self._older))
        forest = Forest(self._block.number, table.cells, table.owners, self._saddle, self._older)
        return table.post(messages[: insert_arcs(forest, messages)])

    def _own_arcs(self, way: int) -> Array:
        """The arcs of the block's open part, as messages to itself, in the order of their sweep."""
        arcs = self._block.part.cells["arcs"][:, way]
        saddles = np.flatnonzero(arcs[:, 0] != NONE)[:: -1 if way == UP else 1]
        one, other = arcs[saddles].T
        return messages_of(
            self._block.number, saddles, one, np.where(other == NONE, saddles, other)
        )

    def finish(self, task: Task, collector: PairCollector) -> Array:
        """Collect the pairs of the block's own nodes. Returns their saddles."""
        block, cells = self._block, self._block.table.cells
        nodes = block.own_cells(0, *[task.dimension] * task.up)
        saddles = self._saddle[nodes]
        nodes, saddles = nodes[saddles != NONE], saddles[saddles != NONE]
        cells["taken"][nodes], is_down = True, dimension_of(cells["name"][nodes]) == 0
        births, deaths = np.where(is_down, nodes, saddles), np.where(is_down, saddles, nodes)
        collector.add(pairs_of(cells, births, deaths))
        return saddles


def _strike_out(runtime: Runtime, blocks: Blocks, paired: dict[int, Array]) -> None:
    """Mark the paired saddles as taken, in the blocks that own them.

    Other blocks need not know: at worst they carry such a row to its owner, which drops it.
    """

    def strike(block: Block, parcels: list[Array]) -> Mail:
        table, found = block.table, paired.pop(block.number, np.empty(0, np.int32))
        told = table.read(parcels)[HEAD :: HEAD + 1]
        table.cells["taken"][np.concatenate([found, told])] = True
        foreign = found[table.owners[found] != block.number]
        return table.post(messages_of(table.owners[foreign], foreign))

    runtime.exchange(
        {n: functools.partial(strike, block) for n, block in blocks.mine.items()}, blocks.rank_of
    )
