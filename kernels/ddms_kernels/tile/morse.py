"""One tile, from its keys to its Morse complex."""

from collections.abc import Callable

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.pairing.complex import Complex, Task
from ddms_kernels.pairing.sweeps import Pairing, sweep
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import new_sorter, sort
from ddms_kernels.tile import gradient, relief, skeleton
from ddms_kernels.tile.geometry import Tile
from ddms_kernels.tile.tables import Tables, tables_among_pits
from ddms_kernels.tile.walls import flow_walls

_NO_ROWS = np.empty(0, np.int32)
# Critical edges a vertex. Above this, pits form a network, and heading for them makes walls up to
# three times smaller. Below it, and on the terraces of 8-bit data, it makes them larger.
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
    """Already swept, since only the 2-cells that the sweeps leave need their walls."""
    count, slopes = len(values), tables.slopes
    keys = padded_keys[(len(padded_keys) - count) // 2 :]
    states = scratch.array("states", np.int32, count)[:count]
    memo = scratch.array("memo", np.int32, count + 1)  # Serves three steps in turn.

    star, is_dense = tables.star, not len(tables.star.diagonals)
    gradient.compare_neighbours(tile, padded_keys, len(star.offsets), states)
    if count == 1:  # A grid of one point has no faces to say that its neighbours do not exist.
        states[0] = 0
    if tile.wrapped:
        gradient.mend_seams(tile, star.offsets, keys, states)
    if not is_dense:
        gradient.drop_diagonals(star.diagonals, states)
    found = gradient.find_states(tile, tables.states, is_dense, slopes.counts, states, memo)
    sorter = scratch.get(new_sorter, found)
    gradient.gather_keys(keys, memo[:found], sorter)
    sort(sorter, found)
    critical = sorter.order[:found]

    first = np.empty(5, np.int64)
    size = skeleton.count_cells(task, slopes.counts, states, critical, first)
    if task.middle and is_dense and first[2] - first[1] > _PITTED * count:
        tables = tables_among_pits()
        slopes = tables.slopes
    cells, starts, sites = scratch.get(skeleton.new_cells, size)
    complex_ = Complex(cells[:size], first, starts, _NO_ROWS)
    skeleton.list_cells(tile, slopes, states, critical, complex_, sites)
    skeleton.read_cells(keys, values, ceiling, sites, cells[: size - task.up])
    skeleton.trace_arcs(task, tile, slopes, states, complex_, sites, memo)
    pairing = sweep(scratch, task, complex_)

    if task.middle and tables.walls and first[3] > first[2]:
        relief.mark_levels(keys, critical, states)
        relief.mark_runs(tables.walls.along_row, scratch.get(relief.new_runs, count), states)
        ground = tables.walls, tile.steps, states
        complex_ = flow_walls(scratch, *ground, complex_, sites, pairing.partner, memo, pause)
    return complex_, pairing
