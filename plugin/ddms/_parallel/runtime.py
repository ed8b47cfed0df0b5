"""The runtime of stages, which runs actors on a pool of threads and MPI on the calling thread.

The calling thread is the paper's communication thread. It sends and receives while the pool
computes, so MPI is only ever called from one thread. If the rank has only one thread, that thread
computes and communicates in turn.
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

# A progress callback gets the stage's name and a rough share of the whole work that is done. It may
# raise to stop all ranks.
Progress = Callable[[str, float], None]

# [name of a stage] -> the start and the end of the part of the progress bar that it fills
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
    """Settings that change the speed and never the pairs. See docs/architecture.md."""

    blocks: int | None = None  # The number of blocks over all ranks. None gives one on each.
    # The side of a grid's tile in cells, or the number of cells in a mesh's tile. With None, the
    # size follows from the field and the threads.
    tile_side: int | None = None
    # The number of columns that a token may add ahead of their turn, on each visit to a block. None
    # sets no limit.
    anticipation: int | None = None
    # A busy rank sends once it has this many parcels for each actor that still has work. With
    # infinity it communicates only when idle, so computation and communication do not overlap.
    patience: float = 0.25


class _Stopped(Exception):
    """The exception that ends the work of a pool thread whose stage has failed."""


def _raise_if_failed(workers: Sequence[Future[Any]]) -> None:
    """Raise the error of any worker that has ended with one, without waiting for the others."""
    for worker in filter(Future.done, workers):
        worker.result()


class Runtime:
    """One rank's means of running a request: its team, thread pool, reports and progress bar."""

    def __init__(self, team: Team, threads: int, tuning: Tuning, progress: Progress | None) -> None:
        self.team, self.threads, self.tuning = team, threads, tuning
        self.reports: dict[str, StageReport] = {}
        self.progress, self._last_progress = progress, 0.0
        self._pool: ThreadPoolExecutor | None = None
        # [number of a thread] -> its buffers, which are kept from one pass over the tiles to the
        # next
        self.scratches: dict[int, Scratch] = defaultdict(Scratch)
        self._caller = threading.get_ident()
        self._stage, self._share = next(iter(STAGES)), 0.0
        self._is_stopping = False
        # The stages fill this part of the progress bar, given as (start, length).
        self._part = 0.0, 1.0

    def close(self) -> None:
        """Shut down the thread pool. A later use starts a new one."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Count the body of the `with` towards a stage of `STAGES`, for its report and progress."""
        self._stage, self._share, self._last_progress = name, 0.0, 0.0
        report = self.reports.setdefault(name, StageReport())
        began = time.perf_counter()
        self.pause()
        yield
        report.seconds += time.perf_counter() - began

    @contextlib.contextmanager
    def part_of_the_work(self, first: int, of: int, count: int = 1) -> Iterator[None]:
        """Confine the stages in the body of the `with` to a part of the progress bar.

        The part that they would fill is cut into `of` equal parts, and they fill `count` of those,
        starting at number `first`.
        """
        start, size = whole = self._part
        self._part = start + size * first / of, size * count / of
        try:
            yield
        finally:
            self._part = whole

    def advance(self, share: float) -> None:
        """Record that this share of the stage, from 0 to 1, is done. Any thread may call this."""
        self._share = max(self._share, share)

    def pause(self) -> None:
        """Raise if the request is to stop, and on the calling thread also report the progress.

        Any long task, on any thread, must call this several times a second.
        """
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
        """Apply a function to each item on the pool, and return the results in the items' order.

        This is not collective: it does not wait for other ranks.
        """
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
        """Collective. Run this rank's actors until no rank has any work or mail left.

        `actors` maps addresses to actors, and `rank_of[address]` is the rank of any address that
        gets mail from another rank. With `is_urgent`, a parcel is sent at once, and does not wait
        for others to fill its message.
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
        """Run `work` on a thread for each task, as far as there are threads, and yield the futures.

        The list is empty if one thread would do, and the calling thread must then do the work. No
        work outlives the `with`. `release` is called at its end, even after an error, and must wake
        any thread that is waiting.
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
        """Start `work` on the pool, or raise OSError if the process cannot have another thread."""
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
        """Be the communication thread until all ranks are done. Without workers, run actors too.

        Unless `overlaps` is set, the rank only communicates while it has no work.
        """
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
        """Send the mail that is due, and deliver the mail that has arrived.

        Return whether this rank is active: it has work, or has just sent or received something.
        """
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
