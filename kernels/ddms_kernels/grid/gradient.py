"""The pass over every vertex of a tile: its state, and whether that has a critical cell."""

from typing import Any

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.geometry import Tile, faces_across, vertex_id, wraps_along
from ddms_kernels.grid.states import States, state_of
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH, load, look_up, spread, store, true_lanes, where
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import Sorter, new_sorter, sort


@kernel
def compare_neighbours(steps: Array, slots: int, padded: Array, masks: Array) -> None:
    """Write each vertex's mask of lower neighbours.

    The keys are padded by the longest step on either side. Both arrays end in room for the lanes.
    """
    for start in range(0, len(masks) - WIDTH, WIDTH):
        mask = lower_neighbours(padded, steps[slots - 1] + start, steps, slots)
        store(masks, start, mask)


@inline
def lower_neighbours(keys: Array, start: int, steps: Array, slots: int) -> Any:
    """Lanes with a bit for each slot. In a tie, the neighbour with the smaller id is the lower."""
    here, mask = load(keys, start), spread(0)
    for slot in range(slots - 1, slots // 2 - 1, -1):
        mask = mask + mask - where(load(keys, start + steps[slot]) < here, -1, 0)
    for slot in range(slots // 2 - 1, -1, -1):
        mask = mask + mask + where(load(keys, start + steps[slot]) > here, -1, 0) + 1
    return mask


@kernel
def mend_seams(tile: Tile, offsets: Array, keys: Array, masks: Array) -> None:
    """A wrapped layer has the smallest ids, so a step into it breaks ties the other way."""
    slots, count = len(offsets), len(masks)
    for slot in range(slots // 2, slots):
        axis = 0 if offsets[slot, 0] else 1 if offsets[slot, 1] else 2  # This one orders the ids.
        if not wraps_along(tile, axis):
            continue
        layer = (tile.shape[1] * tile.shape[2], tile.shape[2], 1)[axis]
        step, period = tile.steps[slot], layer * tile.shape[axis]
        for start in range(period - 2 * layer, count, period):
            for i in range(start, min(start + layer, count - step)):
                if keys[unsigned(i)] == keys[unsigned(i + step)]:
                    masks[i] ^= 1 << slot
                    masks[i + step] ^= 1 << (slots - 1 - slot)


@kernel
def drop_diagonals(diagonals: Array, masks: Array) -> None:
    """Clear the diagonals whose cell is not in the lower star: they would multiply the states."""
    for start in range(0, len(masks) - WIDTH, WIDTH):
        mask = kept = load(masks, start)
        for row in range(len(diagonals)):
            cell = diagonals[row, 1]
            kept &= where(mask & cell == cell, -1, ~diagonals[row, 0])
        store(masks, start, kept)


@kernel
def find_states(tile: Tile, table: States, is_dense: bool, states: Array) -> None:
    """Turn the masks into states, in place. In a dense table, an inner vertex's is its mask."""
    depth, height, width = tile.shape
    for z in range(depth):
        for y in range(height):
            start = (z * height + y) * width
            row, place = states[start : start + width], _faces(z, depth, 0) | _faces(y, height, 1)
            for x in range(0, width, max(width - 1, 1)):
                row[x] = state_of(table, place | _faces(x, width, 2), row[x])
            for x in range(1, width - 1 if place or not is_dense else 0):
                row[unsigned(x)] = state_of(table, place, row[unsigned(x)])


@kernel
def list_critical(counts: Array, states: Array, critical: Array) -> int:
    """List the vertices that have critical cells, and count them. The states end in the lanes."""
    size, found = len(states) - WIDTH, 0
    store(states, size, 0)
    for start in range(0, size, WIDTH):
        lanes = true_lanes(look_up(counts, states, start) != 0)
        lanes &= (1 << min(size - start, WIDTH)) - 1
        while lanes:
            critical[unsigned(found)], found = start + bits.first(lanes), found + 1
            lanes = bits.without_first(lanes)
    return found


@inline
def _faces(at: int, length: int, axis: int) -> int:
    return faces_across(axis, at == 0, at == length - 1) if length > 1 else 0


def sorted_vertices(scratch: Scratch, tile: Tile, keys: Array, vertices: Array) -> Array:
    """From ascending indices to the order of (key, id). The result lies in the scratch."""
    count, sorter = len(vertices), scratch.get(new_sorter, len(vertices))
    if tile.wrapped:  # A wrapped layer comes last, but has the smallest ids.
        _gather_ids(tile, vertices, sorter)
        sort(sorter, count)
        vertices[:] = sorter.order[:count]
    gather_keys(keys, vertices, sorter)
    sort(sorter, count)
    return sorter.order[:count]


@kernel
def gather_keys(keys: Array, vertices: Array, sorter: Sorter) -> None:
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], keys[unsigned(vertices[i])]


@kernel
def _gather_ids(tile: Tile, vertices: Array, sorter: Sorter) -> None:
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], vertex_id(tile, wide(vertices[i]))
