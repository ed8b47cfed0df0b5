"""Getting the ranks ready for a request: threads for each, and compiled kernels."""

import contextlib
import sys
from collections.abc import Iterator

import numpy as np

from ddms._blocks import cut
from ddms._engine import compute
from ddms._field import Field
from ddms._options import Options, is_integer
from ddms._runtime import Progress, Runtime, Tuning
from ddms._seats import take_seat
from ddms._team import Team
from ddms_kernels import cache
from ddms_kernels.rows import find_boxes


@contextlib.contextmanager
def session(
    team: Team,
    threads: int | None = None,
    progress: Progress | None = None,
    tuning: Tuning | None = None,
) -> Iterator[Runtime]:
    """Collective."""
    if threads is not None and not (is_integer(threads) and threads >= 1):
        raise ValueError(f"threads must be a whole number from 1 up, not {threads!r}")
    seat = take_seat(team)
    if not all(team.allgather(cache.is_complete())):
        _compile_in_turn(team, seat.host, progress)
    threads = int(threads or seat.threads)
    runtime = Runtime(team, threads, tuning or Tuning(), progress, seat.ranks_on_host)
    with contextlib.closing(runtime):
        yield runtime


def _compile_in_turn(team: Team, host: str, progress: Progress | None) -> None:
    """First one rank for each cache folder; then one for each host that doesn't see its work."""
    for scope in (cache.folder(), (cache.folder(), host)):
        lacking = team.allgather(None if cache.is_complete() else scope)
        if progress and any(lacking):
            progress("compiling", 0.0)
        if scope in lacking and lacking.index(scope) == team.rank:
            compile_kernels()
        team.agree()


def compile_kernels() -> None:
    """Run a small problem for each width of key, which calls every kernel."""
    print("ddms: compiling the kernels, once, in about 20 seconds", file=sys.stderr, flush=True)
    noise = np.random.default_rng(0).integers(100, size=(16, 16, 24))
    runtime = Runtime(Team(), 1, Tuning(blocks=2), None, 1)
    for dtype in ("i1", "f2", "f4", "f8"):
        compute(runtime, Field(noise.astype(dtype)), noise.shape, Options())
    nothing = np.empty(0, np.int64)
    find_boxes(cut((1, 1, 1), 1), nothing.reshape(0, 2, 3), nothing, nothing)  # Only for MPI.
    cache.mark_complete()
