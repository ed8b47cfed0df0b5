"""Remove the minima and maxima that fall below a persistence from a field in a file."""

import argparse
import functools

from ddms._analyses.analysis import Request
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._cli import flags
from ddms._cli.job import job_of

EXAMPLES = """examples:
  ddms simplify field.vti -o smooth.vti --min-persistence 5%
  mpiexec -n 4 ddms simplify heights.tif -o filled.tif --min-persistence 2 --extrema minima

The inputs are those of `ddms compute`. The output has the input's place, axes, units and missing
points. A warning names whatever its format cannot hold."""
FORMATS = ".npy, .zarr, .nc, .tif, .nii[.gz] or .[p]vti; for a mesh .npy, .[p]vtu or .[p]vtp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_analysis(parser, SIMPLIFICATION, FORMATS)


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        options = flags.options_in(arguments, SIMPLIFICATION)
        file = job.result_file(arguments.output)
        job.require_distinct(file.paths)
        with job.opened() as field:
            outputs_for, folder = functools.partial(file.start, field), file.path.resolve().parent
            job.run(Request(SIMPLIFICATION, field, options, outputs_for, folder))
            with field.runtime.stage("output"):
                file.finish(field.runtime)
    return 0
