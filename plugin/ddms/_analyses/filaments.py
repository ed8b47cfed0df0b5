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
from ddms._options import NEIGHBOURS, THRESHOLD, Options, is_integer
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._domains.field import Field
    from ddms._pairs.table import DiagramShare
    from ddms._parallel.runtime import Runtime
    from ddms._parallel.team import Team


class Filaments(NamedTuple):
    """A rank's rows of filaments. The ranks' rows follow each other in the order of the diagram."""

    pairs: "DiagramShare"  # [row] -> its pair
    saddle_vertex: Array
    regions: Array  # [row, first or last] -> the label of the extremum at that end
    lengths: Array  # These are in space. On a mesh without coordinates they count the edges.
    # A filament's points run from one extremum over the saddle to the other. Those of row i are the
    # entries from `starts[i]` up to `starts[i + 1]` of the last five arrays.
    starts: Array
    saddle_index: Array  # [row] -> the entry of its saddle
    ids: Array
    values: Array
    places: Array | None  # [entry] -> (x, y, z), or None if the field has no coordinates
    # [entry] -> the vector to the next entry, which across a periodic seam is the short one
    steps: Array | None
    is_cut: Array  # [entry] -> whether the next entry lies on the far side of the periodic box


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
            places, steps, is_cut = _geometry(field, options, lines.ids, lines.starts)
    return Filaments(
        pairs._replace(table=taken(pairs.table, lines.rows)),
        lines.ids[lines.saddle_index],
        lines.regions,
        np.diff(lines.starts) - 1.0 if steps is None else _lengths(steps, lines.starts),
        lines.starts,
        lines.saddle_index,
        lines.ids,
        landscape.keys.values_from(lines.values),
        places,
        steps,
        is_cut,
    )


def _lengths(steps: Array, starts: Array) -> Array:
    return np.add.reduceat(np.sqrt(sum(np.square(along) for along in steps.T)), starts[:-1])


def _geometry(
    field: "Field", options: Options, ids: Array, starts: Array
) -> tuple[Array | None, Array | None, Array]:
    """Collective. Return the `places`, `steps` and `is_cut` of `Filaments` for these lines."""
    is_cut = np.zeros(len(ids), np.bool_)
    if not field.has_places:
        return None, None, is_cut
    places, lasts = field.places_of(ids).astype(np.float64, copy=False), starts[1:] - 1
    steps, following = np.empty_like(places), np.roll(ids, -1)
    np.subtract(places[1:], places[:-1], out=steps[:-1])
    steps[lasts], following[lasts] = 0, ids[lasts]  # A line's last point has no step.
    for at, periods in field.seam_crossings(ids, following, options.periodic):
        steps[at] += periods
        is_cut[at] |= periods.any(axis=1)
    return places, steps, is_cut


def edges_of(runtime: "Runtime", lines: Filaments) -> Array:
    """Collective. Return this rank's part of the graph's edges, as [edge, lower or higher id].

    Each edge occurs once. The edges are sorted, and the ranks' parts follow each other.
    """
    from ddms._parallel.post import all_to_all

    team, here = runtime.team, np.delete(lines.ids, lines.starts[1:] - 1)
    there = np.delete(lines.ids, lines.starts[:-1])
    edges = _distinct(np.minimum(here, there), np.maximum(here, there))
    if team.size == 1:
        return edges
    sample = np.sort(np.concatenate(team.allgather(edges[:: len(edges) // 64 + 1, 0].copy())))
    bounds = (
        sample[len(sample) * np.arange(1, team.size, dtype=np.int64) // team.size]
        if len(sample)
        else sample
    )
    edges = all_to_all(runtime, edges, bounds.searchsorted(edges[:, 0], "right"))
    return _distinct(edges[:, 0].copy(), edges[:, 1].copy())


def _distinct(lows: Array, highs: Array) -> Array:
    """Return the distinct pairs (low, high), sorted."""
    from ddms_kernels.sorting import stable_order

    order = stable_order(lows, highs)
    lows, highs, is_new = lows[order], highs[order], np.ones(len(order), np.bool_)
    is_new[1:] = (lows[1:] != lows[:-1]) | (highs[1:] != highs[:-1])
    return np.column_stack([lows[is_new], highs[is_new]])


def check_smoothing(team: "Team", rounds: int) -> None:
    """Collective. Raise ValueError unless all ranks ask for the same, valid number of rounds."""
    if not is_integer(rounds) or rounds < 0:
        raise ValueError(f"smoothing must be a whole number of rounds, from 0, not {rounds!r}")
    if len(set(team.allgather(int(rounds)))) > 1:
        raise ValueError("the ranks differ in their smoothing")


def smoothed(runtime: "Runtime", lines: Filaments, rounds: int) -> Filaments:
    """Collective. Return the lines with smoothed places, and with the lengths that these give.

    In each round, a point moves halfway to the midpoint of its two neighbours. Extrema, saddles and
    the graph's junctions stay. Between two such points all filaments have the same stretch or none
    of it, so a shared trunk is smoothed alike in each, with no further messages.
    """
    if not rounds or lines.places is None or lines.steps is None:
        return lines
    weights = np.where(_is_fixed(runtime, lines), 0.0, 0.25)[1:, None]
    places, steps, moves = lines.places.copy(), lines.steps.copy(), np.zeros_like(lines.steps)
    for _ in range(rounds):
        runtime.pause()
        moves[1:] = weights * (steps[1:] - steps[:-1])
        places += moves
        steps[:-1] += moves[1:] - moves[:-1]
    return lines._replace(places=places, steps=steps, lengths=_lengths(steps, lines.starts))


def _is_fixed(runtime: "Runtime", lines: Filaments) -> Array:
    """Collective. Return whether each entry is a junction, or any filament's saddle or end."""
    from ddms._parallel.post import all_to_all, query_ranks

    size, ids = runtime.team.size, lines.ids
    ends = np.concatenate([ids[lines.starts[:-1]], ids[lines.starts[1:] - 1], lines.saddle_vertex])
    # A point counts once for each of its edges, so three counts fix an end as they do a junction.
    counted = np.append(edges_of(runtime, lines), np.unique(ends).repeat(3))
    points, counts = np.unique(all_to_all(runtime, counted, counted % size), return_counts=True)
    return query_ranks(runtime, ids, ids % size, lambda own: counts[points.searchsorted(own)] > 2)


FILAMENTS = Analysis(
    name="filaments",
    options=(*THRESHOLD, *NEIGHBOURS, "superlevel", "drop_zero_persistence", "loops"),
    kernels=lambda _: ["diagrams", "regions"],
    stages={"pairs": 2, "paths": 3},
    compute=_filaments,
)
