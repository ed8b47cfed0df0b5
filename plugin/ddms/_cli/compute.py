"""Compute the persistence diagram of a field in a file."""

import argparse
import contextlib
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ddms._cli.launcher import world
from ddms._files.fields.stored import Reading
from ddms._options import CONSTRUCTIONS, Options, Selection, construction_named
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT")
    add("-o", "--output", type=Path, required=True, help=".vtu, .pvtu, .csv or .npz")
    add("--threads", type=int, metavar="N", help="on each rank (default: its share of the cores)")
    add("--alone", action="store_true", help="under mpiexec or srun: each process has its own job")
    add("--timings", action="store_true", help="give the time of each stage")
    add("-q", "--quiet", action="store_true", help="print errors and warnings only")

    add = parser.add_argument_group("the field").add_argument
    add("--array", metavar="NAME", help="default: the active scalars, or the only array")
    add("--cells", action="store_true", help="take the cell array, if a point array has its name")
    add(
        "--component",
        "--channel",
        type=_component,
        metavar="N|magnitude",
        help="of an array with several, from 0",
    )
    add("--time", type=int, metavar="N", help="the time step, from 0")
    add("--axes", type=str.lower, help="what the stored axes are, slowest first, such as tczyx")
    add("--file-order", action="store_true", help="as nibabel, tifffile or Pillow give it: no flip")
    add("--stored-values", action="store_true", help="without the header's scale and offset")
    add("--order", metavar="NAME", help="the array that orders the points (TTK's offset field)")
    add("--mask", metavar="NAME", help="an array that is 0 at the points to leave out")
    add(
        "--fill-value",
        type=_number,
        metavar="V",
        help="leave these points out, as in --fill-value=-1e35",
    )
    add("--no-blanking", action="store_true", help="keep the points that the file calls missing")

    add = parser.add_argument_group("raw files").add_argument
    add("--shape", type=_integers, metavar="NXxNYxNZ", help="x, which varies fastest, first")
    add("--dtype", metavar="TYPE", help="such as uint8, int16 or float32")
    add("--big-endian", action="store_true")
    add("--header-bytes", type=int, default=0, metavar="N", help="to skip before the values")

    add = parser.add_argument_group("the diagram").add_argument
    add("--dimensions", type=_integers, metavar="D,D", help="such as 0,2 (default: all)")
    add("--periodic", type=_axes, default="", metavar="AXES", help="those that wrap, such as xz")
    add(
        "--construction",
        type=construction_named,
        choices=CONSTRUCTIONS,
        default="freudenthal",
        help="TTK's triangulation (default), or cubes with values on vertices (V) or voxels (T)",
    )
    add("--superlevel", action="store_true", help="sweep from high values to low ones")
    add(
        "--min-persistence", type=_threshold, default=(0, 0), metavar="P|P%", help="%% of the range"
    )
    add("--drop-zero-persistence", action="store_true", help="drop the pairs of plateaus")
    add("--ignore-boundary", action="store_true", help="as in TTK")
    add("--embed", action="store_true", help="draw the pairs in the domain (.vtu and .pvtu)")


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
        options = _options(arguments)
        check_output(team, arguments.output, arguments.embed)
        team.agree()
        progress("reading", 0.0)
        source = open_field(team, arguments.input, _reading(arguments))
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


def _options(arguments: argparse.Namespace) -> Options:
    least, share = arguments.min_persistence
    return Options(
        dimensions=arguments.dimensions,
        superlevel=arguments.superlevel,
        min_persistence=least,
        min_persistence_share=share,
        drop_zero_persistence=arguments.drop_zero_persistence,
        ignore_boundary=arguments.ignore_boundary,
        periodic=arguments.periodic,
        construction=arguments.construction,
    )


def _reading(arguments: argparse.Namespace) -> Reading:
    selection = Selection(
        array=arguments.array,
        association="cells" if arguments.cells else None,
        component=arguments.component,
        order_array=arguments.order,
        mask_array=arguments.mask,
        fill_value=arguments.fill_value,
        use_blanking=not arguments.no_blanking,
    )
    return Reading(
        selection,
        time=arguments.time,
        axes=arguments.axes,
        file_order=arguments.file_order,
        stored_values=arguments.stored_values,
        size=arguments.shape,
        dtype=arguments.dtype,
        big_endian=arguments.big_endian,
        header_bytes=arguments.header_bytes,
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
    kinds = 4 * (~diagram.table["is_finite"]).view(np.int8) + diagram.table["dimension"]
    counts = team.sum(np.array([np.count_nonzero(kinds == k) for k in range(8)])).reshape(2, 4)
    size = " x ".join(map(str, source.shape[::-1]))
    left_out = f", {diagram.missing:,} left out" if diagram.missing else ""
    lines = [f"{source.name or 'field'}: {size} points{left_out}"]
    for dimension in sorted(set(diagram.dimensions) & set(options.wanted)):
        finite, essential = counts[:, dimension]
        lines.append(f"dimension {dimension}: {finite:,} finite pairs, {essential:,} essential")
    return lines


def _timings(reports: dict[str, StageReport]) -> list[str]:
    return [f"{'stage':10}{'seconds':>9}{'rounds':>8}{'bytes between ranks':>21}"] + [
        f"{stage:10}{report.seconds:9.3f}{report.rounds:8}{report.rank_bytes:21,}"
        for stage, report in reports.items()
    ]


def _integers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+([x, ]\d+)*", text := text.lower().strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers, joined by x or commas")
    return tuple(map(int, re.findall(r"\d+", text)))


def _axes(text: str) -> tuple[bool, ...]:
    if not re.fullmatch(r"[xyz, ]*", text.lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is not some of the letters x, y and z")
    return tuple(axis in text.lower() for axis in "zyx")


def _number(text: str) -> float:
    """An integer stays one, since a double cannot hold all 64-bit values."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _threshold(text: str) -> tuple[float, float]:
    return (0, _number(text[:-1]) / 100) if text.endswith("%") else (_number(text), 0)


def _component(text: str) -> int | str:
    return int(text) if text.isdigit() else text.lower()
