"""Stage 3, between blocks: D0, and the top dimension, which is D0 of the way up.

Each block sends the arcs of its open part to the owners of their nodes, where the pairing corrects
itself (see ddms_kernels.pairing.arcs). The saddles that it takes are then struck out.
"""

import functools

import numpy as np

from ddms._engine.block import Block, Blocks
from ddms._engine.harvest import Harvest
from ddms._parallel.mail import Mail
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.arcs import Forest, insert_arcs
from ddms_kernels.pairing.complex import DOWN, NONE, UP, Task, dimension_of, may_be_essential
from ddms_kernels.pairing.known import HEAD, letters_of
from ddms_kernels.pairing.pairs import pairs_of


def pair_extrema(runtime: Runtime, task: Task, blocks: Blocks, harvest: Harvest) -> None:
    mergers = {number: _Merger(block) for number, block in blocks.mine.items()}
    runtime.exchange(mergers, blocks.rank_of)
    saddles = runtime.map(lambda merger: merger.finish(task, harvest), mergers.values())
    if task.middle or any(may_be_essential(task, d) for d in (1, 2, 3)):
        _strike_out(runtime, blocks, dict(zip(mergers, saddles, strict=True)))


class _Merger:
    def __init__(self, block: Block) -> None:
        self._block, self._has_started = block, False
        self._saddle = self._older = np.empty(0, np.int32)

    def __call__(self, parcels: list[Array]) -> Mail:
        known = self._block.known
        letters = known.read(parcels)
        if not self._has_started:
            self._has_started = True
            letters = np.concatenate([self._own_arcs(DOWN), self._own_arcs(UP), letters])
        self._saddle, self._older = (known.extended(a, NONE) for a in (self._saddle, self._older))
        forest = Forest(self._block.number, known.cells, known.owners, self._saddle, self._older)
        return known.post(letters[: insert_arcs(forest, letters)])

    def _own_arcs(self, way: int) -> Array:
        """In the order of their sweep."""
        arcs = self._block.part.cells["arcs"][:, way]
        saddles = np.flatnonzero(arcs[:, 0] != NONE)[:: -1 if way == UP else 1]
        one, other = arcs[saddles].T
        return letters_of(self._block.number, saddles, one, np.where(other == NONE, saddles, other))

    def finish(self, task: Task, harvest: Harvest) -> Array:
        """Harvest the pairs of the block's own nodes. Returns their saddles."""
        block, cells = self._block, self._block.known.cells
        nodes = block.own_cells(0, *[task.dimension] * task.up)
        saddles = self._saddle[nodes]
        nodes, saddles = nodes[saddles != NONE], saddles[saddles != NONE]
        cells["taken"][nodes], is_down = True, dimension_of(cells["name"][nodes]) == 0
        births, deaths = np.where(is_down, nodes, saddles), np.where(is_down, saddles, nodes)
        harvest.add(pairs_of(cells, births, deaths))
        return saddles


def _strike_out(runtime: Runtime, blocks: Blocks, paired: dict[int, Array]) -> None:
    """At their owners. A block that keeps another's struck row only carries it there in vain."""

    def strike(block: Block, parcels: list[Array]) -> Mail:
        known, found = block.known, paired.pop(block.number, np.empty(0, np.int32))
        told = known.read(parcels)[HEAD :: HEAD + 1]
        known.cells["taken"][np.concatenate([found, told])] = True
        foreign = found[known.owners[found] != block.number]
        return known.post(letters_of(known.owners[foreign], foreign))

    runtime.exchange(
        {n: functools.partial(strike, block) for n, block in blocks.mine.items()}, blocks.rank_of
    )
