"""One rank's side of a stage: which actors have mail, and what waits to go to other ranks.

Threads take turns with the actors. An actor runs on one thread at a time, so kernels need no
atomics. Mail for an actor of this rank goes straight to its inbox.
"""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from ddms._parallel.mail import Actor, Parcel, as_bytes
from ddms._parallel.report import StageReport

_BRIEF_BYTES = 8192


class Mailroom:
    def __init__(self, actors: Mapping[int, Actor], report: StageReport, patience: float) -> None:
        self._actors, self._report, self._patience = actors, report, patience
        lock = threading.RLock()
        self._for_workers, self._for_caller = threading.Condition(lock), threading.Condition(lock)
        self._inboxes: dict[int, list[Parcel]] = {address: [] for address in actors}
        self._ready = deque(actors)
        self._engaged = set(actors)  # Ready or running.
        self._outgoing: list[Parcel] = []
        self._work: dict[int, float] = defaultdict(float)
        self._brief_turn: int | None = None
        self._closed = False

    @property
    def is_busy(self) -> bool:
        return bool(self._engaged)

    def work(self) -> None:
        """Run actors on a pool thread until the room is closed. An actor that raises closes it."""
        try:
            while self.step(wait=True):
                pass
        finally:
            self.close()

    def step(self, wait: bool = False) -> bool:
        """Run one actor on its mail, if any is ready."""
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
        with self._for_workers:
            self._sort(parcels)
            self._for_workers.notify()

    def collect(self) -> tuple[list[Parcel], bool]:
        """The parcels that should leave this rank now, and whether it still has work."""
        with self._for_caller:
            if not self._should_send():
                return [], self.is_busy
            parcels, self._outgoing = self._outgoing, []
            return parcels, self.is_busy

    def wait(self, seconds: float) -> None:
        """Sleep until the calling thread is needed."""
        with self._for_caller:
            if self.is_busy and not self._closed and not self._should_send():
                self._for_caller.wait(seconds)

    def close(self) -> None:
        with self._for_workers:
            self._closed = True
            self._for_workers.notify_all()
            self._for_caller.notify()

    def _should_send(self) -> bool:
        """The threshold falls with the work left, so batches are large early and prompt late."""
        if not self._outgoing:
            return False
        return not self.is_busy or len(self._outgoing) >= self._patience * len(self._engaged)

    def _is_brief(self, address: int, parcels: list[Parcel]) -> bool:
        """An empty parcel says nothing of the work to come."""
        return address in self._work and 0 < sum(len(p.content) for p in parcels) < _BRIEF_BYTES

    def _has_turn(self) -> bool:
        """Brief turns are mostly Python. Two at once would only fight over the GIL."""
        if not self._ready or self._brief_turn is None:
            return bool(self._ready)
        return not self._is_brief(self._ready[0], self._inboxes[self._ready[0]])

    def _next_turn(self) -> tuple[int, list[Parcel]]:
        address = self._ready.popleft()
        parcels, self._inboxes[address] = self._inboxes[address], []
        return address, parcels

    def _end_turn(self, address: int, round_: int, seconds: float, sent: list[Parcel]) -> None:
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
        for parcel in parcels:
            if parcel.address not in self._inboxes:
                self._outgoing.append(parcel)
                continue
            self._inboxes[parcel.address].append(parcel)
            if parcel.address not in self._engaged:
                self._engaged.add(parcel.address)
                self._ready.append(parcel.address)
