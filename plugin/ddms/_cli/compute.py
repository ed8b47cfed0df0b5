"""Compute the persistence diagram of a field in a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ddms._analyses.analysis import Request
from ddms._analyses.diagram import DIAGRAM
from ddms._cli import flags
from ddms._cli.job import Job, job_of
from ddms._options import Options

if TYPE_CHECKING:
    from ddms._pairs.table import DiagramShare

EXAMPLES = """examples:
  ddms compute field.vti -o diagram.vtu
  mpiexec -n 4 ddms compute field.pvti --array pressure -o diagram.pvtu
  ddms compute backpack_512x512x373_uint16.raw --superlevel --min-persistence 1% -o top.csv
  ddms compute channel.vti --periodic xz --construction V -o diagram.npz
  ddms compute scan.raw --shape 512x512x373 --dtype uint16 --dimensions 0,2 -o diagram.npz
  ddms compute foam.tif --cycles 20 -o diagram.npz --cycles-output cycles.vtu
  ddms compute wing.vtu --array pressure -o diagram.csv
  ddms compute ocean.nc --array thetao --time 3 -o diagram.vtu
  ddms compute cells.ome.tif --channel 1 --time 0 -o diagram.csv

grids:  VTK (.vti .vtr .vts .pvti .pvtr .pvts .vtk .vtkhdf), TIFF, PNG, JPEG, a folder of slices,
        NIfTI, NRRD, MetaImage, MRC, netCDF, HDF5, Zarr, SLC, .npy, .npz and raw files
meshes: .vtu .vtp .pvtu .pvtp .vtk .vtkhdf, and Exodus (.ex2 .exo .e .g)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = flags.add_analysis(parser, DIAGRAM, ".vtu, .pvtu, .csv or .npz")
    add("--embed", action="store_true", help="draw the pairs in the domain (.vtu and .pvtu)")
    add(
        "--cycles-output",
        type=Path,
        metavar="FILE",
        help=".vtu or .pvtu (default: OUTPUT_cycles.vtu, unless a .npz keeps them)",
    )


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        from ddms._files.diagrams.saving import check_output, save, save_cycles

        options, cycles_path = flags.options_in(arguments, DIAGRAM), _cycles_path(arguments)
        outputs = [arguments.output, *filter(None, [cycles_path])]
        for path in outputs:
            check_output(job.team, path, arguments.embed)
        job.require_distinct(outputs)
        with job.opened() as field:
            diagram, runtime = job.run(Request(DIAGRAM, field, options)), field.runtime
            with runtime.stage("output"):
                saved = save(runtime, diagram, field.input, arguments.output, arguments.embed)
                if cycles_path:
                    save_cycles(field, saved, cycles_path)
            _count_pairs(job, diagram, options)
            job.lines += [f"wrote {cycles_path}"] if cycles_path else []
    return 0


def _cycles_path(arguments: argparse.Namespace) -> Path | None:
    """Return the path of the separate file for the cycles, or None if there is to be none.

    There is none without --cycles, or if a .npz output keeps the cycles and no other file is named.
    """
    given, output = arguments.cycles_output, arguments.output
    if given and not arguments.cycles:
        raise ValueError("--cycles-output needs --cycles N")
    if given and given.suffix.lower() not in (".vtu", ".pvtu"):
        raise ValueError(f"--cycles-output must be a .vtu or a .pvtu, not {given}")
    if given or not arguments.cycles or output.suffix.lower() == ".npz":
        return given
    return output.with_name(
        f"{output.stem}_cycles{'.pvtu' if output.suffix.lower() == '.pvtu' else '.vtu'}"
    )


def _count_pairs(job: Job, diagram: "DiagramShare", options: Options) -> None:
    """Collective. Add each dimension's counts of finite and essential pairs to the summary."""
    dimensions, is_finite = diagram.table["dimension"], diagram.table["is_finite"]
    for dimension in sorted(set(diagram.dimensions) & set(options.wanted)):
        rows = dimensions == dimension
        mine = [np.count_nonzero(rows & is_finite), np.count_nonzero(rows & ~is_finite)]
        finite, essential = job.team.sum(np.array(mine, np.int64))
        job.lines.append(f"dimension {dimension}: {finite:,} finite pairs, {essential:,} essential")
