"""Trace the valleys or ridges that join the lasting extrema of a field in a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ddms._analyses.analysis import Request
from ddms._analyses.filaments import FILAMENTS, Filaments, check_smoothing, edges_of, smoothed
from ddms._cli import flags
from ddms._cli.job import Job, job_of

if TYPE_CHECKING:
    from ddms._parallel.runtime import Runtime

EXAMPLES = """examples:
  ddms filaments density.vti --superlevel --min-persistence 5% --smoothing 10 -o web.vtu
  mpiexec -n 4 ddms filaments terrain.tif --strongest 50 --no-loops -o valleys.npz

The inputs are those of `ddms compute`. Points and lengths are in the input's coordinates."""
_FORMATS = ".vtu", ".vtp", ".pvtu", ".npz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = flags.add_analysis(parser, FILAMENTS, f"the lines: {', '.join(_FORMATS)}")
    add("--smoothing", type=int, default=0, metavar="N", help="smooth the lines in N rounds")


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        from ddms._files.polylines import save_polylines
        from ddms._vtk.filament_lines import polylines_of

        options, path = flags.options_in(arguments, FILAMENTS), arguments.output
        check_smoothing(job.team, arguments.smoothing)
        _check_output(job, path)
        with job.opened() as field:
            runtime, lines = field.runtime, job.run(Request(FILAMENTS, field, options))
            with runtime.stage("output"):
                lines = smoothed(runtime, lines, arguments.smoothing)
                if path.suffix.lower() == ".npz":
                    _save_archive(runtime, lines, path)
                else:
                    save_polylines(runtime, polylines_of(field, lines), path)
            dimensions = lines.pairs.table["dimension"]
            count, loops = (sum(job.team.allgather(n)) for n in (len(dimensions), dimensions.sum()))
            job.lines.append(f"{count:,} filaments, of which {loops:,} close loops")
    return 0


def _check_output(job: Job, path: Path) -> None:
    """Collective. Raise an error now if the filaments could not be saved to this path later."""
    from ddms._files.atomic import piece_paths, require_writable, require_writable_pieces

    if (suffix := path.suffix.lower()) not in _FORMATS:
        raise ValueError(f"cannot write filaments to {path}: give one of {', '.join(_FORMATS)}")
    job.require_distinct([path, *(piece_paths(path, job.team.size) if suffix == ".pvtu" else ())])
    if job.team.rank == 0:
        require_writable(path)
    if suffix == ".pvtu":
        require_writable_pieces(job.team, path)


def _save_archive(runtime: "Runtime", lines: Filaments, path: Path) -> None:
    """Collective. Gather the filaments on rank 0, which writes them as `Filaments.save` does."""
    import ddms
    from ddms._pairs.moving import gathered
    from ddms._parallel.post import all_to_all_objects

    team, own = runtime.team, ddms.Filaments._from_result(lines, edges_of(runtime, lines))._arrays()
    diagram = ddms.Diagram(lines.pairs._replace(table=gathered(runtime, lines.pairs.table)))
    parts = dict(all_to_all_objects(runtime, [(0, (team.rank, own))]))
    team.agree()
    if team.rank == 0:
        whole = {n: np.concatenate([parts[rank][n] for rank in range(team.size)]) for n in own}
        ddms.Filaments._from_arrays(whole, diagram).save(path)
