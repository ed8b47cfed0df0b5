"""The edges from a point down to the lowest point of each component of its lower link."""

from typing import Any

import numpy as np

from ddms._engine.regions.forest import GraphTiles, by_tile
from ddms._engine.visiting import visit_tiles
from ddms._parallel.mail import sorted_out
from ddms._parallel.post import all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, joined_records, taken_records
from ddms_kernels.regions.graph import NEIGHBOUR
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import stable_order
from ddms_kernels.union_find import components_of


def lowest_neighbours(runtime: Runtime, domain: GraphTiles, ids: Array) -> tuple[Array, Array]:
    """Collective. Return (rows, lower ids), with an entry for each component of each lower link.

    An entry belongs to the point `ids[row]`. The entries are sorted by row, and within a row in the
    order of the sweep, so a point's first entry is its steepest edge.
    """
    rows, tiles = domain.tiles_around(ids)
    asked = np.column_stack([ids[rows], rows, np.full(len(rows), runtime.team.rank, np.int64)])
    questions, mail = by_tile(runtime, domain, asked, tiles), list[tuple[int, Array]]()

    def answer(scratch: Scratch, tile: int, data: Any) -> None:
        if tile in questions:
            (own_ids, own_rows, ranks), loaded = questions[tile].T, domain.load(scratch, tile, data)
            found = domain.lower_neighbours(loaded, loaded.indices_of(own_ids))
            ranks, found["row"] = ranks[found["row"]], own_rows[found["row"]]
            mail.extend(sorted_out(found, ranks))

    visit_tiles(runtime, domain, answer)
    found = joined_records([np.empty(0, NEIGHBOUR), *all_to_all_objects(runtime, mail)])
    found = taken_records(found, stable_order(found["row"], found["key"], found["id"]))
    lowest = _firsts_of_components(found)
    return found["row"][lowest], found["id"][lowest]


def _firsts_of_components(found: Array) -> Array:
    """Return the index of the first NEIGHBOUR record of each component, in ascending order.

    Records of one row are connected if they have the same id, or if one names the other as partner.
    """
    rows, ids = np.tile(found["row"], 2), np.concatenate([found["id"], found["partner"]])
    order = stable_order(rows, ids)
    is_same = (np.diff(rows[order]) == 0) & (np.diff(ids[order]) == 0)
    links = np.column_stack([order[:-1][is_same], order[1:][is_same]]) % max(len(found), 1)
    return np.flatnonzero(components_of(links, len(found)) == np.arange(len(found), dtype=np.int64))
