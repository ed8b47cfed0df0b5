"""Remove the minima and maxima that fall below a persistence from a field in a file."""

import argparse

from ddms._cli import flags
from ddms._cli.job import job_of
from ddms._options import EXTREMA

EXAMPLES = """examples:
  ddms simplify field.vti -o smooth.vti --min-persistence 5%
  mpiexec -n 4 ddms simplify heights.tif -o filled.tif --min-persistence 2 --extrema minima

The inputs are those of `ddms compute`. The output has the input's place, axes, units and missing
points. A warning names whatever its format cannot hold."""
FORMATS = ".npy, .zarr, .nc, .tif, .nii[.gz] or .[p]vti; for a mesh .npy, .[p]vtu or .[p]vtp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_job(parser, FORMATS)
    flags.add_field(parser)
    add = flags.add_complex(parser, "the simplification", threshold=None)
    add("--extrema", choices=EXTREMA, default="both", help="those to remove (default: both)")


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        from ddms._analysis import simplify, type_of
        from ddms._files.volumes.writing import VolumeFile

        options, file = flags.options_in(arguments), job.result_file(arguments.output)
        job.require_distinct(file.paths)
        with job.opened(has_regions=True) as (runtime, input):
            name, dtype = input.name or "field", type_of(job.team, input)
            if isinstance(file, VolumeFile):
                outputs = file.start_field(input, name + input.component_suffix, dtype)
            else:
                outputs = file.start(input, {name: dtype})
            kept = simplify(runtime, input, options, outputs, file.path.resolve().parent)
            with runtime.stage("output"):
                file.finish(runtime)
            job.describe(input, kept)
    return 0
