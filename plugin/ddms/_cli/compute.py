"""Compute the persistence diagram of a field in a file."""

import argparse
import contextlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ddms._cli.compute_flags import add_flags, options_in, reading_in
from ddms._cli.ranks import world
from ddms._options import Options
from ddms._parallel.report import StageReport, over_ranks
from ddms._parallel.team import Team, join

if TYPE_CHECKING:
    from ddms._grid.source import Source
    from ddms._pairs.table import Result

EXAMPLES = """examples:
  ddms compute field.vti -o diagram.vtu
  mpiexec -n 4 ddms compute field.pvti --array pressure -o diagram.pvtu
  ddms compute backpack_512x512x373_uint16.raw --superlevel --min-persistence 1% -o top.csv
  ddms compute channel.vti --periodic xz --construction V -o diagram.npz
  ddms compute scan.raw --shape 512x512x373 --dtype uint16 --dimensions 0,2 -o diagram.npz
  ddms compute ocean.nc --array thetao --time 3 -o diagram.vtu
  ddms compute cells.ome.tif --channel 1 --time 0 -o diagram.csv

inputs: VTK (.vti .vtr .vts .pvti .pvtr .pvts .vtk .vtkhdf), TIFF, PNG, JPEG, a folder of slices,
        NIfTI, NRRD, MetaImage, MRC, netCDF, HDF5, Zarr, SLC, .npy, .npz and raw files"""


add_arguments = add_flags


def run(arguments: argparse.Namespace) -> int:
    began = time.perf_counter()
    with (
        join(None if arguments.alone else world()) as team,
        _progress_line(team, arguments.quiet) as progress,
    ):
        from ddms._engine.session import session
        from ddms._engine.stages import compute
        from ddms._files.diagrams.saving import check_output, save
        from ddms._files.fields.opening import open_field
        from ddms._pairs.fills import fill_warning

        _require_one_job(team, arguments)
        options = options_in(arguments)
        check_output(team, arguments.output, arguments.embed)
        team.agree()
        progress("reading", 0.0)
        source = open_field(team, arguments.input, reading_in(arguments))
        with session(team, arguments.threads, progress) as runtime:
            diagram = compute(runtime, source.fields, source.shape, options)
            with runtime.stage("output"):
                save(runtime, diagram, source, arguments.output, arguments.embed)
        lines = _summary(team, source, diagram, options)
        lines += _timings(over_ranks(team.allgather(runtime.reports))) if arguments.timings else []
    if team.rank == 0 and (warning := fill_warning(diagram, "give --fill-value={}")):
        print(f"ddms: warning: {warning}", file=sys.stderr)
    if team.rank == 0 and not arguments.quiet:
        print(*lines, f"wrote {arguments.output} in {time.perf_counter() - began:.2f} s", sep="\n")
    return 0


def _require_one_job(team: Team, arguments: argparse.Namespace) -> None:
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
    """Rewrites one line of a terminal, and clears it at the end. A log gets nothing."""
    is_shown = team.rank == 0 and not quiet and sys.stderr.isatty()

    def write(text: str) -> None:
        if is_shown:
            width = shutil.get_terminal_size().columns - 1
            print(f"\x1b[K{text[:width]}\r", end="", file=sys.stderr, flush=True)

    try:
        yield lambda stage, share: write(f"[{'#' * round(30 * share):30}] {share:4.0%} {stage}")
    finally:
        write("")


def _summary(team: Team, source: "Source", diagram: "Result", options: Options) -> list[str]:
    dimensions, is_finite = diagram.table["dimension"], diagram.table["is_finite"]
    size = " x ".join(map(str, source.shape[::-1]))
    left_out = f", {diagram.missing:,} left out" if diagram.missing else ""
    lines = [f"{source.name or 'field'}: {size} points{left_out}"]
    for dimension in sorted(set(diagram.dimensions) & set(options.wanted)):
        rows = dimensions == dimension
        mine = [np.count_nonzero(rows & is_finite), np.count_nonzero(rows & ~is_finite)]
        finite, essential = team.sum(np.array(mine))
        lines.append(f"dimension {dimension}: {finite:,} finite pairs, {essential:,} essential")
    return lines


def _timings(reports: dict[str, StageReport]) -> list[str]:
    return [f"{'stage':10}{'seconds':>9}{'rounds':>8}{'bytes between ranks':>21}"] + [
        f"{stage:10}{report.seconds:9.3f}{report.rounds:8}{report.rank_bytes:21,}"
        for stage, report in reports.items()
    ]
