"""The stage "saddles": the pairs of dimension 1 in 3D (the paper's D1), between blocks.

This is a distributed reduction of the boundary matrix of the edges and 2-cells that the stage
"extrema" left unpaired. Each 2-cell's *token* carries its column from block to block (see
ddms_kernels.pairing.tokens). This module owns the kernel's buffers, and enlarges one whenever the
kernel finds it full.
"""

import math

import numpy as np

from ddms._engine.block import Block, Blocks
from ddms._engine.collector import PairCollector
from ddms._engine.regrouping import regroup
from ddms._parallel.mail import Mail
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing import tokens
from ddms_kernels.pairing.cell_table import HEAD
from ddms_kernels.pairing.column import new_column
from ddms_kernels.pairing.complex import NONE, Task
from ddms_kernels.pairing.pairs import pairs_of
from ddms_kernels.scratch import Scratch

# A block gives up once the entries that it has received outnumber those of its own columns by the
# factor times the square root of the number of blocks, plus the allowance. On 8 blocks, that ratio
# is 1.3 for noise, 8 for clipped noise, and hundreds for a winding valley.
_MAIL_FACTOR, _MAIL_ALLOWANCE = 4, 2**18


def pair_saddles(runtime: Runtime, task: Task, blocks: Blocks, collector: PairCollector) -> Blocks:
    """Collective. Pair edges with 2-cells between blocks, and add the pairs to the collector.

    If any block gives up, the blocks are regrouped and the stage starts again. Return the blocks
    that finished it.
    """
    while True:
        may_give_up = len(blocks.rank_of) > 2 and runtime.tuning.anticipation is None
        factor = _MAIL_FACTOR * math.sqrt(len(blocks.rank_of)) if may_give_up else math.inf
        actors = {n: _Propagator(runtime, block, factor) for n, block in blocks.mine.items()}
        runtime.exchange(actors, blocks.rank_of)
        if not any(runtime.team.allgather(any(actor.budget < 0 for actor in actors.values()))):
            runtime.map(lambda actor: actor.finish(collector), actors.values())
            return blocks
        blocks = regroup(runtime, task, blocks, collector)


class _Propagator:
    """The actor that reduces the tokens which reach one block.

    `budget` is the number of entries that it may still receive. Once that is negative, the block
    has given up, and drops all further mail.
    """

    def __init__(self, runtime: Runtime, block: Block, mail_factor: float) -> None:
        self._pause, self._block, self._scratch = runtime.pause, block, Scratch()
        self.budget = mail_factor * (len(block.part.rows) + 1) + _MAIL_ALLOWANCE
        anticipation, edges = runtime.tuning.anticipation, int(block.part.first[2])
        self._anticipation = tokens.UNLIMITED if anticipation is None else anticipation
        self._resting, self._column = np.full(edges, NONE, np.int64), new_column(edges)
        self._tally, self._store = np.zeros(1, tokens.TALLY), np.empty(0, np.int32)
        self._kinds = np.empty(0, np.int8)

    def __call__(self, parcels: list[Array]) -> Mail:
        if self.budget < 0:
            return ()
        table, own = self._block.table, [] if len(self._kinds) else [self._start()]
        inbox = np.concatenate([*own, table.read(parcels)])
        self.budget -= len(inbox) - sum(map(len, own))
        self._kinds = table.extended(self._kinds, tokens.FOREIGN)
        return table.post(self._propagate(inbox))

    def _start(self) -> Array:
        """Mark each cell as own, foreign or struck out, and return the block's own first tokens."""
        block, cells, part = self._block, self._block.table.cells, self._block.part
        self._kinds = np.where(
            block.table.owners == block.number, tokens.OWN, tokens.FOREIGN
        ).astype(np.int8)
        self._kinds[: block.table.count][cells["taken"][: block.table.count]] = tokens.STRUCK
        faces = block.unpaired(2)
        inbox = np.empty((HEAD + 1) * len(faces) + len(part.rows), np.int32)
        return inbox[: tokens.issue(part, faces, inbox)]

    def _propagate(self, inbox: Array) -> Array:
        """Reduce the tokens in the inbox, and return the messages of those that leave the block."""
        table, scratch, tally = self._block.table, self._scratch, self._tally[0]
        foreign = scratch.array("foreign", np.int32, len(table.cells) + 1)
        room = tokens.room_for_a_token(len(table.cells))
        state = self._kinds, self._resting, self._column, foreign, self._anticipation
        block = tokens.BlockState(table.cells, table.owners, *state)
        queue, tally["sent"] = np.empty((len(inbox) // (HEAD + 1), 2), np.int64), 0
        turn = tokens.Turn(inbox, self._store, self._store, queue, self._tally)
        tokens.enqueue(block, turn)
        while tally["queued"]:
            stored, sent = int(tally["stored"]), int(tally["sent"])
            self._store = scratch.array("store", np.int32, stored + room, keep=stored)
            outbox = scratch.array("outbox", np.int32, sent + room, keep=sent)
            tokens.propagate(block, turn := turn._replace(store=self._store, outbox=outbox))
            self._pause()
        return turn.outbox[: tally["sent"]]

    def finish(self, collector: PairCollector) -> None:
        """Collect each resting token's pair with its pivot, and mark those edges as taken.

        The block's own 2-cells are all marked too. A 2-cell whose column became zero in this block
        is collected here as an essential class.
        """
        cells, edges = self._block.table.cells, np.flatnonzero(self._resting != NONE)
        cells["taken"][edges] = cells["taken"][self._block.own_cells(2)] = True
        collector.add(pairs_of(cells, edges, self._store[self._resting[edges] + HEAD]))
        vanished = np.flatnonzero(self._kinds == tokens.VANISHED)
        collector.add(pairs_of(cells, vanished, np.full(len(vanished), NONE, np.int64)))
