"""The starting edges of the filaments, and the lines through them. See `_analyses.filaments`.

Which of a saddle's edges start a filament is known only after the flood, but the flood must know
its sources before. So paths are traced from every edge that could, and some are never asked for.
"""

from typing import NamedTuple

import numpy as np

from ddms._engine.regions.deaths import deaths_of
from ddms._engine.regions.forest import Flood, GraphTiles
from ddms._engine.regions.lower_links import lowest_neighbours
from ddms._engine.regions.paths import PathCollector, Paths
from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare
from ddms._parallel.post import Courier, all_to_all, query_ranks
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, as_raw, runs
from ddms_kernels.regions.joins import ELDER
from ddms_kernels.sorting import stable_order


class Lines(NamedTuple):
    """Some filaments. `_analyses.filaments.Filaments` describes the fields that it shares."""

    rows: Array  # [filament] -> the row of its pair
    regions: Array
    starts: Array
    saddle_index: Array
    ids: Array
    values: Array  # These are the bits of the values.


def trace_filaments(
    runtime: Runtime, domain: GraphTiles, courier: Courier, pairs: DiagramShare
) -> Lines:
    """Collective. Return the filaments of this rank's consecutive share of the kept pairs."""
    table, team = pairs.table, runtime.team
    minima, loops = np.flatnonzero(table["dimension"] == 0), _loop_rows(pairs)
    born, deaths = table["birth_vertex"][loops], table["death_vertex"][minima]
    saddles = deaths[table["is_finite"][minima]]
    # If a separate array orders the points, a kept minimum's elder may have been dropped. It then
    # dies later than its pair says, and the flood is made again with the saddles that it has shown.
    for _ in range(2):
        with runtime.stage("order"):
            asked = np.concatenate([born, saddles])
            rows, lows = lowest_neighbours(runtime, domain, asked)
        sources = np.column_stack([np.append(asked, lows), np.zeros(len(asked) + len(lows), "i8")])
        sources[:, 1] = team.rank
        flood = Flood(runtime, domain, table["birth_vertex"][minima], True, sources)
        joins = deaths_of(runtime, flood.joins, len(minima))
        dies = joins["labels"][:, ELDER] != 0
        expected, saddles = saddles, joins["id"][dies]
        if all(team.allgather(np.array_equal(expected, saddles))):
            break
    collector = PathCollector(runtime, courier, len(minima))
    flood.visit(collector.add, courier)
    with runtime.stage("regions"):
        of_minima = np.column_stack([saddles, joins["low_id"][dies]])
        # These are the edges of the loops' birth points, except each point's steepest.
        is_further = (rows < len(born)) & (np.diff(rows, prepend=-1) == 0)
        rows, of_loops = rows[is_further], np.column_stack([asked[rows], lows])[is_further]
        is_new = ~_are_among(runtime, of_loops, of_minima)
        rows = np.concatenate([minima[dies], loops[rows[is_new]]])
        order = stable_order(rows)
        edges = np.concatenate([of_minima, of_loops[is_new]])[order]
        return _joined(rows[order], edges, collector.paths_from(edges.ravel()))


def _loop_rows(pairs: DiagramShare) -> Array:
    """Return the rows of dimension 1, but of those born at one point only the most persistent."""
    table = pairs.table
    rows = np.flatnonzero(table["dimension"] == 1)
    lengths = persistence(table["birth"][rows], table["death"][rows], pairs.superlevel)
    rows = rows[np.lexsort([-lengths, table["is_finite"][rows], table["birth_vertex"][rows]])]
    return rows[np.diff(table["birth_vertex"][rows], prepend=-1) != 0]


def _are_among(runtime: Runtime, edges: Array, others: Array) -> Array:
    """Collective. Return whether each edge is among any rank's `others`. Both are [edge, end]."""
    size = runtime.team.size
    known = all_to_all(runtime, others, others[:, 0] % size)

    def answer(asked: Array) -> Array:
        # Few saddles both end a minimum and start a loop, so few whole edges are compared.
        found = np.isin(asked[:, 0], known[:, 0])
        near = known[np.isin(known[:, 0], asked[found, 0])]
        one, other = (as_raw(each.view("i8,i8").ravel()) for each in (asked[found], near))
        found[found] = np.isin(one, other)
        return found

    return query_ranks(runtime, edges, edges[:, 0] % size, answer)


def _joined(rows: Array, edges: Array, paths: Paths) -> Lines:
    """Return the lines that the two paths of each starting edge make. `paths` has them in turn.

    An edge of the forest closes no loop, and one in no region has no paths. Both are left out.
    """
    sizes, firsts = paths.sizes.reshape(-1, 2), (paths.sizes.cumsum() - paths.sizes).reshape(-1, 2)
    is_in_forest = np.zeros(sizes.shape, np.bool_)
    is_in_forest[sizes > 1] = paths.ids[firsts[sizes > 1] + 1] == edges[:, ::-1][sizes > 1]
    stays = (sizes > 0).all(axis=1) & ~is_in_forest.any(axis=1)
    sizes, firsts = sizes[stays], firsts[stays]
    # The path from the saddle is read backwards, which its negated positions bring about.
    firsts[:, 0] = 1 - firsts[:, 0] - sizes[:, 0]
    entries = np.abs(runs(firsts.ravel(), sizes.ravel()))
    starts = np.append(0, sizes.sum(axis=1).cumsum())
    regions, saddles = paths.labels.reshape(-1, 2)[stays], starts[:-1] + sizes[:, 0] - 1
    return Lines(rows[stays], regions, starts, saddles, paths.ids[entries], paths.values[entries])
