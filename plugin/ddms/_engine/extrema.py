"""The stage "extrema": the pairs of dimension 0 and of the highest dimension, between blocks.

Both are merges of components: of minima on the way down, and of top cells on the way up. Those
cells are the *nodes*, and an *arc* is a saddle with the two nodes that it connects. Each block
sends the arcs of its open part to the owners of their nodes, where the pairing corrects itself (see
ddms_kernels.pairing.arcs). The saddles that end up paired are then struck out.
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
    """Collective. Pair extrema with saddles between blocks, and add the pairs to the collector.

    The paired nodes are marked as taken, and so are the saddles if a later stage needs to know.
    """
    mergers = {number: _Merger(block) for number, block in blocks.mine.items()}
    runtime.exchange(mergers, blocks.rank_of)
    saddles = runtime.map(lambda merger: merger.finish(task, collector), mergers.values())
    if task.middle or any(may_be_essential(task, d) for d in (1, 2, 3)):
        _strike_out(runtime, blocks, dict(zip(mergers, saddles, strict=True)))


class _Merger:
    """The actor that keeps the arcs of one block's nodes, and passes other arcs on."""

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
        """Return the open part's arcs of one way, DOWN or UP, as messages to the block itself.

        They come in the order of their sweep. If an arc has only one node, on a shared facet, its
        saddle stands in for the other.
        """
        arcs = self._block.part.cells["arcs"][:, way]
        saddles = np.flatnonzero(arcs[:, 0] != NONE)[:: -1 if way == UP else 1]
        one, other = arcs[saddles].T
        return messages_of(
            self._block.number, saddles, one, np.where(other == NONE, saddles, other)
        )

    def finish(self, task: Task, collector: PairCollector) -> Array:
        """Collect the pairs of the block's own nodes. Return their saddles' rows in its table."""
        block, cells = self._block, self._block.table.cells
        nodes = block.own_cells(0, *[task.dimension] * task.up)
        saddles = self._saddle[nodes]
        nodes, saddles = nodes[saddles != NONE], saddles[saddles != NONE]
        cells["taken"][nodes], is_down = True, dimension_of(cells["name"][nodes]) == 0
        births, deaths = np.where(is_down, nodes, saddles), np.where(is_down, saddles, nodes)
        collector.add(pairs_of(cells, births, deaths))
        return saddles


def _strike_out(runtime: Runtime, blocks: Blocks, paired: dict[int, Array]) -> None:
    """Collective. Mark the paired saddles as taken, in the blocks that own them.

    `paired` has the saddles that each block found, and is emptied. Other blocks need not be told:
    at worst a token carries such a row to its owner, which drops it.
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
