"""The gluing of blocks between ranks, for the rare field on which tokens travel too much.

Each group of consecutive blocks becomes one block, on the rank of the group's first. At least two
blocks always remain.
"""

import functools
from collections import defaultdict

import numpy as np

from ddms._engine.block import Blocks, blocks_of
from ddms._engine.collector import PairCollector
from ddms._engine.tiles import settle_union
from ddms._parallel.mail import Mail, as_bytes
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.complex import CELL, NONE, Complex, Task
from ddms_kernels.scratch import Scratch

_MOST_IN_A_GROUP = 4


def regroup(runtime: Runtime, task: Task, blocks: Blocks, collector: PairCollector) -> Blocks:
    """Collective. Glue the blocks in groups, seal each union, and return the new blocks.

    The extrema must be paired already, since the arcs are dropped. Pairs that become final go to
    the collector.
    """
    size = min(_MOST_IN_A_GROUP, -(-len(blocks.rank_of) // 2))
    rank_of, arrived = blocks.rank_of[::size], defaultdict[int, list[Complex]](list)

    def send(number: int, _: list[Array]) -> Mail:
        part = blocks.mine[number].part
        part.cells["arcs"] = NONE
        yield number // size, _packed(part)

    def receive(group: int, parcels: list[Array]) -> Mail:
        for parcel in parcels:
            arrived[group].append(_unpacked(parcel))
        return ()

    groups = [group for group, rank in enumerate(rank_of) if rank == runtime.team.rank]
    senders = {~number: functools.partial(send, number) for number in blocks.mine}
    runtime.exchange(senders | {g: functools.partial(receive, g) for g in groups}, rank_of)
    settle = functools.partial(settle_union, runtime, task, collector)
    parts = runtime.map(lambda parts: settle(Scratch(), parts), arrived.values())
    return blocks_of(dict(zip(arrived, parts, strict=True)), blocks.of_tile // size, rank_of)


def _packed(part: Complex) -> Array:
    """Return a complex as one array of bytes: `first`, `cells`, `starts` and `rows` in turn."""
    starts = part.starts[: part.first[3] - part.first[2] + 1]
    return np.concatenate([*map(as_bytes, (part.first, part.cells, starts, part.rows))])


def _unpacked(parcel: Array) -> Complex:
    """Return the complex that `_packed` made into these bytes, as views of them."""
    first = np.frombuffer(parcel, np.int64, count=5)
    sizes = first.nbytes, first[4] * CELL.itemsize, (first[3] - first[2] + 1) * first.itemsize
    _, cells, starts, rows = np.split(parcel, np.cumsum(sizes))
    return Complex(cells.view(CELL), first, starts.view(np.int64), rows.view(np.int32))
