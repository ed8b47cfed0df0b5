"""The way down from each point of a grid's tile, and the forks at its saddles, for `regions`.

A point's *way* is the slot of the neighbour that it descends to, or STAY. A *fork* is an edge to
the lowest point of a component of the lower link that the way does not enter. Any other edge to a
lower neighbour would only close a loop, and is left out. The tile has a border of missing points,
so every point has all its neighbours.

A point takes the label of its lowest neighbour. On a shared face no tile knows which that is, so
every point there stays where it is. The level at which a point is flooded, however, is the same on
any way down. So where only levels are wanted, the points of a shared face descend within that face,
as they do in each tile that has them, and few of them stay.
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

# An entry of `Ways.down` is MISSING at a missing point. Otherwise the mask SLOT selects the way,
# and HAS_FORKS is a flag.
MISSING, SLOT, HAS_FORKS = STAY - 1, 31, 32
_MEMO_BITS = 15


class Framed(NamedTuple):
    """A tile with its border of missing points."""

    tile: Tile  # Its shape and its first vertex include the border.
    keys: Array  # [point] -> its key. WIDTH spare entries follow.
    values: Array  # [point] -> the bits of its value
    ceiling: int  # A key above this marks a missing point.


class Ways(NamedTuple):
    """The way and the forks of each point of a framed tile."""

    down: Array  # [point] -> MISSING, or else its way, plus HAS_FORKS if it has any
    forks: Array  # [point that has HAS_FORKS] -> the slots of its forks, as bits


def ways_of(scratch: Scratch, link: Link, framed: Framed, only_levels: bool) -> Ways:
    """Return the ways and forks of all points. The arrays lie in the scratch.

    With `only_levels`, points on shared faces descend within them, as the module describes.
    """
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
    """Allocate a hash table for sets of lower neighbours that are known to have no fork.

    The table is followed by WIDTH entries of working space for `_remember`.
    """
    return np.zeros(WIDTH + (1 << _MEMO_BITS), np.int32)


def _layers_to_mend(tile: Tile) -> Iterator[tuple[int, int]]:
    """Yield (axis, coordinate) for each layer whose ways `_find_ways` may get wrong.

    These are the shared faces, and the layer before a seam, where ties do not follow the indices.
    """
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
    """Write each point's steepest way and its forks into `ways`, breaking ties by the indices.

    Shared faces and seams are ignored here. `keys` and both arrays of `ways` end in WIDTH spare
    entries. `memo` comes from `_new_memo`, and saves the search for forks where it knows all lanes.
    """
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
    """Enter one of the `sets` in the memo: that of the first lane in the bits of `lanes`, if any.

    One is enough. A smooth field has few distinct sets, and in a rough field the others would not
    help.
    """
    store(memo, 1 << _MEMO_BITS, sets)
    if lanes:
        slots = wide(memo[(1 << _MEMO_BITS) + bits.first(lanes)])
        memo[_hash(slots)] = slots


@inline
def _forks_of(link: Link, steps: Array, keys: Array, start: int, among: Any, way: Any) -> Any:
    """Return lanes with the forks of the WIDTH points from `start` on, as bits.

    `among` holds each point's lower neighbours, and `way` its way down.
    """
    forks, among = spread(0), _without_component(link, way, among)
    while true_lanes(among & link.edges != 0):
        slot = _lowest_neighbours(link, steps, keys, start, among)
        forks, among = forks | 1 << slot & link.edges, _without_component(link, slot, among)
    return forks


@inline
def _lowest_neighbours(link: Link, steps: Array, keys: Array, start: int, among: Any) -> Any:
    """Return lanes with the slot of each point's lowest neighbour in `among`, or STAY if none.

    Only neighbours that an edge reaches count. Of equal keys, the first slot wins.
    """
    best, least, slots = spread(STAY), load(keys, start) + 1, link.edges
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        key = load(keys, start + steps[unsigned(slot)])
        is_lower = (key < least) & (among & 1 << slot != 0)
        best, least = where(is_lower, slot, best), where(is_lower, key, least)
    return best


@inline
def _without_component(link: Link, slot: Any, among: Any) -> Any:
    """Return `among` without the connected component of `slot`, in each lane.

    The search may stop once it has every slot that an edge reaches, and then leave others in.
    """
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
    """Correct `ways` for the points of a box on a shared face or just before a seam.

    `box` holds the low corner and the high corner, which is excluded.
    """
    low, high = box[0], box[1]
    for z in range(low[0], high[0]):
        for y in range(low[1], high[1]):
            for x in range(low[2], high[2]):
                _mend_way(link, framed, z, y, x, only_levels, ways)


@inline
def _mend_way(
    link: Link, framed: Framed, z: int, y: int, x: int, only_levels: bool, ways: Ways
) -> None:
    """Correct the way and the forks of one point in `ways`.

    If the point stays, or has forks anyway, its steepest way is listed as a fork too.
    """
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
    """Return whether a point lies on a seam or in the layer before one."""
    axes = 0
    for axis, at in enumerate((z, y, x)):
        axes |= (at >= tile.shape[axis] - 3) << axis
    return axes & tile.wrapped != 0


@inline
def _ways_at_seam(link: Link, framed: Framed, point: int) -> tuple[int, int]:
    """Return a point's steepest way and its forks, as bits, breaking ties by the ids."""
    tile, keys, lower, forks = framed.tile, framed.keys, lower_slots(link, framed, point), 0
    steepest = slot = _lowest_below(tile, keys, point, link.edges)
    while slot != STAY:
        lower &= ~component_of(link.touching, slot, lower)
        slot = _lowest_below(tile, keys, point, lower & link.edges)
        forks |= 1 << slot & link.edges
    return steepest, forks


@inline
def _edges_within(link: Link, faces: int) -> int:
    """Return, as bits, the slots of the edges that stay within all of these faces."""
    return link.edges_normal_to[unsigned((faces | faces >> 3) & 7)]


@inline
def _lowest_below(tile: Tile, keys: Array, point: int, slots: int) -> int:
    """Return the lowest neighbour's slot among `slots`, or STAY if none is below the point."""
    slot = lowest_of(tile, keys, point, slots) if slots else STAY
    return slot if _is_lower(tile, keys, point + tile.steps[slot], point) else STAY


@inline
def lower_slots(link: Link, framed: Framed, point: int) -> int:
    """Return the slots of the neighbours that come before a point in the sweep, as bits."""
    tile, lower = framed.tile, 0
    for slot in range(len(link.offsets)):
        lower |= wide(_is_lower(tile, framed.keys, point + tile.steps[slot], point)) << slot
    return lower


@inline
def faces_of_point(tile: Tile, point: int) -> int:
    """Return the face set of the point at this index of a framed tile."""
    row, x = bits.split(point, tile.shape[2])
    z, y = bits.split(row, tile.shape[1])
    return faces_at(tile, z, y, x)


@inline
def faces_at(tile: Tile, z: int, y: int, x: int) -> int:
    """Return the face set of a point of a framed tile, whose faces lie just inside its border."""
    faces = 0
    for axis, at in enumerate((z, y, x)):
        faces |= faces_across(axis, at == 1, at == tile.shape[axis] - 2)
    return faces


@inline
def _is_lower(tile: Tile, keys: Array, a: int, b: int) -> bool:
    """Return whether the point with index `a` comes before `b` in the order of (key, id)."""
    key, other = keys[unsigned(a)], keys[unsigned(b)]
    if tile.wrapped and key == other:
        return vertex_id(tile, a) < vertex_id(tile, b)
    return is_before(key, a, other, b)


@inline
def lowest_of(tile: Tile, keys: Array, point: int, slots: int) -> int:
    """Return the slot of the point's lowest neighbour among `slots`, which must not be empty."""
    best, slots = bits.first(slots), bits.without_first(slots)
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        is_lower = _is_lower(tile, keys, point + tile.steps[slot], point + tile.steps[best])
        best += (slot - best) * is_lower
    return best
