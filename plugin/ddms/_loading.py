"""Stage 1, the vertex order: fill each block and its halo with keys, from the ranks that own them.

Ghost layers play no part, so pieces may come with any number of them, or none.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddms._blocks import Plan
from ddms._box import Box, triple
from ddms._keys import CHUNK_POINTS, KeyFormat
from ddms._layout import Layout
from ddms._mail import Actor, Mail, as_bytes
from ddms._runtime import Runtime
from ddms_kernels.arrays import Array

_BOX_BYTES = 48  # A parcel is a box, as six int64, followed by its keys.


class Loaded(NamedTuple):
    box: Box  # With the halo, which at the grid's border lies outside.
    words: Array  # The same memory as `keys`, rounded up to whole int64.
    keys: Array  # [z, y, x]
    masks: Array  # Room for the gradient.


def load_blocks(runtime: Runtime, layout: Layout, plan: Plan, key: KeyFormat) -> dict[int, Loaded]:
    def my_chunks(block: int) -> Iterator[Box]:
        wanted = plan.box_of(block).grown(plan.halo)
        return (chunk for box in layout.mine for chunk in box.meet(wanted).chunks(CHUNK_POINTS))

    def encode(chunk: Box) -> Array:
        return key.encode(layout.field, chunk.within(layout.field.box))

    def send(block: int, _: list[Array]) -> Mail:
        for chunk in my_chunks(block):
            yield (
                block,
                np.concatenate([as_bytes(np.array(chunk, np.int64)), as_bytes(encode(chunk))]),
            )

    def fill(block: int, parcels: list[Array]) -> Mail:
        box, keys = loaded[block].box, loaded[block].keys
        for chunk in chunks_to_copy.pop(block, ()):
            keys[chunk.within(box)] = encode(chunk)
        for parcel in parcels:
            chunk = Box(*map(triple, parcel[:_BOX_BYTES].view(np.int64).reshape(2, 3)))
            keys[chunk.within(box)] = parcel[_BOX_BYTES:].view(key.dtype).reshape(chunk.shape)
        return ()

    mine = [block for block, rank in enumerate(plan.rank_of) if rank == runtime.team.rank]
    # Allocated here, since glibc cannot be made to give back all that a pool thread allocated.
    loaded = {block: _allocate(plan.box_of(block).grown(plan.halo), key) for block in mine}
    chunks_to_copy = {block: my_chunks(block) for block in mine}
    foreign = {block for box in layout.mine for block in plan.blocks_near(box)}.difference(mine)
    # Senders get no mail, so their addresses only need to differ from those of the blocks.
    actors: dict[int, Actor] = {~block: functools.partial(send, block) for block in sorted(foreign)}
    actors |= {block: functools.partial(fill, block) for block in mine}
    runtime.exchange(actors, plan.rank_of)
    return loaded


def _allocate(box: Box, key: KeyFormat) -> Loaded:
    words = np.empty(-(-box.volume * key.dtype.itemsize // 8), np.int64)
    keys = words.view(key.dtype)[: box.volume].reshape(box.shape)
    return Loaded(box, words, keys, np.empty(box.volume, np.int16))
