"""Runs stages: actors on a pool of threads, and MPI on the calling thread.

The calling thread is the paper's communication thread. It sends and receives while the pool
computes, so MPI is only ever called from one thread. With one thread it does both in turn.
"""

import contextlib
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from ddms._parallel import mail
from ddms._parallel.mail import Actor, Parcel
from ddms._parallel.mailroom import Mailroom
from ddms._parallel.memory import has_room_for_a_thread
from ddms._parallel.report import StageReport
from ddms._parallel.team import Team, give_way
from ddms_kernels.scratch import Scratch

_T = TypeVar("_T")
_R = TypeVar("_R")

# Told the stage and a rough share of the whole that is done. It may raise to stop all ranks.
Progress = Callable[[str, float], None]

# Each with the part of the progress bar that it fills.
STAGES = {
    "order": (0.0, 0.02),
    "gradient": (0.02, 0.85),
    "extrema": (0.85, 0.87),
    "saddles": (0.87, 0.9),
    "diagram": (0.9, 0.95),
    "cycles": (0.95, 0.95),
    "basins": (0.0, 0.5),
    "regions": (0.5, 0.95),
    "output": (0.95, 1.0),
}
_PROGRESS_SECONDS = 0.1
_POLL_SECONDS = 0.0005


@dataclass(frozen=True)
class Tuning:
    """Choices that change the speed and never the pairs. See docs/architecture.md."""

    blocks: int | None = None  # Over all ranks. By default, one on each.
    tile_side: int | None = None  # In cells. By default, from the field and the threads.
    anticipation: int | None = None  # Steps that a token may take ahead of its turn. None: all.
    patience: float = 0.25  # Send at so many parcels per busy block. Infinity ends the overlap.


class _Stopped(Exception):
    """Ends the turn of a pool thread whose stage has failed."""


def _raise_if_failed(workers: Sequence[Future[Any]]) -> None:
    """Raise the error of a worker that has ended with one. Does not wait for the others."""
    for worker in filter(Future.done, workers):
        worker.result()


class Runtime:
    def __init__(self, team: Team, threads: int, tuning: Tuning, progress: Progress | None) -> None:
        self.team, self.threads, self.tuning = team, threads, tuning
        self.reports: dict[str, StageReport] = {}
        self.progress, self._last_progress = progress, 0.0
        self._pool: ThreadPoolExecutor | None = None
        # For each thread, kept from one pass over the tiles to the next.
        self.scratches: dict[int, Scratch] = defaultdict(Scratch)
        self._caller = threading.get_ident()
        self._stage, self._share = next(iter(STAGES)), 0.0
        self._is_stopping = False
        self._part = 0.0, 1.0  # The start and the length of the progress bar that stages fill.

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage, self._share, self._last_progress = name, 0.0, 0.0
        report = self.reports.setdefault(name, StageReport())
        began = time.perf_counter()
        self.pause()
        yield
        report.seconds += time.perf_counter() - began

    @contextlib.contextmanager
    def part_of_the_work(self, first: int, of: int, count: int = 1) -> Iterator[None]:
        """Meanwhile the stages fill only so many of these equal parts of the progress bar."""
        start, size = whole = self._part
        self._part = start + size * first / of, size * count / of
        try:
            yield
        finally:
            self._part = whole

    def advance(self, share: float) -> None:
        """Say, on any thread, how much of the stage is done."""
        self._share = max(self._share, share)

    def pause(self) -> None:
        """Call several times a second in any long task. It raises if the request is to stop."""
        if threading.get_ident() != self._caller:
            if self._is_stopping:
                raise _Stopped
            return
        self.team.check()
        if self.progress and time.monotonic() - self._last_progress >= _PROGRESS_SECONDS:
            self._last_progress = time.monotonic()
            start, end = STAGES[self._stage]
            share = start + self._share * (end - start)
            self.progress(self._stage, self._part[0] + self._part[1] * share)

    def map(self, function: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        """Apply a function to each item on the pool, without waiting for other ranks."""
        results: list[Any] = list(items)
        numbers = iter(range(len(results)))

        def work() -> float:
            began = time.thread_time()
            for number in numbers:
                self.pause()
                results[number] = function(results[number])
            return time.thread_time() - began

        with self._pool_working(work, len(results)) as workers:
            while wait(workers, _PROGRESS_SECONDS, FIRST_EXCEPTION).not_done:
                _raise_if_failed(workers)
                self.pause()
            seconds = [worker.result() for worker in workers] or [work()]
        self.reports[self._stage].work += sum(seconds)
        return results

    def exchange(
        self, actors: Mapping[int, Actor], rank_of: Sequence[int], is_urgent: bool = False
    ) -> None:
        """Run this rank's actors until no rank has any work or mail left.

        Urgent mail never waits for more to fill its message.
        """
        patience = 0 if is_urgent else self.tuning.patience
        room = Mailroom(actors, self.reports[self._stage], patience)
        with self._pool_working(room.work, len(actors), room.close) as workers:
            self._attend(room, rank_of, workers, overlaps=math.isfinite(patience))
        _raise_if_failed(workers)

    @contextlib.contextmanager
    def _pool_working(
        self, work: Callable[[], _R], tasks: int, release: Callable[[], None] = lambda: None
    ) -> Iterator[list[Future[_R]]]:
        """Run `work` on a thread for each task, and yield their futures. No work outlives this.

        There are no futures if the calling thread is to do it all. `release` is called at the end,
        however that comes, and must wake any thread that is waiting.
        """
        count = min(self.threads, tasks)
        count, workers = count if count > 1 else 0, list[Future[_R]]()
        try:
            for _ in range(count):
                workers.append(self._submit(work))
            yield workers
        finally:
            self._is_stopping = True
            release()
            if len(workers) < count:  # The pool may have queued work for which it gave no future.
                self.close()
            elif workers:
                wait(workers)
            self._is_stopping = False

    def _submit(self, work: Callable[[], _R]) -> Future[_R]:
        self._pool = self._pool or ThreadPoolExecutor(self.threads, "ddms")
        if has_room_for_a_thread():
            with contextlib.suppress(RuntimeError):  # The system has refused a new thread.
                return self._pool.submit(work)
        raise OSError(
            f"cannot start {self.threads} threads: this process has reached its limit of memory or "
            "of threads. Use fewer threads, or raise the limit"
        )

    def _attend(
        self, room: Mailroom, rank_of: Sequence[int], workers: list[Future[None]], overlaps: bool
    ) -> None:
        team, idle_since = self.team, time.monotonic()
        while True:
            if room.is_busy:
                if workers:
                    room.wait(_POLL_SECONDS if team.wire else _PROGRESS_SECONDS)
                else:
                    room.step()
                idle_since = time.monotonic()
            elif team.wire:
                give_way(idle_since)
            _raise_if_failed(workers)
            self.pause()
            if (overlaps or not room.is_busy) and team.all_done(self._talk(room, team, rank_of)):
                return

    def _talk(self, room: Mailroom, team: Team, rank_of: Sequence[int]) -> bool:
        """Send what is due and take in what has come. Returns whether this rank is active."""
        parcels, is_busy = room.collect()
        if team.wire is None:
            return is_busy
        by_rank: dict[int, list[Parcel]] = defaultdict(list)
        for parcel in parcels:
            by_rank[rank_of[parcel.address]].append(parcel)
        for rank, batch in by_rank.items():
            message = mail.pack(batch)
            team.wire.send(rank, message)
            self.reports[self._stage].rank_bytes += len(message)
        before = team.wire.in_flight
        for message in team.wire.receive():
            room.deliver(mail.unpack(message))
        return is_busy or bool(parcels) or team.wire.in_flight != before
