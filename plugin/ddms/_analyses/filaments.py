"""The analysis that gives the valleys, or ridges, that join the kept extrema over the kept saddles.

Each kept saddle has a *starting edge*. From both ends of that edge the regions' spanning forest
leads to kept extrema, and those two paths are its filament. This is the graph reconstruction of
Dey, Wang and Wang, "Graph Reconstruction by Discrete Morse Theory" (2018).

A pair of dimension 0 starts at the edge where it dies. A pair of dimension 1 starts at each edge
from its birth point to the lowest point of a component of its lower link, if that edge closes a
loop. Where several pairs are born at one point, its loops all count for the most persistent.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ddms._analyses.analysis import Analysis, Request
from ddms._options import NEIGHBOURS, THRESHOLD
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._domains.field import Field
    from ddms._pairs.table import DiagramShare


class Filaments(NamedTuple):
    """A rank's rows of filaments. The ranks' rows follow each other in the order of the diagram."""

    pairs: "DiagramShare"  # [row] -> its pair
    saddle_vertex: Array
    regions: Array  # [row, first or last] -> the label of the extremum at that end
    lengths: Array  # These are in space. On a mesh without coordinates they count the edges.
    # A filament's points run from one extremum over the saddle to the other. Those of row i are the
    # entries from `starts[i]` up to `starts[i + 1]` of the last four arrays.
    starts: Array
    saddle_index: Array  # [row] -> the entry of its saddle
    ids: Array
    values: Array
    places: Array | None  # [entry] -> (x, y, z), or None if the field has no coordinates
    # [entry] -> the vector to the next entry, which across a periodic seam is the short one
    steps: Array | None


def _filaments(request: Request) -> Filaments:
    """Collective. Return this rank's filaments."""
    from ddms._engine.regions.filaments import trace_filaments
    from ddms._pairs.moving import in_consecutive_shares
    from ddms._pairs.table import taken

    field, options = request.field, request.options
    dimensions = (0, 1) if options.loops else (0,)
    with request.stage("pairs"):
        pairs = request.pairs(replace(options, dimensions=dimensions))
        pairs, _ = in_consecutive_shares(field.runtime, pairs)
    with request.stage("paths"):
        landscape = field.landscape(options)
        lines = trace_filaments(field.runtime, landscape.tiles, landscape.courier, pairs)
        with field.runtime.stage("regions"):
            places, steps = _places_and_steps(field, lines.ids, lines.starts)
    each = np.ones(len(lines.ids)) if steps is None else np.linalg.norm(steps, axis=1)
    each[lines.starts[1:] - 1] = 0
    return Filaments(
        pairs._replace(table=taken(pairs.table, lines.rows)),
        lines.ids[lines.saddle_index],
        lines.regions,
        np.add.reduceat(each, lines.starts[:-1]),
        lines.starts,
        lines.saddle_index,
        lines.ids,
        landscape.keys.values_from(lines.values),
        places,
        steps,
    )


def _places_and_steps(
    field: "Field", ids: Array, starts: Array
) -> tuple[Array | None, Array | None]:
    """Collective. Return `Filaments.places` and `Filaments.steps` for these lines."""
    if not field.has_places:
        return None, None
    places, following = field.places_of(ids), np.arange(1, len(ids) + 1, dtype=np.int64)
    following[starts[1:] - 1] -= 1  # A line's last point has no step.
    shifts = field.seam_shifts(np.column_stack([ids, ids[following]]))
    return places, places[following] - places + (shifts[:, 1] - shifts[:, 0])


FILAMENTS = Analysis(
    name="filaments",
    options=(*THRESHOLD, *NEIGHBOURS, "superlevel", "drop_zero_persistence", "loops"),
    kernels=lambda _: ["diagrams", "regions"],
    stages={"pairs": 2, "paths": 3},
    compute=_filaments,
)
