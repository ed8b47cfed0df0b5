"""The lookup tables of the gradient: the matchings, laid out for the kernels that follow them.

A *way* is DOWN, from saddles to minima, or UP, from saddles to maxima. The edges of a star are
numbered as in `Star.cells[1]`, and an edge is always described from its higher end. `WallTable`
defines the *move* of an edge.
"""

import functools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.grid.matching import UNMATCHED, Matching, match_lower_stars, steepest_of
from ddms_kernels.grid.star import STAY, Star, cubical_star, members, triangulated_star
from ddms_kernels.grid.states import States, all_states, faces_holding
from ddms_kernels.pairing.complex import DOWN, UP, tag_of

BEYOND = -1  # This stands for a slot where a path leaves the tile through a face.
DROPPED = 15  # This stands for an edge's number where a wall goes no further.

# This record describes one critical cell of a state.
CRITICAL = np.dtype(
    [
        ("tag", np.uint8),  # This packs the cell's dimension and its number in the star.
        ("faces", np.int8),  # This face set holds the tile's faces that contain the cell.
        ("starts", np.int8, (2, 2)),  # [way] -> the slots at which a saddle's two paths start
        # An edge has its move, as in `WallTable`. A 2-cell has the move from one of its edges in
        # the star to the other.
        ("move", np.uint8),
    ],
    align=True,
)


class GradientTable(NamedTuple):
    """The critical cells of each state, and the steps down to minima and up to maxima."""

    step: Array  # [way, state] -> the slot that a path goes on to; STAY at an extremum
    first: Array  # [state] -> where its critical cells start in `critical`
    critical: Array  # These CRITICAL records are sorted by state, dimension and number.
    counts: Array  # [state] -> its number of critical cells of dimension d, in byte d


class WallTable(NamedTuple):
    """The matching of edges with 2-cells in 3D, which `walls` follows.

    An edge's *move* is one byte, whose high four bits are the edge's number. The low four are the
    number of the other edge that its matched 2-cell has in the star. A critical edge has its own
    number there instead, and the edge that is matched with the vertex has DROPPED. A move with
    DROPPED in both halves leads only to dropped edges.

    A *far side* of a 2-cell is an edge of it that misses the star's centre. A triangle has one, and
    a square has two.
    """

    # [16 * state + edge] -> the low half of its move; -1 if the edge is not in the lower star
    moves: Array
    # [far side, move] -> the slots of the side's two ends, then its number as an edge of each
    far: Array
    along_row: Array  # [state] -> the step down, 1 or -1, if it is along x alone; else 0


class Tables(NamedTuple):
    """All the tables for one kind of grid. `walls` is None in 1D and 2D."""

    star: Star
    states: States
    slopes: GradientTable
    walls: WallTable | None


@functools.cache
def tables(dimension: int, is_cubical: bool = False, only_way: int | None = None) -> Tables:
    """Return the tables for a triangulated or a cubical grid of this dimension.

    With `only_way`, DOWN or UP, they list no critical cells but the nodes and saddles of that way.
    """
    return _tables((cubical_star if is_cubical else triangulated_star)(dimension), False, only_way)


@functools.cache
def tables_among_pits() -> Tables:
    """Return tables for a triangulated volume whose paths head for pits: see `steepest_of`.

    They agree with the usual tables on a tile's faces, so each tile may choose for itself.
    """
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
        row["tag"] = tag_of(d, cell)
        row["faces"] = faces_holding(star, d)[cell] & states.face_sets[state]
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
    """Return, for each state, the slots in the tile that are known to be higher, as bits.

    A neighbour is known to be higher if it alone keeps some cell out of the lower star.
    """
    lacking = np.concatenate(star.cells) & ~states.masks[:, None]
    alone = np.where(lacking & (lacking - 1), 0, lacking)
    return np.bitwise_or.reduce(alone, axis=1) & states.inside[states.face_sets]


def _dual_path_exits(
    star: Star, states: States, matching: Matching, higher: Array, state: Array, facet: Array
) -> Array:
    """Return the slots at which the two dual V-paths of each critical facet leave the lower star.

    `state` and `facet` list the critical facets of top cells, and the result has a row of two slots
    for each. A slot is that of a higher neighbour. It is STAY if the path ends at a critical top
    cell of this lower star, and BEYOND if the path leaves the tile.
    """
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
    return np.where(top[cell] & ~states.inside[states.face_sets[state]], BEYOND, slots)


def edges_of_faces(star: Star) -> Array:
    """Return, for each 2-cell of the star, the numbers of its two edges that meet the centre."""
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
    """Return `WallTable.far`. Each far side is an edge in the stars of both of its ends."""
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
    """Return, for each edge of the star, the (z, y, x) offset of its far end."""
    return star.offsets[slots_of_edges(star)]


def slots_of_edges(star: Star) -> Array:
    """Return, for each edge of the star, the slot of its far end."""
    return members(star.cells[1], len(star.offsets)).argmax(axis=1)
