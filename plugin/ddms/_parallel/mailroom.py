"""The scheduler of one rank's actors, which also holds the mail that is bound for other ranks.

The threads of the pool take ready actors from a queue. An actor runs on one thread at a time, so
kernels need no atomics. Mail for an actor of this rank goes straight to its inbox. A *brief* turn
is one with so little mail that it is spent mostly in Python.
"""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from ddms._parallel.mail import Actor, Parcel, as_bytes
from ddms._parallel.report import StageReport

# A turn with less mail than this is brief.
_BRIEF_BYTES = 8192


class Mailroom:
    """The inboxes of this rank's actors, the queue of ready actors, and the outgoing parcels.

    `actors` maps addresses to actors, all of which are ready at the start. `patience` is the send
    threshold: see `Tuning`. The *caller* is the thread that called `Runtime.exchange`.
    """

    def __init__(self, actors: Mapping[int, Actor], report: StageReport, patience: float) -> None:
        self._actors, self._report, self._patience = actors, report, patience
        lock = threading.RLock()
        self._for_workers, self._for_caller = threading.Condition(lock), threading.Condition(lock)
        self._inboxes: dict[int, list[Parcel]] = {address: [] for address in actors}
        self._ready = deque(actors)
        self._engaged = set(actors)  # The addresses of the actors that are ready or running.
        self._outgoing: list[Parcel] = []
        # [address] -> the CPU seconds of its turns so far
        self._work: dict[int, float] = defaultdict(float)
        # The address of the actor whose brief turn is running, if there is one.
        self._brief_turn: int | None = None
        self._closed = False

    @property
    def is_busy(self) -> bool:
        """Return whether any actor of this rank is ready or running."""
        return bool(self._engaged)

    def work(self) -> None:
        """Run actors on a pool thread until the room is closed. An actor that raises closes it."""
        try:
            while self.step(wait=True):
                pass
        finally:
            self.close()

    def step(self, wait: bool = False) -> bool:
        """Run a ready actor on its mail. Return False if none is ready or the room is closed.

        With `wait`, block until an actor may run or the room is closed.
        """
        with self._for_workers:
            while wait and not self._has_turn() and not self._closed:
                self._for_workers.wait()
            if self._closed or not self._ready:
                return False
            address, parcels = self._next_turn()
            if self._is_brief(address, parcels):
                self._brief_turn = address
            if self._has_turn():
                self._for_workers.notify()
        began = time.thread_time()
        round_ = 1 + max((parcel.round for parcel in parcels), default=0)
        mail = self._actors[address]([parcel.content for parcel in parcels])
        sent = [Parcel(to, round_, as_bytes(content)) for to, content in mail]
        self._end_turn(address, round_, time.thread_time() - began, sent)
        return True

    def deliver(self, parcels: Iterable[Parcel]) -> None:
        """Put parcels from other ranks into their inboxes, and wake a thread of the pool."""
        with self._for_workers:
            self._sort(parcels)
            self._for_workers.notify()

    def collect(self) -> tuple[list[Parcel], bool]:
        """Take out the parcels that are due to leave this rank, and return (parcels, `is_busy`)."""
        with self._for_caller:
            if not self._should_send():
                return [], self.is_busy
            parcels, self._outgoing = self._outgoing, []
            return parcels, self.is_busy

    def wait(self, seconds: float) -> None:
        """Sleep for up to `seconds`, or until mail is due, the work runs out or the room closes."""
        with self._for_caller:
            if self.is_busy and not self._closed and not self._should_send():
                self._for_caller.wait(seconds)

    def close(self) -> None:
        """Let no further turn start, and wake every thread that is waiting."""
        with self._for_workers:
            self._closed = True
            self._for_workers.notify_all()
            self._for_caller.notify()

    def _should_send(self) -> bool:
        """Return whether the outgoing parcels have reached the send threshold.

        The threshold falls with the number of actors that still have work, so batches are large
        early in a stage and leave promptly near its end.
        """
        if not self._outgoing:
            return False
        return not self.is_busy or len(self._outgoing) >= self._patience * len(self._engaged)

    def _is_brief(self, address: int, parcels: list[Parcel]) -> bool:
        """Return whether the actor's turn on these parcels is expected to be brief.

        An actor's first turn is not, and nor is a turn with only empty parcels, since those say
        nothing of the work to come.
        """
        return address in self._work and 0 < sum(len(p.content) for p in parcels) < _BRIEF_BYTES

    def _has_turn(self) -> bool:
        """Return whether an actor is ready, and may start now.

        A brief turn waits for a running brief turn to end, since both are mostly Python and would
        only compete for the GIL.
        """
        if not self._ready or self._brief_turn is None:
            return bool(self._ready)
        return not self._is_brief(self._ready[0], self._inboxes[self._ready[0]])

    def _next_turn(self) -> tuple[int, list[Parcel]]:
        """Take the next ready actor off the queue, and return (its address, its parcels)."""
        address = self._ready.popleft()
        parcels, self._inboxes[address] = self._inboxes[address], []
        return address, parcels

    def _end_turn(self, address: int, round_: int, seconds: float, sent: list[Parcel]) -> None:
        """Record a finished turn, route its mail, and queue the actor again if it has new mail."""
        with self._for_caller:
            if self._brief_turn == address:
                self._brief_turn = None
            self._work[address] += seconds
            volume = sum(len(parcel.content) for parcel in sent if parcel.address != address)
            self._report.add_step(round_, seconds, self._work[address], volume)
            self._sort(sent)
            if self._inboxes[address]:
                self._ready.append(address)
            else:
                self._engaged.remove(address)
            if not self.is_busy or self._should_send():
                self._for_caller.notify()

    def _sort(self, parcels: Iterable[Parcel]) -> None:
        """Put each parcel into its inbox, or with the outgoing ones. The lock must be held."""
        for parcel in parcels:
            if parcel.address not in self._inboxes:
                self._outgoing.append(parcel)
                continue
            self._inboxes[parcel.address].append(parcel)
            if parcel.address not in self._engaged:
                self._engaged.add(parcel.address)
                self._ready.append(parcel.address)
