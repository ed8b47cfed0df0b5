"""This module makes the outputs of the filter DDMS Persistence Diagram."""

from typing import Any

from ddms._pairs.table import DiagramShare, Table
from ddms._parallel.post import all_to_all_objects
from ddms._vtk.curve import curve_table
from ddms._vtk.cycle_grid import cycle_grid, shapes_of_cycles
from ddms._vtk.cycle_lines import lines_of
from ddms._vtk.plot_grid import Strokes, plot_grid, with_candidates
from ddms._vtk.ports.answer import Answer
from ddms._vtk.ttk_grid import arranged, diagram_grid


def ports(answer: Answer, pairs: DiagramShare) -> list[Any]:
    """Collective. Return the diagram in TTK's layout, the curve, the plot and the cycles."""
    _, field, options, settings, *_ = answer
    runtime, input = field.runtime, field.input
    curve = curve_table(runtime, pairs, options.least_persistence(pairs.span))
    pairs = arranged(runtime, with_candidates(runtime, pairs), settings.gather)
    grid = diagram_grid(runtime, pairs, input, settings.embed)
    shapes = shapes_of_cycles(field, pairs, gather=False)

    def outlines(table: Table) -> Strokes:
        """Collective. Return the outline of each cycle, under its pair's row in rank 0's table."""
        mail = ((0, (shape.facts["CycleId"], lines_of(shape))) for shape in shapes)
        by_cycle = dict(all_to_all_objects(runtime, mail)) if options.cycles else {}
        numbers = table["cycle"].tolist() if by_cycle else []
        return {row: by_cycle[n] for row, n in enumerate(numbers) if n in by_cycle}

    plot = plot_grid(runtime, pairs, input, range(pairs.grid_dimension), outlines)
    return [grid, curve, plot, cycle_grid(shapes)]
