"""Getting the ranks ready for a request: threads for each, and compiled kernels."""

import contextlib
import itertools
import sys
from collections.abc import Iterator

import numpy as np

from ddms._engine.stages import compute
from ddms._grid.field import Field
from ddms._options import Options, is_integer
from ddms._parallel.cores import share_cores
from ddms._parallel.runtime import Progress, Runtime, Tuning
from ddms._parallel.team import Team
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
    cores = share_cores(team)
    if not all(team.allgather(cache.is_complete())):
        _compile_in_turn(team, cores.host, progress)
    threads = int(threads or cores.threads)
    runtime = Runtime(team, threads, tuning or Tuning(), progress)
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
    """Run a small problem for each width of key and of value, which calls every kernel."""
    for line in "compiling the kernels, once, in about 20 seconds", cache.trouble():
        if line:
            print(f"ddms: {line}", file=sys.stderr, flush=True)
    runtime = Runtime(Team(), 1, Tuning(blocks=2, tile_side=16), None)
    wrapped_voxels = Options(periodic=(False, False, True), construction="T")
    noise = np.random.default_rng(0).random((40, 40, 40))
    for values, order in itertools.product([noise.astype("f4"), noise], repeat=2):
        compute(runtime, [Field(values, order=order)], noise.shape, Options())
        compute(runtime, [Field(values[:1])], (1, 40, 40), wrapped_voxels)
    nothing = np.empty(0, np.int64)
    find_boxes(nothing.reshape(0, 2, 3), nothing.reshape(3, 0), nothing)  # Only for MPI.
    cache.mark_complete()
