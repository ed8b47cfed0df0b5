"""Label each point of a field in a file with the basin of an extremum that lasts."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ddms._cli import flags
from ddms._cli.job import job_of
from ddms._cli.simplify import FORMATS

if TYPE_CHECKING:
    from ddms._input.outputs import Output

EXAMPLES = """examples:
  ddms segment field.vti -o labels.vti --min-persistence 5% --table regions.csv
  mpiexec -n 4 ddms segment cells.tif --superlevel --min-persistence 200 -o labels.zarr

The inputs are those of `ddms compute`. The outputs have the input's orientation and geometry."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_job(parser, f"the labels: {FORMATS}")
    flags.add_field(parser)
    add = flags.add_complex(parser, "the regions", threshold=None)
    flags.add_sweep(add)
    add("--table", type=Path, metavar="FILE.csv", help="a row for each region")
    add("--cores", type=Path, metavar="FILE", help="1 in the cores. VTK's formats have them anyway")


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        from ddms._analysis import segment
        from ddms._files.region_table import check_table, save_table

        options, table = flags.options_in(arguments), arguments.table
        labels = job.result_file(arguments.output)
        cores = [job.result_file(arguments.cores)] if arguments.cores else []
        if table:
            check_table(job.team, table)
        job.require_distinct(
            [p for file in (labels, *cores) for p in file.paths] + [table] * bool(table)
        )

        with job.opened(has_regions=True) as (runtime, input):

            def outputs_for(label_type: Any) -> list["Output"]:
                types = {"Label": label_type} | ({"IsCore": bool} if labels.holds_several else {})
                outputs = [
                    o._replace(arrays=(*o.arrays, None)[:2]) for o in labels.start(input, types)
                ]
                for file in cores:
                    outputs += [
                        o._replace(arrays=(None, *o.arrays))
                        for o in file.start(input, {"IsCore": bool})
                    ]
                return outputs

            regions = segment(runtime, input, options, outputs_for, in_space=bool(table))
            with runtime.stage("output"):
                for file in labels, *cores:
                    file.finish(runtime)
                if table:
                    save_table(runtime, regions, table)
            job.describe(input, regions)
            job.lines.append(f"{sum(job.team.allgather(len(regions.table['label']))):,} regions")
    return 0
