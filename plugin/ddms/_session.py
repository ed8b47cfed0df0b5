"""Getting the ranks ready for a request: threads for each, and compiled kernels."""

import contextlib
import socket
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from ddms._analyses.analysis import Request
from ddms._options import is_integer
from ddms._parallel.cores import share_cores
from ddms._parallel.runtime import Progress, Runtime, Tuning
from ddms._parallel.team import Team
from ddms_kernels import cache

_DURATIONS = {"diagrams": "half a minute"}


@contextlib.contextmanager
def session(
    team: Team,
    threads: int | None = None,
    progress: Progress | None = None,
    tuning: Tuning | None = None,
) -> Iterator[Runtime]:
    """Collective. A runtime with `threads` on this rank, or else with its share of the cores."""
    check_threads(threads)
    share = share_cores(team).threads
    runtime = Runtime(team, int(threads or share), tuning or Tuning(), progress)
    with contextlib.closing(runtime):
        yield runtime


def run(request: Request) -> Any:
    """Collective. This rank's result of an analysis, whose missing kernels are compiled first."""
    analysis, field, options = request.analysis, request.field, request.options
    analysis.refuse_unknown(options)
    require_kernels(field.runtime, field.kernel_groups(analysis.kernels(options)))
    return analysis.compute(request)


def require_kernels(runtime: Runtime, groups: Sequence[str]) -> None:
    """Collective. Return once every rank can load these groups of `_warm_up`."""
    lacking = runtime.team.allgather([group for group in groups if not cache.is_complete(group)])
    for group in dict.fromkeys(group for theirs in lacking for group in theirs):
        _compile_in_turn(runtime.team, group, socket.gethostname(), runtime.progress)


def check_threads(threads: int | None) -> None:
    if threads is not None and not (is_integer(threads) and threads >= 1):
        raise ValueError(f"threads must be a whole number from 1 up, not {threads!r}")


def compile_alone(group: str) -> None:
    """For a group that needs no other, and no session."""
    if not cache.is_complete(group):
        _compile(group)


def _compile_in_turn(team: Team, group: str, host: str, progress: Progress | None) -> None:
    """First one rank for each cache folder; then one for each host that doesn't see its work."""
    for scope in (cache.preferred_root(), (cache.preferred_root(), host)):
        lacking = team.allgather(None if cache.is_complete(group) else scope)
        if progress and any(lacking):
            progress("compiling", 0.0)
        if scope in lacking and lacking.index(scope) == team.rank:
            _compile(group)
        team.agree()


def _announce(group: str) -> None:
    """Tell the user why nothing seems to happen. ParaView shows standard error as a red error."""
    stream = sys.stdout if "paraview" in sys.modules else sys.stderr
    duration = _DURATIONS.get(group, "a quarter of a minute")
    for line in f"compiling the kernels for {group}, once, in about {duration}", cache.trouble():
        if line:
            stream.write(f"ddms: {line}\n")
            stream.flush()


def _compile(group: str) -> None:
    from ddms import _warm_up

    _announce(group)
    _warm_up.run(group)
