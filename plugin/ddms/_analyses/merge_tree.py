"""The analysis that gives the merge tree of the kept extrema, and the arc of each point.

With the sweep going up this is the join tree, and with superlevel sets the split tree.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ddms._analyses.analysis import Analysis, Column, Request
from ddms._input.outputs import PointArray
from ddms._options import NEIGHBOURS, THRESHOLD
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._engine.regions.arcs import Arcs
    from ddms._engine.regions.flooded_tile import FloodedTile
    from ddms._engine.regions.measures import Measures
    from ddms._pairs.table import DiagramShare
    from ddms._parallel.mail import Mail
    from ddms._parallel.runtime import Runtime

ARC = PointArray("ArcLabel", "labels")


class MergeTree(NamedTuple):
    """The whole tree, and the measures of this rank's share of its arcs.

    The first arcs are the leaves, which have the labels of their extrema's regions. The others
    follow in the order in which the sweep meets their saddles.
    """

    pairs: "DiagramShare"  # This is this rank's share of the pairs of the kept extrema.
    arcs: "Arcs"  # Every rank has all arcs.
    labels: Array  # These consecutive labels are those of the arcs that this rank has measured.
    measures: "Measures"  # [row] -> the measures of the own points of the arc `labels[row]`

    @property
    def own_arcs(self) -> "Arcs":
        """The arcs that this rank has measured."""
        return type(self.arcs)(*(column[self.labels - 1] for column in self.arcs))


def gathered_tree(runtime: "Runtime", tree: MergeTree) -> MergeTree:
    """Collective. Return the tree with all pairs and measures on rank 0, and none elsewhere."""
    from ddms._pairs.moving import gathered
    from ddms._parallel.post import all_to_all_objects

    pairs = tree.pairs._replace(table=gathered(runtime, tree.pairs.table))
    own = {"labels": tree.labels, "measures": tree.measures}
    arrived = dict(all_to_all_objects(runtime, [(0, (runtime.team.rank, own))]))
    rows = _joined(own, [arrived[rank] for rank in sorted(arrived)])
    return tree._replace(pairs=pairs, **rows)


def _joined(like: Any, parts: list[Any]) -> Any:
    """Concatenate the arrays of `parts`, which are nested in dictionaries and records as `like`."""
    if isinstance(like, dict):
        return {name: _joined(each, [part[name] for part in parts]) for name, each in like.items()}
    if isinstance(like, tuple):
        return type(like)(*(_joined(each, [p[i] for p in parts]) for i, each in enumerate(like)))
    return None if like is None else np.concatenate([like[:0], *parts])


def _merge_tree(request: Request) -> MergeTree:
    """Collective. Write each point's arc to the outputs, and return the tree."""
    from ddms._engine.regions.arcs import ArcFinder
    from ddms._engine.regions.deaths import deaths_of
    from ddms._pairs.moving import in_consecutive_shares

    field, options = request.field, replace(request.options, dimensions=(0,))
    runtime, team = field.runtime, field.runtime.team
    with request.stage("pairs"):
        kept, leaves = in_consecutive_shares(runtime, request.pairs(options))
    with request.stage("arcs"):
        landscape = field.landscape(options)
        flood = landscape.flood(kept.table, keeps_joins=True)
        finder = ArcFinder(runtime, deaths_of(runtime, flood.joins, len(leaves)))
        start, stop = (1 + finder.count * rank // team.size for rank in (team.rank, team.rank + 1))
        labels = np.arange(start, stop, dtype=np.int32 if finder.count < 2**31 else np.int64)
        types = {ARC: labels.dtype}
        delivery = landscape.delivery(request.outputs_for(types), types)
        meter = landscape.meter(len(labels), options.in_space)

        def label(tile: "FloodedTile") -> "Mail":
            """Send the arcs of a tile's points to the outputs, and their measures to the meter."""
            arcs = finder.arcs_of(tile)
            yield from delivery.send(tile, {ARC: tile.own(arcs.label_of_points(labels.dtype))})
            yield from meter.add(tile, arcs)

        flood.visit(label, landscape.courier)
        delivery.finish()
        return MergeTree(kept, finder.finish(landscape.keys), labels, meter.finish())


MERGE_TREE = Analysis(
    name="merge tree",
    options=(*THRESHOLD, *NEIGHBOURS, "superlevel", "drop_zero_persistence", "in_space"),
    kernels=lambda _: ["diagrams", "regions"],
    stages={"pairs": 1, "arcs": 2},
    compute=_merge_tree,
    point_arrays=(ARC,),
    columns=(
        Column("measures.in_indices.sizes", "RegionSize", ("size",)),
        Column("measures.in_space.volumes", "Volume", ("volume",)),
    ),
    measures=True,
)
