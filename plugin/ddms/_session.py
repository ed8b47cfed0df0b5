"""This module gets the ranks ready to run an analysis: it gives them threads and compiled kernels.

A *session* is the lifetime of one `Runtime` on each rank. Kernels are compiled in the named
*groups* of `_warm_up`, and are then kept in a cache on disk.
"""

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

# The user is told that compiling a group takes this long. `_announce` has the default.
_DURATIONS = {"diagrams": "half a minute"}


@contextlib.contextmanager
def session(
    team: Team,
    threads: int | None = None,
    progress: Progress | None = None,
    tuning: Tuning | None = None,
) -> Iterator[Runtime]:
    """Collective. Yield a runtime for this rank, and close it afterwards.

    The runtime has `threads` threads, or if that is None, this rank's share of the cores.
    """
    check_threads(threads)
    share = share_cores(team).threads
    runtime = Runtime(team, int(threads or share), tuning or Tuning(), progress)
    with contextlib.closing(runtime):
        yield runtime


def run(request: Request) -> Any:
    """Collective. Run an analysis, and return this rank's share of its result.

    Options that the analysis does not know are refused, and missing kernels are compiled first.
    """
    analysis, field, options = request.analysis, request.field, request.options
    analysis.refuse_unknown(options)
    require_kernels(field.runtime, field.kernel_groups(analysis.kernels(options)))
    return analysis.compute(request)


def require_kernels(runtime: Runtime, groups: Sequence[str]) -> None:
    """Collective. Compile those of the kernel groups that any rank's cache lacks."""
    lacking = runtime.team.allgather([group for group in groups if not cache.is_complete(group)])
    for group in dict.fromkeys(group for theirs in lacking for group in theirs):
        _compile_in_turn(runtime.team, group, socket.gethostname(), runtime.progress)


def check_threads(threads: int | None) -> None:
    """Raise ValueError unless `threads` is None or a whole number from 1 up."""
    if threads is not None and not (is_integer(threads) and threads >= 1):
        raise ValueError(f"threads must be a whole number from 1 up, not {threads!r}")


def compile_alone(group: str) -> None:
    """Compile a kernel group in this process unless it is cached, with no session or other rank.

    The group must not depend on another group.
    """
    if not cache.is_complete(group):
        _compile(group)


def _compile_in_turn(team: Team, group: str, host: str, progress: Progress | None) -> None:
    """Collective. Compile a kernel group on as few ranks as possible, while the others wait.

    First, one rank compiles for each path of a cache folder. If that folder is not shared between
    hosts, one rank then compiles on each host that still lacks the group.
    """
    for scope in (cache.preferred_root(), (cache.preferred_root(), host)):
        lacking = team.allgather(None if cache.is_complete(group) else scope)
        if progress and any(lacking):
            progress("compiling", 0.0)
        if scope in lacking and lacking.index(scope) == team.rank:
            _compile(group)
        team.agree()


def _announce(group: str) -> None:
    """Tell the user that a group is being compiled, since nothing else will seem to happen.

    In ParaView the message goes to standard output, as standard error is shown there as a red
    error.
    """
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
