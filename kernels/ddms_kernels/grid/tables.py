"""The matchings, laid out for the kernels that follow them."""

import functools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.grid.matching import UNMATCHED, Matching, match_lower_stars, steepest_of
from ddms_kernels.grid.star import STAY, Star, cubical_star, members, triangulated_star
from ddms_kernels.grid.states import States, all_states, faces_holding
from ddms_kernels.pairing.complex import DOWN, UP, label

BEYOND = -1  # In place of a slot: the far side of a face.
DROPPED = 15

CRITICAL = np.dtype(
    [
        ("label", np.uint8),
        ("faces", np.int8),  # Those of the tile that hold the cell.
        ("starts", np.int8, (2, 2)),  # [way] -> the slots at which a saddle's two paths start
        # See `WallTable`. A 2-cell has the move from one of its edges to the other.
        ("move", np.uint8),
    ],
    align=True,
)


class GradientTable(NamedTuple):
    """The critical cells, and the ways from them down to minima and up to maxima."""

    step: Array  # [way, state] -> the slot that a path goes on to; STAY at an extremum
    first: Array  # [state] -> where its critical cells start in `critical`
    critical: Array  # Of CRITICAL, by state and then by label.
    counts: Array  # [state] -> how many it has of each dimension, a byte each


class WallTable(NamedTuple):
    """The matching of edges with 2-cells in 3D.

    An edge's *move* is its number, and in four more bits the other edge of its 2-cell in the star.
    In place of that, a critical edge has itself, and the vertex's own edge has DROPPED.
    A move with DROPPED in both places leads only to dropped edges.
    """

    moves: Array  # [16 * state + edge] -> those four bits; negative if it is not in the lower star
    far: Array  # [side of a 2-cell away from the vertex, move] -> its ends' slots, then their edges
    along_row: Array  # [state] -> the step in x, if the way down takes no other


class Tables(NamedTuple):
    star: Star
    states: States
    slopes: GradientTable
    walls: WallTable | None


@functools.cache
def tables(dimension: int, is_cubical: bool = False, only_way: int | None = None) -> Tables:
    """For only one way, DOWN or UP, they list no critical cells but its nodes and saddles."""
    return _tables((cubical_star if is_cubical else triangulated_star)(dimension), False, only_way)


@functools.cache
def tables_among_pits() -> Tables:
    """Other tables for a triangulated volume. They agree with the usual ones on a tile's faces."""
    return _tables(triangulated_star(3), True, None)


def _tables(star: Star, among_pits: bool, only_way: int | None) -> Tables:
    states = all_states(star)
    matching = match_lower_stars(star, states, among_pits)
    if only_way is not None:
        for cells in matching.critical[2:] if only_way == DOWN else matching.critical[:-2]:
            cells[:] = 0
    walls = _walls(star, matching) if star.dimension == 3 else None
    return Tables(star, states, _slopes(star, states, matching), walls)


def _slopes(star: Star, states: States, matching: Matching) -> GradientTable:
    higher = _higher_neighbours(star, states)
    edge, ends = matching.partner[0][:, 0], slots_of_edges(star)
    step = np.empty((2, len(edge)), np.int8)
    step[DOWN] = np.where(edge == UNMATCHED, STAY, ends[edge])
    step[UP] = np.where(higher, steepest_of(higher, star.offsets, first_way=1), STAY)

    owners, rows, counts = [], [], np.zeros(len(edge), np.int32)
    for d, critical in enumerate(matching.critical):
        state, cell = np.nonzero(members(critical, len(star.cells[d])))
        row = np.zeros(len(state), CRITICAL)
        row["label"] = label(d, cell)
        row["faces"] = faces_holding(star, d)[cell] & states.places[state]
        if d == 1:
            row["starts"][:, DOWN] = np.column_stack(
                [ends[cell], np.full(len(cell), STAY, np.int64)]
            )
            row["move"] = cell << 4 | cell
        if d == 2:
            row["move"] = edges_of_faces(star)[cell] @ (16, 1)
        if d == star.dimension - 1:
            row["starts"][:, UP] = _dual_path_exits(star, states, matching, higher, state, cell)
        counts += np.bincount(state, minlength=len(counts)) << 8 * d
        owners.append(state)
        rows.append(row)
    order = np.argsort(np.concatenate(owners), kind="stable")
    first = np.searchsorted(np.concatenate(owners)[order], np.arange(len(edge) + 1, dtype=np.int64))
    return GradientTable(
        step, first.astype(np.int32), np.concatenate(rows, dtype=CRITICAL)[order], counts
    )


def _higher_neighbours(star: Star, states: States) -> Array:
    """[state] -> the slots known to be higher: each alone keeps a cell out of the lower star."""
    lacking = np.concatenate(star.cells) & ~states.masks[:, None]
    alone = np.where(lacking & (lacking - 1), 0, lacking)
    return np.bitwise_or.reduce(alone, axis=1) & states.inside[states.places]


def _dual_path_exits(
    star: Star, states: States, matching: Matching, higher: Array, state: Array, facet: Array
) -> Array:
    """The higher neighbours at which the two dual paths of each facet leave the lower star."""
    top, facets = star.cells[-1], len(star.cells[-2])
    cofacets = np.nonzero(members(star.facets[-1], facets).T)[1].reshape(-1, 2)
    entered_by = np.full((len(higher), len(top)), UNMATCHED, np.int8)
    where = np.nonzero(matching.partner[-2] != UNMATCHED)
    entered_by[where[0], matching.partner[-2][where]] = where[1]

    state, cell = state[:, None], cofacets[facet]
    while (is_matched := entered_by[state, cell] != UNMATCHED).any():
        cell = np.where(is_matched, cofacets[entered_by[state, cell]].sum(axis=-1) - cell, cell)
    exits = top[cell] & higher[state]
    slots = np.where(exits, members(exits, len(star.offsets)).argmax(axis=-1), STAY)
    return np.where(top[cell] & ~states.inside[states.places[state]], BEYOND, slots)


def edges_of_faces(star: Star) -> Array:
    """[2-cell] -> its two edges in the star."""
    return np.nonzero(members(star.facets[2], len(star.cells[1])))[1].reshape(-1, 2)


def _walls(star: Star, matching: Matching) -> WallTable:
    edges, faces, down = (
        np.arange(len(star.cells[1]), dtype=np.int64),
        matching.partner[1],
        matching.partner[0],
    )
    others = np.where(faces == UNMATCHED, edges, edges_of_faces(star).sum(axis=1)[faces] - edges)
    others[down == edges] = DROPPED
    moves = np.full((len(faces), 16), -1, np.int8)
    moves[:, DROPPED] = DROPPED
    moves[:, edges] = np.where(members(matching.lower[1], len(edges)), others, -1)
    z, y, x = edge_offsets(star).T
    along_row = np.append(np.where(z | y, 0, x), 0)[down[:, 0]].astype(np.int8)
    return WallTable(moves.ravel(), _far_sides(star), along_row)


def _far_sides(star: Star) -> Array:
    """The sides of each 2-cell that miss the vertex. Each is an edge in the stars of its ends."""
    edge_along = {tuple(o): e for e, o in enumerate(edge_offsets(star).tolist())}
    found = []
    for corners in members(star.cells[2], len(star.offsets)):
        slots = np.flatnonzero(corners)
        gaps = {(p, q): tuple(star.offsets[q] - star.offsets[p]) for p in slots for q in slots}
        sides = [(p, q) for p, q in gaps if p < q and gaps[p, q] in edge_along]
        found.append([(p, q, edge_along[gaps[p, q]], edge_along[gaps[q, p]]) for p, q in sides])
    far, (one, other) = np.zeros((len(found[0]), 256, 4), np.int32), edges_of_faces(star).T
    far[:, one << 4 | other] = far[:, other << 4 | one] = np.array(found, np.int64).swapaxes(0, 1)
    far[:, DROPPED << 4 | DROPPED] = STAY, STAY, DROPPED, DROPPED
    return far


def edge_offsets(star: Star) -> Array:
    """[edge] -> (z, y, x)"""
    return star.offsets[slots_of_edges(star)]


def slots_of_edges(star: Star) -> Array:
    return members(star.cells[1], len(star.offsets)).argmax(axis=1)
