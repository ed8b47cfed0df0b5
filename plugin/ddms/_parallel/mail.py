"""The mail that actors send each other, and its packing into messages between ranks.

An *actor* is a function that does one part of a stage, and has an integer *address*. A *parcel* is
one array on its way to an address. A *message* is a batch of parcels for one rank. An actor that
gets no mail from other ranks may have a negative address.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array

# Mail is a series of pairs: the address of an actor, and a contiguous array for that actor.
Mail = Iterable[tuple[int, Array]]
# An actor does one part of a stage, usually for one block. It is called once at the start and again
# whenever mail arrives, on one thread at a time. It gets the bytes of each array that it was sent,
# and returns the mail that it sends.
Actor = Callable[[list[Array]], Mail]
# Sending this empty array to an actor gives it another turn. A parcel of a few bytes would make
# that turn count as brief: see `mailroom`.
GO_ON = np.empty(0, np.uint8)

_WORD = 8
_HEADER = np.dtype([("address", np.int64), ("round", np.int64), ("length", np.int64)])


class Parcel(NamedTuple):
    address: int
    round: int  # The round of the turn that sent the parcel: see `report`.
    content: Array  # The bytes of the array, as uint8.


def as_bytes(array: Array) -> Array:
    """Return a flat uint8 view of a contiguous array."""
    return np.frombuffer(array, np.uint8)


def joined(contents: list[Array], dtype: Any) -> Array:
    """Return the records in several parcels as one array, which the receiver may overwrite."""
    if not contents:
        return np.empty(0, dtype)
    return (contents[0] if len(contents) == 1 else np.concatenate(contents)).view(dtype)


def sorted_out(records: Array, addresses: Array) -> Mail:
    """Group records by their addresses, and yield (address, its records in their given order)."""
    if not len(records):
        return
    order = addresses.argsort(kind="stable")
    records, addresses = records.take(order, axis=0), addresses.take(order)
    cuts = ((addresses[1:] != addresses[:-1]).nonzero()[0] + 1).tolist()
    for start, stop in zip([0, *cuts], [*cuts, len(order)], strict=True):
        yield int(addresses[start]), records[start:stop]


def padded(content: Array) -> list[Array]:
    """Return a list of the bytes and of the zeros that pad them to a multiple of 8 bytes."""
    return [content, np.zeros(-len(content) % _WORD, np.uint8)]


def pack(parcels: list[Parcel]) -> Array:
    """Return one message of bytes: the number of parcels, their headers, and their contents.

    Each content starts at a multiple of 8 bytes.
    """
    headers = np.array([(p.address, p.round, len(p.content)) for p in parcels], _HEADER)
    parts = [as_bytes(np.array([len(parcels)], np.int64)), as_bytes(headers)]
    for parcel in parcels:
        parts += padded(parcel.content)
    return np.concatenate(parts)


def unpack(message: Array) -> Iterator[Parcel]:
    """Yield the parcels of a message that `pack` made. Their contents are views of the message."""
    start = _WORD + int(message[:_WORD].view(np.int64)[0]) * _HEADER.itemsize
    for address, round_, length in message[_WORD:start].view(_HEADER).tolist():
        yield Parcel(address, round_, message[start : start + length])
        start += length + -length % _WORD
