"""A job is one run of a subcommand that reads a field.

This module has what those subcommands share: joining the ranks, opening the input, the progress
line, and the warnings and the summary that are printed at the end.
"""

import argparse
import contextlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ddms._analyses.analysis import Request
from ddms._cli.flags import reading_in
from ddms._cli.ranks import world
from ddms._parallel.report import StageReport, over_ranks
from ddms._parallel.team import Team, join

if TYPE_CHECKING:
    from ddms._domains.field import Field
    from ddms._files.mesh_file import MeshFile
    from ddms._files.volumes.writing import VolumeFile


@dataclass
class Job:
    """A job holds one rank's state during a subcommand. `job_of` makes it."""

    team: Team
    arguments: argparse.Namespace
    # `progress` takes the name of the stage and the share of the work that is done.
    progress: Callable[[str, float], None]
    lines: list[str] = field(default_factory=list)  # Rank 0 prints these as the summary.
    warnings: list[str] = field(default_factory=list)

    def require_distinct(self, outputs: list[Path]) -> None:
        """Raise ValueError if two outputs have one path, or if an output would change the input.

        The input or an output may be a folder, so neither may lie inside the other.
        """
        given, paths = self.arguments.input.resolve(), [path.resolve() for path in outputs]
        for path, name in zip(paths, outputs, strict=True):
            is_linked = path.exists() and given.exists() and path.samefile(given)
            if is_linked or path.is_relative_to(given) or given.is_relative_to(path):
                raise ValueError(f"the output {name} would overwrite or change the input")
            if paths.count(path) > 1:
                raise ValueError(f"two outputs have the name {name}")

    @contextlib.contextmanager
    def opened(self) -> Iterator["Field"]:
        """Collective. Open the input, and yield it as a field.

        The outputs that are written inside the `with` statement all appear at its end, or none
        does. The readers' warnings, and the timings if they were asked for, are then added to the
        job.
        """
        from ddms._domains.opening import open_field
        from ddms._files.atomic import all_or_none
        from ddms._files.fields.opening import open_input
        from ddms._session import session

        self.team.agree()
        self.progress("reading", 0.0)
        input = open_input(self.team, self.arguments.input, reading_in(self.arguments))
        with (
            session(self.team, self.arguments.threads, self.progress) as runtime,
            all_or_none(self.team),
        ):
            yield open_field(runtime, input)
        self.warnings[:0] = sorted(set().union(*self.team.allgather(input.warnings)))
        if self.arguments.timings:
            self.lines += _timings(over_ranks(self.team.allgather(runtime.reports)))

    def run(self, request: Request) -> Any:
        """Collective. Run an analysis, and return this rank's share of its result.

        The field's size is added to the summary, and any warning about missing points to the
        warnings.
        """
        from ddms._pairs.missing import missing_warnings
        from ddms._session import run

        result, field = run(request), request.field
        left_out = f", {result.pairs.missing:,} left out" if result.pairs.missing else ""
        self.lines.append(f"{field.input.name or 'field'}: {field.summary()}{left_out}")
        self.warnings += missing_warnings(result.pairs, "give --fill-value={}")
        return result

    def result_file(self, path: Path) -> "MeshFile | VolumeFile":
        """Return the output file for results at the points: a mesh's or a grid's, by its suffix.

        Raises at once if the path could not be written later.
        """
        from ddms._files.volumes.writing import MESH_FORMATS, VolumeFile

        if path.suffix.lower() not in MESH_FORMATS:
            return VolumeFile(self.team, path)
        from ddms._files.mesh_file import MeshFile

        return MeshFile(self.team, path)


@contextlib.contextmanager
def job_of(arguments: argparse.Namespace) -> Iterator[Job]:
    """Collective. Join the ranks, and yield their job.

    If the job succeeds, rank 0 then prints its warnings and, unless --quiet is given, its summary.
    """
    began = time.perf_counter()
    with (
        join(None if arguments.alone else world()) as team,
        _progress_line(team, arguments.quiet) as progress,
    ):
        _require_one_job(team, arguments)
        yield (job := Job(team, arguments, progress))
    for warning in job.warnings if team.rank == 0 else ():
        print(f"ddms: warning: {warning}", file=sys.stderr)
    if team.rank == 0 and not arguments.quiet:
        print(
            *job.lines, f"wrote {arguments.output} in {time.perf_counter() - began:.2f} s", sep="\n"
        )


def _require_one_job(team: Team, arguments: argparse.Namespace) -> None:
    """Collective. Raise ValueError if the ranks' arguments differ, --threads and --quiet aside."""
    given = {
        name: os.path.abspath(value) if isinstance(value, Path) else repr(value)
        for name, value in vars(arguments).items()
        if name not in ("run", "threads", "quiet")
    }
    everyones = team.allgather(given)
    for rank, theirs in enumerate(everyones):
        for name, first in everyones[0].items():
            if theirs[name] != first:
                raise ValueError(
                    f"the ranks share one job, but differ in its {name.replace('_', ' ')}: rank 0 "
                    f"has {first}, and rank {rank} has {theirs[name]}. For a job each, give --alone"
                )


@contextlib.contextmanager
def _progress_line(team: Team, quiet: bool) -> Iterator[Callable[[str, float], None]]:
    """Yield a function that draws a progress bar, from a stage's name and the share done.

    The bar rewrites one line of rank 0's terminal, which is cleared at the end. Nothing is drawn if
    standard error is not a terminal, so a log stays clean.
    """
    is_shown = team.rank == 0 and not quiet and sys.stderr.isatty()

    def write(text: str) -> None:
        if is_shown:
            width = shutil.get_terminal_size().columns - 1
            print(f"\x1b[K{text[:width]}\r", end="", file=sys.stderr, flush=True)

    try:
        yield lambda stage, share: write(f"[{'#' * round(30 * share):30}] {share:4.0%} {stage}")
    finally:
        write("")


def _timings(reports: dict[str, StageReport]) -> list[str]:
    """Return the lines of the table that --timings prints, with a row for each stage."""
    return [f"{'stage':10}{'seconds':>9}{'rounds':>8}{'bytes between ranks':>21}"] + [
        f"{stage:10}{report.seconds:9.3f}{report.rounds:8}{report.rank_bytes:21,}"
        for stage, report in reports.items()
    ]
