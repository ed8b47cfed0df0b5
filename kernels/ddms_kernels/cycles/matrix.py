"""The reduced boundary matrix of a window's Morse complex, in which any loop can be written."""

from collections.abc import Callable

import numpy as np

from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.cycles.window import Window
from ddms_kernels.grid.geometry import Tile, faces_across, steps_in
from ddms_kernels.grid.morse import critical_cells, with_walls
from ddms_kernels.grid.tables import tables
from ddms_kernels.grid.walls import flow_loop
from ddms_kernels.lanes import WIDTH
from ddms_kernels.pairing.complex import DOWN, NONE, Complex, Task, vertex_of
from ddms_kernels.pairing.reduction import STRUCK, VACANT, face_of, reduce, span_of
from ddms_kernels.pairing.sweeps import TAKEN, UNPAIRED, sweep
from ddms_kernels.scratch import Scratch


class Matrix:
    """Its rows are the critical edges that close loops, numbered in the order of the keys."""

    def __init__(
        self,
        scratch: Scratch,
        window: Window,
        is_cubical: bool,
        keys: Array,
        ceiling: int,
        pause: Callable[[], None],
    ) -> None:
        self._scratch, self._window, is_wrapped = scratch, window, any(window.wraps)
        keys = keys.reshape(window.ages.shape)
        keys = np.pad(keys, [(0, int(w)) for w in window.wraps], "wrap") if is_wrapped else keys
        self._tile = tile = _tile_of(window, keys.shape, is_cubical)
        pad, task = -int(tile.steps[0]), Task(3, True, not is_wrapped, True, 0)
        padded = np.pad(keys.ravel(), (pad, pad + WIDTH))
        values = padded[pad : pad + keys.size]
        self._cells = critical_cells(
            scratch, tables(3, is_cubical), task, tile, padded, values, ceiling
        )
        complex_ = self._cells.complex
        self._row_of = np.arange(complex_.first[2] - complex_.first[1])
        if is_wrapped:
            partner = np.where(complex_.cells["taken"], TAKEN, UNPAIRED).astype(np.int32)
            complex_, self._row_of = _glued_to_itself(
                with_walls(scratch, self._cells, partner, pause)
            )
            pairing = sweep(scratch, task, complex_)
        else:
            pairing = sweep(scratch, task, complex_)
            complex_ = with_walls(scratch, self._cells, pairing.partner, pause)
        self._resting, self._store = reduce(scratch, complex_, pairing, pause)
        self._edges, self._faces = (
            complex_.cells[slice(*complex_.first[d : d + 2])] for d in (1, 2)
        )

    def rows_below(self, key: int, filled_at: int | None) -> Array:
        """Those with a lower key that a 2-cell with the other key fills, or else that none does."""
        resting = self._resting[: np.searchsorted(self._edges["key"], key)]
        if filled_at is None:
            return np.flatnonzero(resting == VACANT)
        rows = np.flatnonzero(resting >= 0)
        return rows[self._faces["key"][self._store[resting[rows]]] == filled_at]

    def point_of(self, row: int) -> int:
        return int(vertex_of(self._edges["name"][row]))

    def filling(self, row: int) -> float:
        """The number of the 2-cell that fills it; infinite if none does."""
        return face_of(self._store, at) if (at := self._resting[row]) >= 0 else np.inf

    def column(self, row: int) -> set[int]:
        """The boundary that has this row as its highest, or else the row alone."""
        span = span_of(self._store, at) if (at := self._resting[row]) >= 0 else range(0)
        rows, counts = np.unique(self._store[span.start : span.stop], return_counts=True)
        return {row, *rows[counts % 2 == 1].tolist()}

    def rows_of(self, loop: Array) -> set[int]:
        """From edges, as pairs of points, to the rows of a cycle that differs by a boundary."""
        shape = self._window.ages.shape
        places = np.array(np.unravel_index(loop, shape))
        for axis in np.flatnonzero(self._window.wraps).tolist():
            is_across = np.abs(np.diff(places[axis])) > 1
            places[axis] += shape[axis] * (is_across & (places[axis] == 0))
        ends = np.ravel_multi_index(tuple(places), self._tile.shape)
        arrived = flow_loop(self._scratch, self._cells, ends, places[..., 1].T - places[..., 0].T)
        rows, counts = np.unique(self._row_of[arrived], return_counts=True)
        return {*rows[(counts % 2 == 1) & (self._resting[rows] != STRUCK)].tolist()}


def _tile_of(window: Window, shape: tuple[int, ...], is_cubical: bool) -> Tile:
    """Along a periodic axis it is its own neighbour. Its high face is then the home of a cell."""
    depth, height, width = shape
    sides, axes = (depth, height, width), np.flatnonzero(window.wraps).tolist()
    shared = sum(faces_across(axis, True, True) for axis in axes)
    steps, wrapped = steps_in(tables(3, is_cubical).star, sides), sum(1 << axis for axis in axes)
    return Tile(sides, (0, 0, 0), window.ages.shape, shared, wrapped, 0, (1, 1, 1), steps)


def _glued_to_itself(complex_: Complex) -> tuple[Complex, Array]:
    """Cells of one name become one. Also returns the new number of each edge, among the edges."""
    cells, first = complex_.cells, complex_.first
    dimensions = np.repeat(np.arange(4), np.diff(first))
    order = np.lexsort([cells["home"], cells["name"], cells["key"], dimensions])
    is_new = np.diff(cells["name"][order], prepend=NONE) != 0
    numbers, kept = np.empty(len(cells), np.int32), order[is_new]
    numbers[order] = np.cumsum(is_new) - 1
    glued, new_first = taken_records(cells, kept), np.searchsorted(dimensions[kept], np.arange(5))
    glued["balance"], arcs = 0, glued["arcs"][new_first[1] : new_first[2], DOWN]
    arcs[...] = numbers[arcs]
    row_of = numbers[first[1] : first[2]] - np.int32(new_first[1])
    faces = kept[new_first[2] : new_first[3]] - first[2]
    lengths = complex_.starts[faces + 1] - complex_.starts[faces]
    starts = np.append(0, np.cumsum(lengths))
    entries = np.arange(starts[-1]) + np.repeat(complex_.starts[faces] - starts[:-1], lengths)
    return Complex(glued, new_first, starts, row_of[complex_.rows[entries]]), row_of
