"""Bytes between two ranks, of any length, without ever blocking."""

from collections import defaultdict, deque
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

# MPI counts in 32 bits. A fragment of exactly this length means that another follows.
FRAGMENT_BYTES = 2**30
_ALARM = 2  # The tags 0 and 1 are for mail.


class Wire:
    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self._mpi, self._comm, self._status = MPI, comm, MPI.Status()
        self._sending: deque[tuple[Any, Array]] = deque()
        self._receiving: deque[tuple[Any, int, Array]] = deque()
        self._fragments: dict[int, list[Array]] = defaultdict(list)
        self._tag = 0
        self.in_flight = 0  # Fragments sent less fragments received: means something once summed.

    def next_stage(self) -> None:
        """A rank can be one stage ahead of another, never two. Two tags keep their mail apart."""
        self._tag = 1 - self._tag

    def raise_alarm(self) -> None:
        """Tell every rank, even one that is far from its next vote, that this one has failed."""
        for rank in range(self._comm.Get_size()):
            self._send(rank, np.empty(0, np.uint8), _ALARM)

    def is_alarmed(self) -> bool:
        return bool(self._comm.Iprobe(self._mpi.ANY_SOURCE, _ALARM))

    def send(self, rank: int, message: Array) -> None:
        for start in range(0, len(message) + 1, FRAGMENT_BYTES):
            self._send(rank, message[start : start + FRAGMENT_BYTES], self._tag)

    def _send(self, rank: int, fragment: Array, tag: int) -> None:
        self._sending.append((self._comm.Isend([fragment, self._mpi.BYTE], rank, tag), fragment))
        self.in_flight += 1

    def receive(self, any_stage: bool = False) -> list[Array]:
        """The messages that have arrived whole since the last call."""
        while self._sending and self._sending[0][0].Test():
            self._sending.popleft()
        tag = self._mpi.ANY_TAG if any_stage else self._tag
        while self._comm.Iprobe(self._mpi.ANY_SOURCE, tag, self._status):
            source = self._status.Get_source()
            fragment = np.empty(self._status.Get_count(self._mpi.BYTE), np.uint8)
            request = self._comm.Irecv([fragment, self._mpi.BYTE], source, self._status.Get_tag())
            self._receiving.append((request, source, fragment))
        messages = []
        while self._receiving and self._receiving[0][0].Test():
            _, source, fragment = self._receiving.popleft()
            self.in_flight -= 1
            self._fragments[source].append(fragment)
            if len(fragment) < FRAGMENT_BYTES:
                parts = self._fragments.pop(source)
                messages.append(np.concatenate(parts) if len(parts) > 1 else fragment)
        return messages

    def close(self) -> None:
        """Call once everything sent has been received."""
        self._mpi.Request.Waitall([request for request, _ in self._sending])
        self._sending.clear()
