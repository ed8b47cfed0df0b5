"""What actors send each other, and how it is packed for the wire."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array

# Contiguous arrays, each with the address of the actor that it is for.
Mail = Iterable[tuple[int, Array]]
# One part of a stage, usually for one block. It is called once at the start and again whenever
# mail arrives, on one thread at a time, with the bytes of each array that it was sent.
Actor = Callable[[list[Array]], Mail]
# Gives an actor another turn. A parcel of a few bytes would pass for a brief turn: see `Mailroom`.
GO_ON = np.empty(0, np.uint8)

_WORD = 8
_LABEL = np.dtype([("address", np.int64), ("round", np.int64), ("length", np.int64)])


class Parcel(NamedTuple):
    address: int
    round: int  # How many steps, each waiting for the last, led to it.
    content: Array  # Bytes.


def as_bytes(array: Array) -> Array:
    return np.frombuffer(array, np.uint8)


def joined(contents: list[Array], dtype: Any) -> Array:
    """The records of several parcels as one array, which the receiver may overwrite."""
    if not contents:
        return np.empty(0, dtype)
    return (contents[0] if len(contents) == 1 else np.concatenate(contents)).view(dtype)


def sorted_out(records: Array, addresses: Array) -> Mail:
    """One parcel for each address, with its records in their order."""
    if not len(records):
        return
    order = addresses.argsort(kind="stable")
    records, addresses = records.take(order, axis=0), addresses.take(order)
    cuts = ((addresses[1:] != addresses[:-1]).nonzero()[0] + 1).tolist()
    for start, stop in zip([0, *cuts], [*cuts, len(order)], strict=True):
        yield int(addresses[start]), records[start:stop]


def padded(content: Array) -> list[Array]:
    """Bytes, and what fills their last word."""
    return [content, np.zeros(-len(content) % _WORD, np.uint8)]


def pack(parcels: list[Parcel]) -> Array:
    """One message: the number of parcels, their labels, and their contents at whole words."""
    labels = np.array([(p.address, p.round, len(p.content)) for p in parcels], _LABEL)
    parts = [as_bytes(np.array([len(parcels)], np.int64)), as_bytes(labels)]
    for parcel in parcels:
        parts += padded(parcel.content)
    return np.concatenate(parts)


def unpack(message: Array) -> Iterator[Parcel]:
    start = _WORD + int(message[:_WORD].view(np.int64)[0]) * _LABEL.itemsize
    for address, round_, length in message[_WORD:start].view(_LABEL).tolist():
        yield Parcel(address, round_, message[start : start + length])
        start += length + -length % _WORD
