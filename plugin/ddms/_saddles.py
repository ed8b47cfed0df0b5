"""Stage 4: D1 of a 3D grid, from the edges and triangles that the extrema left unpaired.

Each triangle's token carries its boundary from block to block (see ddms_kernels.propagation).
This side owns the buffers, and enlarges one whenever the kernel finds it full.
"""

import numpy as np

from ddms._blocks import Plan
from ddms._gradient import Gradient, filtration_order
from ddms._mail import Mail, joined, sorted_out
from ddms._pairs import Pairs
from ddms._runtime import Runtime
from ddms_kernels import propagation, tokens
from ddms_kernels.arrays import Array
from ddms_kernels.block import Block
from ddms_kernels.boundary import new_boundary
from ddms_kernels.directory import directory_of
from ddms_kernels.propagation import Desk, Pivots
from ddms_kernels.simplex import SIMPLEX
from ddms_kernels.tables import Walls

_FIRST_ROOM = 512

# Where critical edges are dense, as in noise, resting boundaries are added to others again and
# again, and tidying them is cheap: it makes the work grow linearly. Where they are sparse, it
# would sweep large walls for nothing.
_TIDYING_STEPS = 1024
_DENSE = 1 / 16


def pair_saddles(
    runtime: Runtime,
    plan: Plan,
    gradients: dict[int, Gradient],
    walls: Walls,
    edges: dict[int, Array],
    triangles: dict[int, Array],
) -> list[Pairs]:
    actors = {
        n: _Propagator(gradient.block, walls, edges[n], triangles[n], runtime.tuning.anticipation)
        for n, gradient in gradients.items()
    }
    runtime.exchange(actors, plan.rank_of)
    return list(runtime.map(_Propagator.finish, actors).values())


class _Propagator:
    def __init__(
        self, block: Block, walls: Walls, edges: Array, triangles: Array, anticipation: int
    ) -> None:
        self._block, self._walls, self._edges, self._triangles = block, walls, edges, triangles
        self._anticipation = anticipation
        self._stored, self._boundary = 0, new_boundary(_FIRST_ROOM)
        self._started = False

    def __call__(self, parcels: list[Array]) -> Mail:
        if not self._started:
            self._started = True
            yield from self._propagate(self._start())
        if parcels:
            yield from self._propagate(joined(parcels, SIMPLEX))

    def _propagate(self, inbox: Array) -> Mail:
        desk = self._new_desk(inbox)
        while full := propagation.propagate(self._block, self._pivots, desk, self._boundary):
            desk = self._enlarge(desk, full)
        self._stored, sent = desk.tally["stored"][0], desk.tally["sent"][0]
        return sorted_out(desk.outbox[:sent], desk.owners[:sent])

    def _start(self) -> Array:
        """Set up the pivots. Returns the block's own tokens, the earliest first."""
        edges, vertices = self._edges, len(self._block.masks)
        self._pivots = Pivots(
            self._walls,
            directory_of(edges, vertices),
            resting=np.full(len(edges), propagation.VACANT),
            store=np.empty(_FIRST_ROOM + 8 * len(edges), SIMPLEX),
            tidying=_TIDYING_STEPS if len(edges) > _DENSE * vertices else 0,
        )
        first = np.empty(len(self._triangles) * tokens.FIRST_SIZE, SIMPLEX)
        order = filtration_order(self._block, self._triangles)
        tokens.issue(self._block, self._walls, self._triangles.take(order), first)
        return first

    def _new_desk(self, inbox: Array) -> Desk:
        room = _FIRST_ROOM + len(inbox)
        tally = np.zeros(1, propagation.TALLY)
        tally["stored"], tally["displaced"] = self._stored, propagation.VACANT
        outbox, owners = np.empty(room, SIMPLEX), np.empty(room, np.int32)
        return Desk(inbox, outbox, owners, tally, self._anticipation)

    def _enlarge(self, desk: Desk, full: int) -> Desk:
        stored, sent = desk.tally["stored"][0], desk.tally["sent"][0]
        if full == propagation.BOUNDARY_FULL:
            self._boundary = new_boundary(2 * len(self._boundary.own))
        elif full == propagation.STORE_FULL:
            self._pivots = self._pivots._replace(store=_doubled(self._pivots.store, stored))
        else:
            outbox, owners = _doubled(desk.outbox, sent), _doubled(desk.owners, sent)
            return desk._replace(outbox=outbox, owners=owners)
        return desk

    def finish(self) -> Pairs:
        """The whole grid has no hole, so a token rests at every edge."""
        store, resting = self._pivots.store, self._pivots.resting
        del self._pivots, self._boundary
        return Pairs(1, store.take(resting + tokens.HEAD), store.take(resting))


def _doubled(buffer: Array, used: int) -> Array:
    larger = np.empty(2 * len(buffer), buffer.dtype)
    larger[:used].view(np.uint8)[:] = buffer[:used].view(np.uint8)
    return larger
