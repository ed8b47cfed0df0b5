"""The kernel that takes small images from their keys to their sorted pairs in one call.

For a small image, Python's work between the kernels of `morse` would take longer than they do. So
`pair_images` calls the same kernels itself. Each image is one tile in 1D or 2D that shares no face.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid import gradient, skeleton
from ddms_kernels.grid.duality import voxel_of
from ddms_kernels.grid.geometry import Tile
from ddms_kernels.grid.skeleton import Memo, Sites
from ddms_kernels.grid.states import States
from ddms_kernels.grid.tables import GradientTable
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import WIDTH
from ddms_kernels.pairing.complex import CELL, NONE, Complex, Task, vertex_of
from ddms_kernels.pairing.sweeps import UNPAIRED, Pairing, sweep_both_ways
from ddms_kernels.rows import SortKeys, settle_ties
from ddms_kernels.sorting import MOST_DIGITS, Sorter, sort

_CELLS_PER_VERTEX = 4
# These are the rows of `pairs`. A vertex is numbered within its image, and a point is the same
# vertex numbered through all images.
DIMENSION, IS_FINITE, BIRTH_VERTEX, DEATH_VERTEX, BIRTH_POINT, DEATH_POINT = range(6)
# These are the columns of `ends`: where an image's pairs end, and its lowest and highest point.
END, FIRST_POINT, LAST_POINT = range(3)


class Plan(NamedTuple):
    """The settings and tables that all images of one shape have in common."""

    task: Task
    wanted: int  # Bit d is set if the pairs of dimension d are wanted.
    tile: Tile
    margin: Triple  # This is zero except in the T-construction, whose tile is the dual grid.
    slots: int  # A vertex has this many neighbours.
    diagonals: Array  # This is `Star.diagonals`.
    states: States
    slopes: GradientTable


class Room(NamedTuple):
    """The working space of `pair_images`, which cuts its buffers from the rows of these arrays.

    There are few arrays because each takes time to hand to a kernel.
    """

    longs: Array
    narrow: Array
    flags: Array
    cells: Array
    memo: Memo


def new_room(vertices: int) -> Room:
    """Allocate the working space for a tile of up to this many vertices."""
    cells, memo = _CELLS_PER_VERTEX * vertices + WIDTH, skeleton.new_memo(vertices)
    rows = np.empty((8, max(cells, MOST_DIGITS)), np.int64), np.empty((7, cells), np.int32)
    return Room(*rows, np.empty(cells, np.bool_), np.empty(cells, CELL), memo)


@kernel
def pair_images(plan: Plan, room: Room, images: Array, pairs: Array, ends: Array) -> None:
    """Write the sorted pairs of each image into `pairs`, one image after another.

    `images` has a row of keys for each image. `pairs` has the six rows named above, and a column
    for each point of all images. `ends` receives END, FIRST_POINT and LAST_POINT for each image. An
    essential class gets the image's last point as its death. An image that has the largest int64 as
    a key gets no pairs.
    """
    longs, narrow, end = room.longs, room.narrow, 0
    sorter = Sorter(longs[0], longs[1], longs[2], longs[3], longs[4])
    sort_keys = SortKeys(longs[0], longs[1], longs[2], longs[3])
    pairing = Pairing(narrow[0], room.flags, narrow[1])
    sites = Sites(narrow[2], narrow[3], narrow[4])
    size, padded, first = plan.tile.shape[1] * plan.tile.shape[2], longs[5], longs[6, :5]
    keys, masks, spare = padded[-plan.tile.steps[0] :], narrow[5, : size + WIDTH], narrow[6]
    for number in range(len(images)):
        lowest, highest = _lay_out(plan, images[number], keys)
        start = number * images.shape[1]
        ends[number, END], ends[number, FIRST_POINT] = end, start + lowest
        ends[number, LAST_POINT] = start + highest
        if images[number, highest] == 2**63 - 1:  # No key is left for the margin.
            continue
        gradient.compare_neighbours(plan.tile.steps, plan.slots, padded, masks)
        gradient.drop_diagonals(plan.diagonals, masks)
        gradient.find_states(plan.tile, plan.states, not len(plan.diagonals), masks[:size])
        found = gradient.list_critical(plan.slopes.counts, masks, spare)
        gradient.gather_keys(keys, spare[:found], sorter)
        sort(sorter, found)
        critical, states = sorter.order[:found], masks[:size]
        count = skeleton.count_cells(plan.task, plan.slopes.counts, states, critical, first)
        complex_ = Complex(room.cells[:count], first, first, spare)
        skeleton.list_cells(plan.tile, plan.slopes, states, critical, complex_, sites)
        skeleton.read_cells(keys, keys, 2**63 - 1, sites, room.cells[: count - plan.task.up])
        skeleton.trace_arcs(
            plan.task, plan.tile, plan.slopes, states, complex_, sites, room.memo, spare
        )
        sweep_both_ways(plan.task, complex_, pairing)
        middle = _list_pairs(plan, complex_, pairing, 0, images[number], highest, sort_keys, 0)
        count = _list_pairs(plan, complex_, pairing, 1, images[number], highest, sort_keys, middle)
        order = longs[7, :count]
        _merge(sort_keys, middle, order)
        settle_ties(order, sort_keys, 2**62)
        for row in order:
            birth, death = sort_keys.births[unsigned(row)], sort_keys.deaths[unsigned(row)]
            pairs[DIMENSION, end], pairs[IS_FINITE, end] = birth & 3, ~death & 1
            pairs[BIRTH_VERTEX, end], pairs[BIRTH_POINT, end] = birth >> 2, start + (birth >> 2)
            pairs[DEATH_VERTEX, end], pairs[DEATH_POINT, end] = death >> 1, start + (death >> 1)
            end += 1
        ends[number, END] = end


@inline
def _lay_out(plan: Plan, image: Array, keys: Array) -> tuple[int, int]:
    """Write the tile's keys into `keys`: those of the image, or else those of its dual grid.

    Return the ids of the image's first and last vertex in the order of (key, id).
    """
    least = most = image[0]
    for i in range(len(image)):
        least, most = min(least, image[i]), max(most, image[i])
    lowest, highest, (_, height, width) = 0, len(image) - 1, plan.tile.shape
    while image[lowest] != least:
        lowest += 1
    while image[highest] != most:
        highest -= 1
    if not plan.margin[2]:
        for i in range(len(image)):
            keys[i] = image[i]
        return lowest, highest
    for i in range(height * width):
        keys[i] = ~most - 1
    for y in range(height - 2 * plan.margin[1]):
        row, end = keys[(y + plan.margin[1]) * width + 1 :], len(image) - 1 - y * (width - 2)
        for x in range(width - 2):
            row[x] = ~image[unsigned(end - x)]
    return lowest, highest


@inline
def _list_pairs(
    plan: Plan,
    complex_: Complex,
    pairing: Pairing,
    dimension: int,
    image: Array,
    highest: int,
    sort_keys: SortKeys,
    count: int,
) -> int:
    """Append the pairs of one dimension to `sort_keys`, in the order of their births.

    `count` is the number of rows that `sort_keys` has so far, and the new number is returned.
    `highest` is the image's last vertex. On a dual grid, this overwrites `pairing.parent`.
    """
    cells, first, is_dual = complex_.cells, complex_.first, plan.margin[2] != 0
    if dimension >= plan.task.dimension or not plan.wanted >> dimension & 1:
        return count
    own = plan.task.dimension - dimension if is_dual else dimension
    partners = pairing.parent if is_dual else pairing.partner
    if is_dual:  # A class is born where the dual's class dies, so invert the pairing.
        for cell in range(first[own], first[own + 1]):
            partners[cell] = NONE - 1
        for cell in range(first[own - 1], first[own]):
            partner = pairing.partner[cell]
            partners[unsigned(partner if partner >= 0 else cell)] = cell
    for turn in range(first[own], first[own + 1]):
        cell = first[own] + first[own + 1] - 1 - turn if is_dual else turn
        partner = wide(partners[unsigned(cell)])
        if partner < UNPAIRED or (partner == UNPAIRED and dimension):
            continue
        born, dead = cells[unsigned(cell)], cells[unsigned(max(partner, 0))]
        birth, death, is_essential = vertex_of(born["name"]), vertex_of(dead["name"]), partner < 0
        if birth == death and not is_essential:
            continue
        if is_dual:  # The margin's points are missing, and come last in the image's order.
            if born["key"] < ~image[highest]:
                continue
            is_essential = dead["key"] < ~image[highest]
            birth = voxel_of(birth, plan.tile.shape, plan.margin)
            death = voxel_of(death, plan.tile.shape, plan.margin)
        death = highest if is_essential else death
        sort_keys.birth_keys[count] = image[unsigned(birth)]
        sort_keys.births[count] = birth << 2 | dimension
        sort_keys.death_keys[count] = image[unsigned(death)]
        sort_keys.deaths[count] = death << 1 | is_essential
        count += 1
    return count


@inline
def _merge(sort_keys: SortKeys, middle: int, order: Array) -> None:
    """Write into `order` the rows of `sort_keys` in the order of their births.

    The rows before `middle` must be in that order already, and so must the rows from `middle` on.
    """
    keys, births, a, b = sort_keys.birth_keys, sort_keys.births, 0, middle
    for i in range(len(order)):
        one, other = unsigned(a), unsigned(b)
        is_earlier = (keys[one] < keys[other]) | (
            (keys[one] == keys[other]) & (births[one] < births[other])
        )
        takes_a = (b == len(order)) | ((a < middle) & is_earlier)
        order[i], a, b = a if takes_a else b, a + takes_a, b + (not takes_a)
