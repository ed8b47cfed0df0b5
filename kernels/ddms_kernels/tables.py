"""The matchings, laid out for the kernels that follow them. Every table is indexed by mask."""

import functools
from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline
from ddms_kernels.matching import UNMATCHED, Matching, match_lower_stars
from ddms_kernels.simplex import LABELS
from ddms_kernels.star import Star, star

EXTREMUM = -1


class Slope(NamedTuple):
    """The way down to the minima, or up to the maxima, and the saddles that join two ways."""

    flip: int  # 0 down, -1 up: xor with it turns a key or a name into the order of the sweep
    step: Array  # [mask] -> the slot that a path goes on to, or EXTREMUM
    saddles: Array  # [mask] -> the labels of the vertex's saddles, as bits
    sides: Array  # [mask, label] -> the two slots where the saddle's paths start


class Walls(NamedTuple):
    """The matching of edges with triangles in 3D. An edge's label is its slot."""

    step: Array  # [mask] -> the edge that is matched with the vertex
    critical: Array  # [mask] -> the critical edges, as bits
    across: Array  # [mask] -> for each edge, the other edge of its triangle: see `edge_across`
    triangles: Array  # [mask, label] -> the two slots of a critical triangle
    link_slot: Array  # [slot, other slot] -> the slot in which the first sees the other


class Tables(NamedTuple):
    down: Slope
    up: Slope
    walls: Walls | None
    is_critical: Array  # [mask] -> whether the vertex has any critical simplex


@inline
def edge_across(across: int, slot: int) -> int:
    """Unpack one entry of `Walls.across`. An edge without a triangle gives itself."""
    return (bits.wide(across) >> (4 * slot)) & 15


@functools.cache
def tables(dimension: int) -> Tables:
    shape = star(dimension)
    matching = match_lower_stars(shape)
    down = _downward_slope(matching)
    # Reversing a table complements its masks, which turns the lower star into the upper star.
    up = Slope(-1, down.step[::-1].copy(), down.saddles[::-1].copy(), down.sides[::-1].copy())
    walls = None
    if dimension == 3:
        up, walls = _follow_triangles(shape, matching, down, up)
    is_critical = np.any(matching.critical, axis=0).astype(np.uint8)
    return Tables(down, up, walls, is_critical)


def _downward_slope(matching: Matching) -> Slope:
    step = matching.partner[0][:, 0].copy()
    sides = np.empty((len(step), LABELS, 2), np.int8)
    sides[:, :, 0] = np.arange(LABELS)
    sides[:, :, 1] = step[:, None]
    return Slope(0, step, matching.critical[1].astype(np.int16), sides)


def _follow_triangles(
    shape: Star, matching: Matching, down: Slope, up: Slope
) -> tuple[Slope, Walls]:
    """Make the critical triangles the saddles of the way up, so that D1 and D2 share them."""
    is_critical = _members(matching.critical[2], len(shape.simplices[2]))
    masks, triangles = np.nonzero(is_critical)
    labels = np.arange(len(masks)) - np.searchsorted(masks, masks)
    sides, corners = np.zeros_like(down.sides), np.zeros_like(down.sides)
    sides[masks, labels] = _dual_path_exits(shape, matching, masks, triangles)
    corners[masks, labels] = _slots(shape, 2)[triangles]
    saddles = ((1 << is_critical.sum(axis=1)) - 1).astype(np.int16)
    walls = Walls(down.step, down.saddles, _across(shape, matching), corners, _link_slots(shape))
    return up._replace(saddles=saddles, sides=sides), walls


def _dual_path_exits(shape: Star, matching: Matching, masks: Array, triangles: Array) -> Array:
    """The higher neighbours at which the two dual paths of each triangle leave the lower star."""
    cofacets = np.nonzero(_members(shape.facets[3], len(shape.simplices[2])).T)[1].reshape(-1, 2)
    partner = np.full(matching.partner[3].shape, UNMATCHED, np.int8)
    where = np.nonzero(matching.partner[2] != UNMATCHED)
    partner[where[0], matching.partner[2][where]] = where[1]

    masks, tetrahedra = masks[:, None], cofacets[triangles]
    while (inside := partner[masks, tetrahedra] != UNMATCHED).any():
        beyond = cofacets[partner[masks, tetrahedra]].sum(axis=-1) - tetrahedra
        tetrahedra = np.where(inside, beyond, tetrahedra)
    return _members(shape.simplices[3][tetrahedra] & ~masks, len(shape.offsets)).argmax(axis=-1)


def _across(shape: Star, matching: Matching) -> Array:
    edges, triangles = np.arange(len(shape.offsets)), matching.partner[1]
    others = _slots(shape, 2).sum(axis=1)[triangles] - edges
    return (np.where(triangles == UNMATCHED, edges, others) << 4 * edges).sum(axis=1)


def _link_slots(shape: Star) -> Array:
    gaps = shape.offsets[None, :] - shape.offsets[:, None]
    return (gaps[:, :, None] == shape.offsets).all(axis=-1).argmax(axis=-1).astype(np.int8)


def _slots(shape: Star, dimension: int) -> Array:
    members = _members(shape.simplices[dimension], len(shape.offsets))
    return np.nonzero(members)[1].reshape(-1, dimension)


def _members(sets: Array, size: int) -> Array:
    return (sets[..., None] >> np.arange(size)) & 1 == 1
