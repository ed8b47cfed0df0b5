"""The passes over all vertices of a tile, which find their states and the critical vertices.

A vertex's state fixes the discrete gradient in its lower star: see `states`. A vertex is *critical*
if that lower star has a critical cell. The passes work on `lanes`, so their arrays end in WIDTH
spare entries where a docstring says so.
"""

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
    """Write into `masks`, for each vertex, a bit for each neighbour that is lower.

    `slots` is the number of neighbours. `padded` holds the keys, padded by the longest step on
    either side. Both arrays end in WIDTH spare entries. Bits that point out of the tile have no
    meaning.
    """
    for start in range(0, len(masks) - WIDTH, WIDTH):
        mask = lower_neighbours(padded, steps[slots - 1] + start, steps, slots)
        store(masks, start, mask)


@inline
def lower_neighbours(keys: Array, start: int, steps: Array, slots: int) -> Any:
    """Return lanes with the masks of lower neighbours of the WIDTH vertices from `start` on.

    `slots` is the number of neighbours. Of two equal keys, that with the smaller index is lower.
    """
    here, mask = load(keys, start), spread(0)
    for slot in range(slots - 1, slots // 2 - 1, -1):
        mask = mask + mask - where(load(keys, start + steps[slot]) < here, -1, 0)
    for slot in range(slots // 2 - 1, -1, -1):
        mask = mask + mask + where(load(keys, start + steps[slot]) > here, -1, 0) + 1
    return mask


@kernel
def mend_seams(tile: Tile, offsets: Array, keys: Array, masks: Array) -> None:
    """Correct `masks` in place where equal keys meet across the seam of a periodic axis.

    A wrapped layer has the largest indices but the smallest ids, so a step into it must break ties
    the other way.
    """
    slots, count = len(offsets), len(masks)
    for slot in range(slots // 2, slots):
        # The first axis along which the step moves decides which end has the smaller id.
        axis = 0 if offsets[slot, 0] else 1 if offsets[slot, 1] else 2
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
    """Clear in `masks` the bit of each diagonal whose cell is not in the lower star.

    Such bits would only multiply the states. `masks` ends in WIDTH spare entries.
    """
    for start in range(0, len(masks) - WIDTH, WIDTH):
        mask = kept = load(masks, start)
        for row in range(len(diagonals)):
            cell = diagonals[row, 1]
            kept &= where(mask & cell == cell, -1, ~diagonals[row, 0])
        store(masks, start, kept)


@kernel
def find_states(tile: Tile, table: States, is_dense: bool, states: Array) -> None:
    """Replace each vertex's mask in `states` by its state.

    `is_dense` says that the table has every mask, as a triangulation's does. An inner vertex's
    state then equals its mask, and needs no lookup.
    """
    depth, height, width = tile.shape
    for z in range(depth):
        for y in range(height):
            start = (z * height + y) * width
            row, faces = states[start : start + width], _faces(z, depth, 0) | _faces(y, height, 1)
            for x in range(0, width, max(width - 1, 1)):
                row[x] = state_of(table, faces | _faces(x, width, 2), row[x])
            for x in range(1, width - 1 if faces or not is_dense else 0):
                row[unsigned(x)] = state_of(table, faces, row[unsigned(x)])


@kernel
def list_critical(counts: Array, states: Array, critical: Array) -> int:
    """Write the ascending indices of the critical vertices into `critical`. Return their number.

    `counts` is `GradientTable.counts`. `states` ends in WIDTH spare entries, which are set to 0.
    """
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
    """Return the face set of the coordinate `at`. An axis of length 1 has no faces."""
    return faces_across(axis, at == 0, at == length - 1) if length > 1 else 0


def sorted_vertices(scratch: Scratch, tile: Tile, keys: Array, vertices: Array) -> Array:
    """Return the indices in `vertices`, which must be ascending, in the order of (key, id).

    The result lies in the scratch. If the tile wraps, `vertices` is reordered too.
    """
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
    """Fill the sorter with the vertices and their keys."""
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], keys[unsigned(vertices[i])]


@kernel
def _gather_ids(tile: Tile, vertices: Array, sorter: Sorter) -> None:
    """Fill the sorter with the vertices, and with their ids as the keys to sort by."""
    for i in range(len(vertices)):
        sorter.order[i], sorter.keys[i] = vertices[i], vertex_id(tile, wide(vertices[i]))
