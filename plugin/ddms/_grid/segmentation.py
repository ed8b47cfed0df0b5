"""The basins and cores of a field on a grid, and a table of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ddms._engine.regions.forest import paint_regions
from ddms._engine.regions.results import basins_of, labelled
from ddms._grid.delivery import Delivery
from ddms._grid.diagram import compute
from ddms._grid.landscape import GridLandscape, Loaded
from ddms._grid.layout import lay_out
from ddms._grid.measures import GridMeasures
from ddms._input.inputs import GridInput
from ddms._input.outputs import Output
from ddms._options import Options
from ddms._pairs.table import Result, length
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import Answers
from ddms_kernels.regions.painting import painted
from ddms_kernels.scratch import Scratch


def segment(
    runtime: Runtime,
    input: GridInput,
    options: Options,
    outputs_for: Callable[[Any], list[Output]],
    in_space: bool,
) -> Result:
    """Collective. Returns this rank's rows of the regions' table: see `GridMeasures.columns`.

    `outputs_for` is told the type of the labels. Each output takes the labels and the cores.
    """
    team, options = runtime.team, replace(options, dimensions=(0,))
    with runtime.part_of_the_work(0, 3):
        kept = compute(runtime, input.pieces, input.shape, options)
        table = labelled(runtime, kept.table)
    label_type = table["label"].dtype.type
    layout = lay_out(team, input.pieces, input.shape, options.periodic)
    land = GridLandscape(runtime, layout, options)
    delivery = Delivery(runtime, input.shape, outputs_for(label_type))
    measures = GridMeasures(land, input, length(table), in_space)
    courier = Courier(team, delivery.write, *measures.receivers)

    def paint(_: Scratch, tile: int, loaded: Loaded, node_of: Array, answers: Answers) -> Mail:
        basins = basins_of(loaded.framed.keys, node_of, answers, loaded.markers)
        own, label_of = land.tiling.own_box(tile), basins.labels.astype(label_type)[basins.row_of]
        results = [loaded.within(a, own) for a in (painted(node_of, label_of), basins.is_core)]
        return [
            *delivery.send(courier, own, results),
            *measures.add_tile(courier, tile, loaded, node_of, basins),
        ]

    with runtime.part_of_the_work(1, 3, count=2):
        paint_regions(runtime, land, table, paint, courier)
        return kept._replace(table=table | measures.columns())
