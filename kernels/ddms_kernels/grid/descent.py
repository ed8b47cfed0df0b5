"""A grid tile's graph for `regions`: its points run down to nodes, and its saddles give edges.

The tile has a border of missing points, so every point has all its neighbours. An edge at a point
whose lower neighbours are connected among themselves would only close a loop, and is left out.

A basin follows the steepest way down. On a shared face no tile knows that, so every point there is
a node. A level is the same on any way down. Where only levels are wanted, such points run down
within their face, as they do in each tile that has them, and few are left as nodes.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split, unsigned, wide
from ddms_kernels.grid.geometry import Tile, balance_of, faces_across, vertex_id, wraps_along
from ddms_kernels.grid.gradient import lower_neighbours, sorted_vertices
from ddms_kernels.grid.links import Link, component_of
from ddms_kernels.grid.star import STAY
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, gather, load, prefetch, spread, store, true_lanes, where
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.graph import EDGE, NO_REGION, NODE, Graph, start_node
from ddms_kernels.scratch import Scratch
from ddms_kernels.union_find import root_of

# A point's *way* is the slot of its neighbour further down, and maybe the last two flags.
_MISSING, _SLOT, _IS_SADDLE, _IS_HELD = STAY - 1, 31, 32, 64  # A held point is a node all the same.
_REMEMBERED_BITS = 15
_PASSES, _AHEAD = 2, 8


class Framed(NamedTuple):
    """A tile with its border."""

    tile: Tile  # Its shape and its first vertex include the border.
    keys: Array  # They end in room for a set of lanes.
    values: Array
    ceiling: int


def graph_of(
    scratch: Scratch, link: Link, framed: Framed, only_levels: bool
) -> tuple[Graph, Array]:
    """Also returns the node of each point. All of it lies in the scratch."""
    tile, size = framed.tile, len(framed.values)
    ways = scratch.array("ways", np.uint8, size + WIDTH)[: size + WIDTH]
    work = scratch.get(_new_work, 0)
    _find_ways(link, tile.steps, framed.keys, framed.ceiling, *work, ways)
    ways, node_of = ways[:size], scratch.array("nodes", np.int32, size)[:size]
    for axis, at in _layers_to_mend(tile):
        low = (at if axis == 0 else 0, at if axis == 1 else 0, at if axis == 2 else 0)
        z, y, x = (at + 1 if other == axis else n for other, n in enumerate(tile.shape))
        _mend_ways(link, framed, low, (z, y, x), only_levels, ways)
    nodes, points = (scratch.array(name, np.int32, size + 1) for name in ("points", "saddles"))
    count, saddles = _follow_ways(tile.steps, ways, node_of, nodes, points)
    spare = scratch.array("numbers", np.int32, size)
    _number_nodes(nodes[:count], spare, node_of)
    records = scratch.array("node records", NODE, count)[:count]
    _describe_nodes(framed, nodes, records)

    saddles, found = _choose_edges(link, framed, ways, node_of, points[:saddles], spare)
    points = sorted_vertices(scratch, tile, framed.keys, points[:saddles])
    edges = scratch.array("edges", EDGE, found)[:found]
    _list_edges(framed, node_of, points, spare, edges)
    return Graph(records, edges), node_of


def _new_work(_: int) -> tuple[Array, Array]:
    """Sets of lower neighbours that are known to be connected, by a hash; and room for lanes."""
    return np.zeros(1 << _REMEMBERED_BITS, np.int32), np.empty(WIDTH, np.int32)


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
    link: Link, steps: Array, keys: Array, ceiling: int, connected: Array, lower: Array, ways: Array
) -> None:
    """Each point's lowest neighbour, and whether its lower neighbours fall apart.

    The keys and the ways end in room for the lanes.
    """
    reach, size = steps[len(link.offsets) - 1], len(ways) - WIDTH
    for start in range(reach, size - reach, WIDTH):
        is_there = load(keys, start) <= ceiling
        among = lower_neighbours(keys, start, steps, len(link.offsets))
        among = where(is_there & (among & link.edges != 0), among, 0)
        down = where(among != 0, _lowest_neighbours(link, steps, keys, start), STAY)
        store(ways, start, where(is_there, down, _MISSING))
        store(lower, 0, among)
        unknown = true_lanes((among != 0) & (gather(connected, _hash(among)) != among))
        while unknown:
            lane, unknown = bits.first(unknown), bits.without_first(unknown)
            slots = wide(lower[lane])
            if slots & link.edges & ~component_of(link.touching, wide(ways[start + lane]), slots):
                ways[start + lane] |= _IS_SADDLE
            else:
                connected[_hash(slots)] = slots
    for i in range(reach):
        ways[i] = ways[size - 1 - i] = _MISSING


@inline
def _hash(slots: Any) -> Any:
    return (slots ^ (slots >> _REMEMBERED_BITS) * 2731) & ((1 << _REMEMBERED_BITS) - 1)


@inline
def _lowest_neighbours(link: Link, steps: Array, keys: Array, start: int) -> Any:
    """Lanes with their slots. The first of equals wins."""
    slot, slots = bits.first(link.edges), bits.without_first(link.edges)
    best, least = spread(slot), load(keys, start + steps[slot])
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        key = load(keys, start + steps[unsigned(slot)])
        best, least = where(key < least, slot, best), where(key < least, key, least)
    return best


@kernel
def _mend_ways(
    link: Link, framed: Framed, low: Triple, high: Triple, only_levels: bool, ways: Array
) -> None:
    """Of the points in a box, which lie on a shared face or before a seam."""
    tile = framed.tile
    for z in range(low[0], high[0]):
        for y in range(low[1], high[1]):
            for x in range(low[2], high[2]):
                point = (z * tile.shape[1] + y) * tile.shape[2] + x
                way, faces = wide(ways[unsigned(point)]), _faces_at(tile, z, y, x) & tile.shared
                if way == _MISSING:
                    continue
                if faces and only_levels:
                    slots = link.level_along[unsigned((faces | faces >> 3) & 7)]
                    slot = _way_among(tile, framed.keys, point, slots)
                    way = way & ~_SLOT | slot | _IS_SADDLE * (slot == STAY)
                elif tile.wrapped:
                    way = _way_among(tile, framed.keys, point, link.edges)
                way |= _IS_SADDLE * (tile.wrapped != 0) | _IS_HELD * (faces and not only_levels)
                ways[unsigned(point)] = way


@inline
def _way_among(tile: Tile, keys: Array, point: int, slots: int) -> int:
    slot = _lowest_of(tile, keys, point, slots) if slots else STAY
    return slot if _is_lower(tile, keys, point + tile.steps[slot], point) else STAY


@kernel
def _follow_ways(
    steps: Array, ways: Array, node_of: Array, nodes: Array, saddles: Array
) -> tuple[int, int]:
    """Lists the points that are nodes, from 1, and those that have edges. Returns both counts.

    Meanwhile a point holds the index of one further down. Passes to and fro shorten most ways to
    one step, without a branch that the processor could guess wrong.
    """
    count, found, last = 1, 0, len(ways) - 1
    for i in range(last + 1):
        slot = STAY if ways[i] >= _IS_HELD else ways[i] & _SLOT
        node_of[i] = 0 if slot == _MISSING else i + steps[unsigned(slot)]
    for _ in range(_PASSES):
        for i in range(last + 1):
            node_of[i] = node_of[unsigned(node_of[i])]
        for i in range(last, -1, -1):
            node_of[unsigned(i)] = node_of[unsigned(node_of[unsigned(i)])]
    for i in range(last + 1):
        if node_of[unsigned(node_of[i])] != node_of[i]:
            node_of[i] = root_of(node_of, i)
        if ways[i] >= STAY:
            saddles[unsigned(found)], nodes[unsigned(count)] = i, i
            found += ways[i] >= _IS_SADDLE
            count += node_of[i] == i
    return count, found


@kernel
def _number_nodes(points: Array, numbers: Array, node_of: Array) -> None:
    """From the indices of the nodes to their numbers. Index 0 lies in the border."""
    numbers[0] = 0
    for node in range(1, len(points)):
        numbers[unsigned(points[node])] = node
    for i in range(len(node_of)):
        node_of[i] = numbers[unsigned(node_of[i])]


@kernel
def _describe_nodes(framed: Framed, points: Array, nodes: Array) -> None:
    tile = framed.tile
    start_node(nodes[0], NONE, 0)
    nodes[0]["label"] = NO_REGION
    for i in range(1, len(nodes)):
        row, x = split(wide(points[i]), tile.shape[2])
        z, y = split(row, tile.shape[1])
        balance = balance_of(tile, _faces_at(tile, z, y, x))
        start_node(nodes[i], vertex_id(tile, wide(points[i])), balance)


@inline
def _faces_at(tile: Tile, z: int, y: int, x: int) -> int:
    faces = 0
    for axis, at in enumerate((z, y, x)):
        faces |= faces_across(axis, at == 1, at == tile.shape[axis] - 2)
    return faces


@kernel
def _choose_edges(
    link: Link, framed: Framed, ways: Array, node_of: Array, points: Array, slots_of: Array
) -> tuple[int, int]:
    """Only the points that have any stay in the list. Returns their number, and that of edges."""
    kept = edges = 0
    for point in points:
        way = wide(ways[unsigned(point)])
        if way & _IS_SADDLE:
            chosen = _edges_of_saddle(link, framed, node_of, point)
        else:
            chosen = 1 << (way & _SLOT) & link.edges
        points[unsigned(kept)], slots_of[unsigned(point)] = point, chosen
        kept, edges = kept + (chosen != 0), edges + bits.count(chosen)
    return kept, edges


@inline
def _edges_of_saddle(link: Link, framed: Framed, node_of: Array, point: int) -> int:
    """One to the lowest point of each lower component, unless that runs to the saddle's node."""
    tile, keys, node = framed.tile, framed.keys, node_of[unsigned(point)]
    lower = elsewhere = chosen = 0
    for slot in range(len(link.offsets)):
        other = point + tile.steps[slot]
        lower |= wide(_is_lower(tile, keys, other, point)) << slot
        elsewhere |= wide(node_of[unsigned(other)] != node) << slot
    while lower & elsewhere & link.edges:
        slot = _lowest_of(tile, keys, point, lower & link.edges)
        lower &= ~component_of(link.touching, slot, lower)
        chosen |= elsewhere & 1 << slot
    return chosen


@kernel
def _list_edges(
    framed: Framed, node_of: Array, points: Array, slots_of: Array, edges: Array
) -> None:
    """In their order, since the points are in theirs."""
    tile, keys, found = framed.tile, framed.keys, 0
    for i in range(len(points)):
        point, ahead = points[i], points[min(i + _AHEAD, len(points) - 1)]
        prefetch(slots_of, ahead)
        prefetch(node_of, ahead)
        prefetch(keys, ahead)
        prefetch(framed.values, ahead)
        slots, its_id = wide(slots_of[unsigned(point)]), vertex_id(tile, point)
        while slots:
            slot = _lowest_of(tile, keys, point, slots)
            edge, other = edges[unsigned(found)], point + tile.steps[slot]
            edge["key"], edge["id"] = keys[unsigned(point)], its_id
            edge["low_key"], edge["low_id"] = keys[unsigned(other)], vertex_id(tile, other)
            edge["value"] = framed.values[unsigned(point)]
            edge["nodes"][0], edge["nodes"][1] = node_of[unsigned(point)], node_of[unsigned(other)]
            slots, found = slots ^ 1 << slot, found + 1


@inline
def _is_lower(tile: Tile, keys: Array, a: int, b: int) -> bool:
    key, other = keys[unsigned(a)], keys[unsigned(b)]
    if tile.wrapped and key == other:
        return vertex_id(tile, a) < vertex_id(tile, b)
    return (key < other) | ((key == other) & (a < b))


@inline
def _lowest_of(tile: Tile, keys: Array, point: int, slots: int) -> int:
    best, slots = bits.first(slots), bits.without_first(slots)
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        is_lower = _is_lower(tile, keys, point + tile.steps[slot], point + tile.steps[best])
        best += (slot - best) * is_lower
    return best
