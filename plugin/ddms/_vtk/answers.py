"""What each filter puts on its ports. All of these are collective."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms import _analysis
from ddms._input.inputs import Input
from ddms._input.outputs import Output
from ddms._options import Options
from ddms._pairs.table import Result, Table
from ddms._parallel.post import posted
from ddms._parallel.runtime import Runtime
from ddms._vtk import region_outputs
from ddms._vtk.curve import curve_table
from ddms._vtk.cycle_grid import cycle_grid, shapes_of_cycles
from ddms._vtk.cycle_lines import lines_of
from ddms._vtk.memo import recall_or_compute
from ddms._vtk.plot_grid import Strokes, plot_grid, shortlisted
from ddms._vtk.settings import Settings
from ddms._vtk.ttk_grid import arranged, diagram_grid


class Question(NamedTuple):
    data: Any  # For the filters that pass it on, a shallow copy.
    input: Input
    options: Options
    settings: Settings
    memo: dict[str, Any]


Answer = tuple[list[Any], Result]  # The ports, and the pairs that they come from.


def diagram(runtime: Runtime, question: Question) -> Answer:
    _, input, options, settings, memo = question
    pairs = recall_or_compute(runtime, memo, input, replace(options, cycles=0))
    pairs = _analysis.add_cycles(runtime, input, pairs, options)
    with runtime.stage("output"):
        curve = curve_table(runtime, pairs, options.least_persistence(pairs.span))
        pairs = arranged(runtime, shortlisted(runtime, pairs), settings.gather)
        grid = diagram_grid(runtime, pairs, input, settings.embed)
        shapes = shapes_of_cycles(runtime, pairs, input, gather=False)

        def outlines(table: Table) -> Strokes:
            mail = ((0, (s.facts["CycleId"], lines_of(s))) for s in shapes)
            by_cycle = dict(posted(runtime, mail)) if options.cycles else {}
            numbers = table["cycle"].tolist() if by_cycle else []
            return {row: by_cycle[n] for row, n in enumerate(numbers) if n in by_cycle}

        plot = plot_grid(runtime, pairs, input, outlines)
    return [grid, curve, plot, cycle_grid(shapes)], pairs


def simplification(runtime: Runtime, question: Question) -> Answer:
    data, input, options, settings, _ = question
    name = settings.result_name or input.name + input.component_suffix
    outputs = region_outputs.new_outputs(
        data, input, {name: _analysis.type_of(runtime.team, input)}
    )
    return [data], _analysis.simplify(runtime, input, options, outputs)


def segmentation(runtime: Runtime, question: Question) -> Answer:
    data, input, options, settings, _ = question
    outputs: list[Output] = []

    def outputs_for(label_type: Any) -> list[Output]:
        types = {"Label": label_type, "IsCore": np.uint8}
        outputs.extend(region_outputs.new_outputs(data, input, types))
        return outputs

    regions = _analysis.segment(runtime, input, options, outputs_for, in_space=True)
    with runtime.stage("output"):
        dots = region_outputs.dots_of_regions(runtime, input, outputs, settings.light_up_cores)
        shown = shortlisted(runtime, regions)
        plot = plot_grid(runtime, shown, input, dots, region_outputs.measure_columns)
        if settings.gather:
            regions = arranged(runtime, regions, gather=True)
    return [data, region_outputs.region_table(regions), plot], regions
