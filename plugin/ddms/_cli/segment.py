"""Label each point of a field in a file with the basin of an extremum that lasts."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ddms._analyses.analysis import Request
from ddms._analyses.segmentation import IS_CORE, LABEL, SEGMENTATION
from ddms._cli import flags
from ddms._cli.job import job_of
from ddms._cli.simplify import FORMATS
from ddms._input.outputs import Output, PointArray

EXAMPLES = """examples:
  ddms segment field.vti -o labels.vti --min-persistence 5% --table regions.csv
  ddms segment flow.vti --array p --strongest 20 --measure T -o labels.vti --table regions.csv
  mpiexec -n 4 ddms segment cells.tif --superlevel --min-persistence 200 -o labels.zarr

The inputs are those of `ddms compute`. The outputs have the input's orientation and geometry."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = flags.add_analysis(parser, SEGMENTATION, f"the labels: {FORMATS}")
    add("--table", type=Path, metavar="FILE.csv", help="a row for each region")
    add("--cores", type=Path, metavar="FILE", help="1 in the cores. VTK's formats have them anyway")


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        from ddms._files.region_table import check_table, save_table

        table = arguments.table
        options = replace(flags.options_in(arguments, SEGMENTATION), in_space=bool(table))
        labels = job.result_file(arguments.output)
        files = {labels: [LABEL, IS_CORE] if labels.holds_several else [LABEL]}
        files |= {job.result_file(arguments.cores): [IS_CORE]} if arguments.cores else {}
        if table:
            check_table(job.team, table)
        elif arguments.measure:
            raise ValueError("--measure adds columns to the table: give --table FILE.csv too")
        job.require_distinct(
            [path for file in files for path in file.paths] + [table] * bool(table)
        )

        def outputs_for(types: dict[PointArray, Any]) -> list[Output]:
            """Collective. Start each file with its own arrays, and return all their outputs."""
            wanted = (
                (file, {name: types[name] for name in names}) for file, names in files.items()
            )
            return [output for file, own in wanted for output in file.start(field, own)]

        with job.opened() as field:
            regions = job.run(Request(SEGMENTATION, field, options, outputs_for))
            with field.runtime.stage("output"):
                for file in files:
                    file.finish(field.runtime)
                if table:
                    measures = SEGMENTATION.table_of(regions, field.input.full_name)
                    save_table(field.runtime, regions.pairs, regions.labels, measures, table)
            job.lines.append(f"{sum(job.team.allgather(len(regions.labels))):,} regions")
    return 0
