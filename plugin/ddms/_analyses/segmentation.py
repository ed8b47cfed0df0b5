"""The analysis that gives a region to each extremum that is persistent enough, and measures it.

The regions are the trees of a minimum spanning forest rooted at those extrema: a watershed cut.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ddms._analyses.analysis import Analysis, Column, Request
from ddms._input.outputs import PointArray
from ddms._options import NEIGHBOURS, THRESHOLD
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._engine.regions.flooded_tile import FloodedTile
    from ddms._engine.regions.measures import Measures
    from ddms._pairs.table import DiagramShare
    from ddms._parallel.mail import Mail

LABEL, IS_CORE = PointArray("Label", "labels"), PointArray("IsCore", "mask")


class Segmentation(NamedTuple):
    """A rank's rows of the table of regions. The ranks' rows follow each other in label order."""

    pairs: "DiagramShare"  # [row] -> the pair of dimension 0 that is born at the region's extremum
    labels: Array
    parents: Array  # [row] -> the label of the elder that it dies into, or 0 if it never dies
    measures: "Measures"
    extrema: Array | None  # [row] -> its extremum's (x, y, z), if the option `in_space` is set


def _segment(request: Request) -> Segmentation:
    """Collective. Write labels and cores to the outputs, and return this rank's rows of regions."""
    from ddms._engine.regions.deaths import parents_of
    from ddms._pairs.moving import in_consecutive_shares

    field, options = request.field, replace(request.options, dimensions=(0,))
    with request.stage("pairs"):
        kept, labels = in_consecutive_shares(field.runtime, request.pairs(options))
    with request.stage("regions"):
        landscape, types = field.landscape(options), {LABEL: labels.dtype, IS_CORE: np.bool_}
        delivery = landscape.delivery(request.outputs_for(types), types)
        flood = landscape.flood(kept.table, keeps_joins=True)
        # The meter comes after the flood's first pass, which needs none of the measured arrays.
        meter = landscape.meter(len(labels), options.in_space)

        def label(tile: "FloodedTile") -> "Mail":
            """Send a tile's labels and cores to the outputs, and its measures to the meter."""
            basins = tile.basins()
            arrays = {LABEL: basins.label_of_points(labels.dtype), IS_CORE: basins.is_core}
            yield from delivery.send(tile, {name: tile.own(a) for name, a in arrays.items()})
            yield from meter.add(tile, basins)
            if request.on_tile:
                request.on_tile(landscape, tile, basins)

        flood.visit(label, landscape.courier)
        delivery.finish()
        parents = parents_of(field.runtime, flood.joins, len(labels)).astype(labels.dtype)
        is_placed = options.in_space and field.has_places
        extrema = field.places_of(kept.table["birth_vertex"]) if is_placed else None
        return Segmentation(kept, labels, parents, meter.finish(), extrema)


SEGMENTATION = Analysis(
    name="segmentation",
    options=(*THRESHOLD, *NEIGHBOURS, "superlevel", "drop_zero_persistence", "in_space"),
    kernels=lambda _: ["diagrams", "regions"],
    stages={"pairs": 1, "regions": 2},
    compute=_segment,
    point_arrays=(LABEL, IS_CORE),
    columns=(
        Column("measures.in_indices.sizes", "Size", ("size",)),
        Column("measures.in_indices.core_sizes", "CoreSize", ("core_size",)),
        Column("measures.in_space.volumes", "Volume", ("volume",)),
        Column("measures.in_space.core_volumes", "CoreVolume", ("core_volume",)),
        Column(
            "measures.in_space.centroids", "Centroid", ("centroid_x", "centroid_y", "centroid_z")
        ),
        Column(
            "measures.in_space.bounds",
            "Bounds",
            ("min_x", "max_x", "min_y", "max_y", "min_z", "max_z"),
        ),
        Column("parents", "Parent", ("parent",)),
        Column("extrema", "Extremum", ("extremum_x", "extremum_y", "extremum_z")),
    ),
    measures=True,
    has_cores=True,
)
