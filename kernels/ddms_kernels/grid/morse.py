"""The steps that lead from one tile's keys to its Morse complex."""

from collections.abc import Callable

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.grid import gradient, skeleton, wall_hints
from ddms_kernels.grid.geometry import Tile
from ddms_kernels.grid.memoised_walls import memoised_walls
from ddms_kernels.grid.skeleton import CriticalCells
from ddms_kernels.grid.tables import Tables, tables_among_pits
from ddms_kernels.grid.walls import flow_walls
from ddms_kernels.lanes import WIDTH
from ddms_kernels.pairing.complex import Complex, Task
from ddms_kernels.pairing.sweeps import Pairing, sweep
from ddms_kernels.scratch import Scratch

_NO_ROWS = np.empty(0, np.int32)
# A tile with more critical edges per vertex than this takes `tables_among_pits`. Its pits then form
# a network, and heading for them makes walls up to three times smaller. With fewer critical edges,
# and on the terraces of 8-bit data, heading for pits makes walls larger.
_PITTED = 0.11


def morse_complex(
    scratch: Scratch,
    tables: Tables,
    task: Task,
    tile: Tile,
    padded_keys: Array,
    values: Array,
    ceiling: int,
    pause: Callable[[], None],
) -> tuple[Complex, Pairing]:
    """Return the tile's Morse complex, and the pairing that the sweeps for extrema find in it.

    The sweeps run here because only the 2-cells that they leave unpaired need their walls. Both
    results lie in the scratch. `pause` is called between long steps, and may raise to abort.
    `critical_cells` describes the other arguments.
    """
    cells = critical_cells(scratch, tables, task, tile, padded_keys, values, ceiling)
    pairing = sweep(scratch, task, cells.complex)
    if task.middle and cells.complex.first[3] > cells.complex.first[2]:
        return with_walls(scratch, cells, pairing.partner, pause, may_memoise=True), pairing
    return cells.complex, pairing


def critical_cells(
    scratch: Scratch,
    tables: Tables,
    task: Task,
    tile: Tile,
    padded_keys: Array,
    values: Array,
    ceiling: int,
) -> CriticalCells:
    """Return the tile's critical cells, with their arcs but without the boundaries of 2-cells.

    `padded_keys` holds the keys in C order, with `-tile.steps[0]` entries of padding on either side
    and WIDTH more at the end. `values` holds the bits of each vertex's value, without padding. A
    key above `ceiling` marks a missing point. The result lies in the scratch.
    """
    count, slopes = len(values), tables.slopes
    keys = padded_keys[-tile.steps[0] :]
    masks = scratch.array("states", np.int32, count + WIDTH)[: count + WIDTH]
    states = masks[:count]
    spare = scratch.array("spare", np.int32, count + 1)  # Three steps use this in turn.

    star, is_dense = tables.star, not len(tables.star.diagonals)
    gradient.compare_neighbours(tile.steps, len(star.offsets), padded_keys, masks)
    if count == 1:  # A grid of one point has no faces to say that its neighbours do not exist.
        states[0] = 0
    if tile.wrapped:
        gradient.mend_seams(tile, star.offsets, keys, states)
    if not is_dense:
        gradient.drop_diagonals(star.diagonals, masks)
    gradient.find_states(tile, tables.states, is_dense, states)
    found = gradient.list_critical(slopes.counts, masks, spare)
    critical = gradient.sorted_vertices(scratch, tile, keys, spare[:found])

    first = np.empty(5, np.int64)
    size = skeleton.count_cells(task, slopes.counts, states, critical, first)
    if task.middle and is_dense and first[2] - first[1] > _PITTED * count:
        tables = tables_among_pits()
        slopes = tables.slopes
    cells, starts, sites = scratch.get(skeleton.new_cells, size)
    complex_ = Complex(cells[:size], first, starts, _NO_ROWS)
    skeleton.list_cells(tile, slopes, states, critical, complex_, sites)
    skeleton.read_cells(keys, values, ceiling, sites, cells[: size - task.up])
    memo = scratch.get(skeleton.new_memo, count)
    skeleton.trace_arcs(task, tile, slopes, states, complex_, sites, memo, spare)
    return CriticalCells(complex_, sites, tables, tile, keys, critical, masks, spare)


def with_walls(
    scratch: Scratch,
    cells: CriticalCells,
    partner: Array,
    pause: Callable[[], None],
    may_memoise: bool = False,
) -> Complex:
    """Return the complex with the boundaries of the 2-cells that are UNPAIRED in `partner`.

    This adds the walls' hints to `cells.states`. With `may_memoise`, walls that stall are started
    again by `memoised_walls`. That gives the same pairs, but its columns do not fit the rows that
    `flow_loop` returns.
    """
    assert cells.tables.walls
    hints = scratch.get(wall_hints.new_room, 0)
    wall_hints.add_hints(
        cells.tables.walls.along_row, cells.keys, cells.vertices, hints, cells.states
    )
    complex_ = flow_walls(scratch, cells, partner, pause, may_give_up=may_memoise)
    complex_ = complex_ or memoised_walls(scratch, cells, partner, pause)
    complex_ = complex_ or flow_walls(scratch, cells, partner, pause, may_give_up=False)
    assert complex_
    return complex_
