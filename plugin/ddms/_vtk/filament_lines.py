"""This module lays filaments out as VTK's polylines, with the arrays of TTK's 1-separatrices.

A *separatrix* is half a filament, from its saddle to one of its extrema. It is one polyline, unless
it is cut at a periodic seam. The layout is in NumPy, for the filter and for files alike.
"""

from typing import NamedTuple

import numpy as np

from ddms._analyses.filaments import Filaments
from ddms._domains.field import Field
from ddms._pairs.persistence import distance, persistence
from ddms_kernels.arrays import Array


class Polylines(NamedTuple):
    """Some polylines, each with points of its own. The points lie end to end."""

    sizes: Array  # [polyline] -> its number of points
    places: Array  # [point, (x, y, z)] -> a coordinate
    point_arrays: dict[str, Array]
    cell_arrays: dict[str, Array]


def polylines_of(field: Field, lines: Filaments) -> Polylines:
    """Collective. Return the polylines of this rank's filaments. The field must have places."""
    assert lines.places is not None and lines.steps is not None
    starts, saddles, team = lines.starts, lines.saddle_index, field.runtime.team
    # The edges of each separatrix are listed outwards, so those of a first half run backwards.
    counts = np.column_stack([saddles - starts[:-1], starts[1:] - 1 - saddles]).ravel()
    halves = np.arange(len(counts), dtype=np.int64).repeat(counts)
    along = np.arange(len(halves), dtype=np.int64) - (counts.cumsum() - counts)[halves]
    way = 2 * (halves % 2) - 1
    here = saddles[halves // 2] + way * along
    edges = np.minimum(here, here + way)
    # A polyline ends at its extremum, or just beyond a seam, at a shifted copy of the next point.
    lasts = np.flatnonzero(lines.is_cut[edges] | (along == counts[halves] - 1))
    ends, is_cut = (here + way)[lasts], lines.is_cut[edges[lasts], None]
    beyond = lines.places[here[lasts]] + way[lasts, None] * lines.steps[edges[lasts]]
    end_places = np.where(is_cut, beyond, lines.places[ends])
    entries = np.insert(here, lasts + 1, ends)
    values = lines.values.astype(np.float32) if lines.values.dtype == np.float16 else lines.values
    values = values.astype(np.uint8) if values.dtype == np.bool_ else values
    columns = _separatrices(lines, values, int(team.offsets(len(saddles))[team.rank]))
    return Polylines(
        np.diff(lasts, prepend=-1) + 1,
        np.insert(lines.places[here], lasts + 1, end_places, axis=0),
        {
            field.input.full_name or "Scalar": values[entries],
            "ttkVertexScalarField": lines.ids[entries],
        },
        {name: column[halves[lasts]] for name, column in columns.items()},
    )


def _separatrices(lines: Filaments, values: Array, first_row: int) -> dict[str, Array]:
    """Return the cell arrays, with a row for each separatrix. Ids count on from `first_row`."""
    pairs, table, starts = lines.pairs, lines.pairs.table, lines.starts
    ids = 2 * first_row + np.arange(2 * len(lines.lengths), dtype=np.int64)
    # The second half begins after the saddle, which is therefore added to both.
    bounds = np.column_stack([starts[:-1], lines.saddle_index + 1]).ravel()
    at_saddles = values[lines.saddle_index].repeat(2)
    low, high = (f(f.reduceat(values, bounds), at_saddles) for f in (np.minimum, np.maximum))
    kind = max(pairs.grid_dimension - 1, 1) if pairs.superlevel else 0
    of_filaments = {
        "PairType": table["dimension"].astype(np.int32),
        "Persistence": persistence(table["birth"], table["death"], pairs.superlevel),
        "IsFinite": table["is_finite"].astype(np.uint8),
        "BirthId": table["birth_vertex"],
        "DeathId": table["death_vertex"],
        "Regions": lines.regions,
        "Length": lines.lengths,
    }
    return {
        "SeparatrixId": ids,
        "SeparatrixType": np.full(len(ids), kind, np.int8),
        "SourceId": lines.saddle_vertex.repeat(2),
        "DestinationId": lines.ids[np.column_stack([starts[:-1], starts[1:] - 1]).ravel()],
        "SeparatrixFunctionMinimum": low,
        "SeparatrixFunctionMaximum": high,
        "SeparatrixFunctionDifference": distance(low, high).astype(np.float64),
        "FilamentId": ids // 2,
    } | {name: column.repeat(2, axis=0) for name, column in of_filaments.items()}
