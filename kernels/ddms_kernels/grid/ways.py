"""For `regions`: the way down from each point of a grid's tile, and the other ways from a saddle.

The tile has a border of missing points, so every point has all its neighbours. An edge at a point
whose lower neighbours are connected among themselves would only close a loop, and is left out.

A basin follows the steepest way. On a shared face no tile knows that, so every point there stays
where it is. A level is the same on any way down. Where only levels are wanted, such points run down
within their face, as they do in each tile that has them, and few stay.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.geometry import Tile, faces_across, vertex_id, wraps_along
from ddms_kernels.grid.gradient import lower_neighbours
from ddms_kernels.grid.links import Link, component_of
from ddms_kernels.grid.star import STAY
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, gather, load, spread, store, true_lanes, where
from ddms_kernels.merging import is_before
from ddms_kernels.scratch import Scratch

MISSING, SLOT, HAS_FORKS = STAY - 1, 31, 32
_MEMO_BITS = 15


class Framed(NamedTuple):
    """A tile with its border."""

    tile: Tile  # Its shape and its first vertex include the border.
    keys: Array  # They end in room for a set of lanes.
    values: Array
    ceiling: int


class Ways(NamedTuple):
    """A *fork* leads to the lowest point of a lower component that the way down does not enter."""

    down: Array  # [point] -> MISSING; or a slot, and maybe HAS_FORKS
    forks: Array  # [point with that flag] -> their slots, as bits


def ways_of(scratch: Scratch, link: Link, framed: Framed, only_levels: bool) -> Ways:
    """They lie in the scratch."""
    tile, size = framed.tile, len(framed.values)
    down = scratch.array("ways", np.uint8, size + WIDTH)[: size + WIDTH]
    ways = Ways(down, scratch.array("forks", np.int32, size + WIDTH))
    _find_ways(link, tile.steps, framed.keys, framed.ceiling, scratch.get(_new_memo, 0), ways)
    for axis, at in _layers_to_mend(tile):
        box = np.array([(0, 0, 0), tile.shape], np.int64)
        box[:, axis] = at, at + 1
        _mend_ways(link, framed, box, only_levels, ways)
    return Ways(down[:size], ways.forks)


def _new_memo(_: int) -> Array:
    """Sets of lower neighbours that are known to be connected, by a hash. Then room for lanes."""
    return np.zeros(WIDTH + (1 << _MEMO_BITS), np.int32)


def _layers_to_mend(tile: Tile) -> Iterator[tuple[int, int]]:
    """The shared faces. Also the layer before a seam, where ties do not follow the indices."""
    for axis, length in enumerate(tile.shape):
        if tile.shared & faces_across(axis, True, False):
            yield axis, 1
        if tile.shared & faces_across(axis, False, True):
            yield axis, length - 2
        if wraps_along(tile, axis):
            yield axis, length - 3


@kernel
def _find_ways(
    link: Link, steps: Array, keys: Array, ceiling: int, memo: Array, ways: Ways
) -> None:
    """The steepest. The keys and the ways end in room for the lanes."""
    reach, size = steps[len(link.offsets) - 1], len(ways.down) - WIDTH
    for start in range(reach, size - reach, WIDTH):
        is_there = load(keys, start) <= ceiling
        among = where(is_there, lower_neighbours(keys, start, steps, len(link.offsets)), 0)
        way, forks = _lowest_neighbours(link, steps, keys, start, among), spread(0)
        unknown = true_lanes(gather(memo, _hash(among)) != among)
        if unknown:
            forks = _forks_of(link, steps, keys, start, among, way)
            store(ways.forks, start, forks)
            _remember(memo, among, unknown & true_lanes(forks == 0))
        store(ways.down, start, where(is_there, way | where(forks != 0, HAS_FORKS, 0), MISSING))
    for i in range(reach):
        ways.down[i] = ways.down[size - 1 - i] = MISSING


@inline
def _hash(slots: Any) -> Any:
    return (slots ^ (slots >> _MEMO_BITS) * 2731) & ((1 << _MEMO_BITS) - 1)


@inline
def _remember(memo: Array, sets: Any, lanes: int) -> None:
    """One of them. A smooth field has few, and in a rough one the others would not help."""
    store(memo, 1 << _MEMO_BITS, sets)
    if lanes:
        slots = wide(memo[(1 << _MEMO_BITS) + bits.first(lanes)])
        memo[_hash(slots)] = slots


@inline
def _forks_of(link: Link, steps: Array, keys: Array, start: int, among: Any, way: Any) -> Any:
    forks, among = spread(0), _without_component(link, way, among)
    while true_lanes(among & link.edges != 0):
        slot = _lowest_neighbours(link, steps, keys, start, among)
        forks, among = forks | 1 << slot & link.edges, _without_component(link, slot, among)
    return forks


@inline
def _lowest_neighbours(link: Link, steps: Array, keys: Array, start: int, among: Any) -> Any:
    """Lanes with their slots, or STAY. The first of equals wins."""
    best, least, slots = spread(STAY), load(keys, start) + 1, link.edges
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        key = load(keys, start + steps[unsigned(slot)])
        is_lower = (key < least) & (among & 1 << slot != 0)
        best, least = where(is_lower, slot, best), where(is_lower, key, least)
    return best


@inline
def _without_component(link: Link, slot: Any, among: Any) -> Any:
    """In each lane, take that slot's component out of a set of neighbours."""
    found, wanted = 1 << slot & among, among & link.edges
    while True:
        before = found
        for row in range(len(link.shifts)):
            shift, touching = link.shifts[row, 0], link.shifts[row, 1]
            found |= (before & touching) << shift | before >> shift & touching
        found &= among
        if not true_lanes((found != before) & (wanted & found != wanted)):
            return among ^ found


@kernel
def _mend_ways(link: Link, framed: Framed, box: Array, only_levels: bool, ways: Ways) -> None:
    """Of the points in a box, which lie on a shared face or before a seam."""
    low, high = box[0], box[1]
    for z in range(low[0], high[0]):
        for y in range(low[1], high[1]):
            for x in range(low[2], high[2]):
                _mend_way(link, framed, z, y, x, only_levels, ways)


@inline
def _mend_way(
    link: Link, framed: Framed, z: int, y: int, x: int, only_levels: bool, ways: Ways
) -> None:
    tile = framed.tile
    point = (z * tile.shape[1] + y) * tile.shape[2] + x
    way, faces = wide(ways.down[unsigned(point)]), faces_at(tile, z, y, x)
    if way == MISSING:
        return
    forks = wide(ways.forks[unsigned(point)]) if way & HAS_FORKS else 0
    way = steepest = way & SLOT
    if _is_at_seam(tile, z, y, x):
        steepest, forks = _ways_at_seam(link, framed, point)
        way = steepest
    if faces & tile.shared:
        slots = _edges_within(link, faces & tile.shared) if only_levels else 0
        way = _lowest_below(tile, framed.keys, point, slots)
    if forks or way == STAY:
        forks |= 1 << steepest & link.edges
    ways.down[unsigned(point)] = way | HAS_FORKS * (forks != 0)
    ways.forks[unsigned(point)] = forks


@inline
def _is_at_seam(tile: Tile, z: int, y: int, x: int) -> bool:
    axes = 0
    for axis, at in enumerate((z, y, x)):
        axes |= (at >= tile.shape[axis] - 3) << axis
    return axes & tile.wrapped != 0


@inline
def _ways_at_seam(link: Link, framed: Framed, point: int) -> tuple[int, int]:
    """As `_find_ways`, but ties go by the ids."""
    tile, keys, lower, forks = framed.tile, framed.keys, 0, 0
    for slot in range(len(link.offsets)):
        lower |= wide(_is_lower(tile, keys, point + tile.steps[slot], point)) << slot
    steepest = slot = _lowest_below(tile, keys, point, link.edges)
    while slot != STAY:
        lower &= ~component_of(link.touching, slot, lower)
        slot = _lowest_below(tile, keys, point, lower & link.edges)
        forks |= 1 << slot & link.edges
    return steepest, forks


@inline
def _edges_within(link: Link, faces: int) -> int:
    return link.level_along[unsigned((faces | faces >> 3) & 7)]


@inline
def _lowest_below(tile: Tile, keys: Array, point: int, slots: int) -> int:
    """STAY if none of these neighbours is lower than the point."""
    slot = lowest_of(tile, keys, point, slots) if slots else STAY
    return slot if _is_lower(tile, keys, point + tile.steps[slot], point) else STAY


@inline
def faces_at(tile: Tile, z: int, y: int, x: int) -> int:
    faces = 0
    for axis, at in enumerate((z, y, x)):
        faces |= faces_across(axis, at == 1, at == tile.shape[axis] - 2)
    return faces


@inline
def _is_lower(tile: Tile, keys: Array, a: int, b: int) -> bool:
    key, other = keys[unsigned(a)], keys[unsigned(b)]
    if tile.wrapped and key == other:
        return vertex_id(tile, a) < vertex_id(tile, b)
    return is_before(key, a, other, b)


@inline
def lowest_of(tile: Tile, keys: Array, point: int, slots: int) -> int:
    best, slots = bits.first(slots), bits.without_first(slots)
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        is_lower = _is_lower(tile, keys, point + tile.steps[slot], point + tile.steps[best])
        best += (slot - best) * is_lower
    return best
