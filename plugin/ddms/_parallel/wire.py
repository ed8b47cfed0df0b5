"""Non-blocking point-to-point messages between ranks, of any number of bytes.

A long message travels as its length, and then in *fragments*, which are received straight into
their part of the message's buffer. So MPI never counts beyond 32 bits, and a rank that has no
memory for a message can still take it off the wire, which its sender needs in order to stop.
"""

from collections import deque
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

FRAGMENT_BYTES = 2**22
# Discarded fragments are received into this buffer, which costs no memory until it is written.
_SINK = np.empty(FRAGMENT_BYTES, np.uint8)
# A fragment of this size, unless it continues a message, holds the length of the next message.
_LENGTH_BYTES = 8
_ALARM = 2  # This tag announces a failure. The tags 0 and 1 are for mail.


class Wire:
    """One rank's end of its connections to all other ranks of a communicator."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self._mpi, self._comm, self._status = MPI, comm, MPI.Status()
        self._sending: deque[tuple[Any, Array]] = deque()
        # Each entry has a request, the message that it writes into, and whether it completes that
        # message.
        self._receiving: deque[tuple[Any, Array, bool]] = deque()
        # [rank whose message is partly received] -> (the message, the bytes requested so far)
        self._unfinished: dict[int, tuple[Array, int]] = {}
        self._tag = 0
        # The fragments sent minus those received. Only the sum over all ranks has a meaning.
        self.in_flight = 0

    def next_stage(self) -> None:
        """Switch to the other tag for mail, at the end of an exchange.

        A rank can be one exchange ahead of another but never two, so two tags keep their mail
        apart.
        """
        self._tag = 1 - self._tag

    def raise_alarm(self) -> None:
        """Tell every rank, even one that is far from its next vote, that this one has failed."""
        for rank in range(self._comm.Get_size()):
            self._send(rank, np.empty(0, np.uint8), _ALARM)

    def is_alarmed(self) -> bool:
        """Return whether any rank's `raise_alarm` has reached this one."""
        return bool(self._comm.Iprobe(self._mpi.ANY_SOURCE, _ALARM))

    def send(self, rank: int, message: Array) -> None:
        """Start sending an array of bytes, which must not change until it has been received."""
        if len(message) > FRAGMENT_BYTES or len(message) == _LENGTH_BYTES:
            self._send(rank, np.array([len(message)], np.int64).view(np.uint8), self._tag)
        for start in range(0, max(len(message), 1), FRAGMENT_BYTES):
            self._send(rank, message[start : start + FRAGMENT_BYTES], self._tag)

    def _send(self, rank: int, fragment: Array, tag: int) -> None:
        self._sending.append((self._comm.Isend([fragment, self._mpi.BYTE], rank, tag), fragment))
        self.in_flight += 1

    def receive(self) -> list[Array]:
        """Return the messages, as arrays of bytes, that have been completed since the last call."""
        self._forget_sent()
        while self._comm.Iprobe(self._mpi.ANY_SOURCE, self._tag, self._status):
            self._start_receiving(self._status.Get_source(), self._status.Get_count(self._mpi.BYTE))
        return self._finish_receiving()

    def discard(self) -> None:
        """After a failure, receive and drop what has arrived, of any tag, with no new buffer."""
        self._forget_sent()
        self._unfinished.clear()
        self._finish_receiving()
        while self._comm.Iprobe(self._mpi.ANY_SOURCE, self._mpi.ANY_TAG, self._status):
            self._receive_now(_SINK, self._status.Get_source(), self._status.Get_tag())

    def _forget_sent(self) -> None:
        """Release the buffers of the oldest sends, as far as these have completed."""
        while self._sending and self._sending[0][0].Test():
            self._sending.popleft()

    def _start_receiving(self, source: int, count: int) -> None:
        """Start receiving the next `count` bytes of a rank: a length, a fragment or a message."""
        if source in self._unfinished:
            message, start = self._unfinished.pop(source)
        elif count == _LENGTH_BYTES:
            self._receive_now(length := np.empty(1, np.int64), source, self._tag)
            self._unfinished[source] = np.empty(length.item(), np.uint8), 0
            return
        else:
            message, start = np.empty(count, np.uint8), 0
        stop = start + count
        request = self._comm.Irecv([message[start:stop], self._mpi.BYTE], source, self._tag)
        self._receiving.append((request, message, stop == len(message)))
        if stop < len(message):
            self._unfinished[source] = message, stop

    def _finish_receiving(self) -> list[Array]:
        """Retire the oldest receives that are complete, and return the messages that they end."""
        messages = []
        while self._receiving and self._receiving[0][0].Test():
            _, message, is_last = self._receiving.popleft()
            self.in_flight -= 1
            if is_last:
                messages.append(message)
        return messages

    def _receive_now(self, room: Array, source: int, tag: int) -> None:
        """Receive into `room`, with a blocking call, the fragment that a probe has found.

        The fragment must be short, or else its sender must be polling.
        """
        self._comm.Recv([room, self._mpi.BYTE], source, tag)
        self.in_flight -= 1

    def close(self) -> None:
        """Complete all sends. Call this only once everything that was sent has been received."""
        self._mpi.Request.Waitall([request for request, _ in self._sending])
        self._sending.clear()
