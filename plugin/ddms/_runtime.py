"""Runs stages: actors on a pool of threads, and MPI on the calling thread.

The calling thread is the paper's communication thread. It sends and receives while the pool
computes, so MPI is only ever called from one thread. With one thread it does both in turn.
"""

import contextlib
import functools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from ddms import _mail
from ddms._mail import Actor, Mail, Parcel
from ddms._mailroom import Mailroom
from ddms._report import StageReport
from ddms._team import Team, pause
from ddms_kernels.arrays import Array

_T = TypeVar("_T")
_R = TypeVar("_R")

# Told the stage and a rough share of the whole that is done. It may raise to stop all ranks.
Progress = Callable[[str, float], None]

STAGES = ("order", "gradient", "extrema", "saddles", "diagram", "output")
_PROGRESS_SECONDS = 0.1
_POLL_SECONDS = 0.0005


@dataclass(frozen=True)
class Tuning:
    """Choices that change the speed and never the pairs. See docs/performance.md."""

    blocks: int | None = None  # Over all ranks. By default, from the grid and the threads.
    anticipation: int = 64  # Steps that a token may take ahead of its turn. 0 is the paper's Basic.
    patience: float = 0.25  # Send at so many parcels per busy block. Infinity ends the overlap.


class Runtime:
    def __init__(
        self,
        team: Team,
        threads: int,
        tuning: Tuning,
        progress: Progress | None,
        ranks_on_host: int,
    ) -> None:
        self.team, self.threads, self.tuning = team, threads, tuning
        self.ranks_on_host = ranks_on_host
        self.reports: dict[str, StageReport] = {}
        self._progress, self._last_progress = progress, 0.0
        self._pool = ThreadPoolExecutor(threads, "ddms") if threads > 1 else None
        self._stage, self._is_light = STAGES[0], False

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()

    @contextlib.contextmanager
    def stage(self, name: str, is_light: bool = False) -> Iterator[None]:
        """A light stage stays on the calling thread: waking the pool would take longer."""
        self._stage, self._is_light, self._last_progress = name, is_light, 0.0
        report = self.reports.setdefault(name, StageReport())
        began = time.perf_counter()
        self._tell_progress(0.0)
        yield
        report.seconds += time.perf_counter() - began

    def map(self, function: Callable[[_T], _R], items: Mapping[int, _T]) -> dict[int, _R]:
        """Apply a function to each item on the pool, without waiting for other ranks."""
        results = {}

        def apply(key: int, _: list[Array]) -> Mail:
            results[key] = function(items[key])
            return ()

        self._run({key: functools.partial(apply, key) for key in items}, Team(), ())
        return {key: results[key] for key in items}

    def exchange(self, actors: Mapping[int, Actor], rank_of: Sequence[int]) -> None:
        """Run this rank's actors until no rank has any work or mail left."""
        self._run(actors, self.team, rank_of)

    def _run(self, actors: Mapping[int, Actor], team: Team, rank_of: Sequence[int]) -> None:
        room = Mailroom(actors, self.reports[self._stage], self.tuning.patience)
        workers = []
        try:
            if self._pool and len(actors) > 1 and not self._is_light:
                for _ in range(min(self.threads, len(actors))):
                    workers.append(self._pool.submit(room.work))
            self._attend(room, team, rank_of, has_pool=bool(workers))
        finally:
            room.close()
            wait(workers)

    def _attend(self, room: Mailroom, team: Team, rank_of: Sequence[int], has_pool: bool) -> None:
        overlaps = math.isfinite(self.tuning.patience)
        idle_since = time.monotonic()
        while True:
            if room.is_busy:
                if has_pool:
                    room.wait(_POLL_SECONDS if team.wire else _PROGRESS_SECONDS)
                else:
                    room.step()
                idle_since = time.monotonic()
            elif team.wire:
                pause(idle_since)
            if room.error:
                raise room.error
            self._tell_progress(room.share_started)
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
            message = _mail.pack(batch)
            team.wire.send(rank, message)
            self.reports[self._stage].rank_bytes += len(message)
        before = team.wire.in_flight
        for message in team.wire.receive():
            room.deliver(_mail.unpack(message))
        return is_busy or bool(parcels) or team.wire.in_flight != before

    def _tell_progress(self, share: float) -> None:
        if self._progress and time.monotonic() - self._last_progress >= _PROGRESS_SECONDS:
            self._last_progress = time.monotonic()
            self._progress(self._stage, (STAGES.index(self._stage) + share) / len(STAGES))
