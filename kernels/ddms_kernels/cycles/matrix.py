"""The reduced boundary matrix of a window's Morse complex, in whose rows any loop can be written.

A 2-cell *fills* a row if that row is the pivot of the 2-cell's reduced column.
"""

import math

import numpy as np

from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.cycles.window import Window
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.grid.geometry import Tile, faces_across, steps_in
from ddms_kernels.grid.morse import critical_cells, with_walls
from ddms_kernels.grid.tables import tables
from ddms_kernels.grid.walls import flow_loop
from ddms_kernels.jit import kernel
from ddms_kernels.lanes import WIDTH
from ddms_kernels.pairing.complex import DOWN, NONE, Complex, Task, vertex_of
from ddms_kernels.pairing.reduction import STRUCK, VACANT, face_of, reduce, span_of
from ddms_kernels.pairing.sweeps import TAKEN, UNPAIRED, sweep

_BYTES_PER_CELL = 26  # This covers the temporary arrays that list and select the rows.
_GLUING_BYTES_PER_CELL = 60  # Gluing needs this much in addition to the glued cells themselves.


class Matrix:
    """The reduced boundary matrix from a window's critical 2-cells to its critical edges.

    The rows are the critical edges, numbered in the order of their keys. Only the edges that close
    loops take part.
    """

    def __init__(
        self, workspace: Workspace, window: Window, is_cubical: bool, keys: Array, ceiling: int
    ) -> None:
        """Build and reduce the matrix for `keys`, which has a key for each point of the window.

        Cells with a key above `ceiling` are left out of the pairing. The matrix lies in the
        workspace's buffers, and is valid until the next matrix is made there.
        """
        self._workspace, self._window, is_wrapped = workspace, window, any(window.wraps)
        pause = workspace.pause
        keys = keys.reshape(window.ages.shape)
        shape = tuple(n + wraps for n, wraps in zip(keys.shape, window.wraps, strict=True))
        self._tile = tile = _tile_of(window, shape, is_cubical)
        task = Task(3, True, not is_wrapped, True, 0)
        padded, values = _padded(workspace, keys, tile)
        pause()
        self._cells = critical_cells(
            workspace, tables(3, is_cubical), task, tile, padded, values, ceiling
        )
        pause()
        workspace.reserve("cells", _BYTES_PER_CELL * len(self._cells.complex.cells))
        complex_ = self._cells.complex
        self._row_of = np.arange(complex_.first[2] - complex_.first[1], dtype=np.int64)
        if is_wrapped:
            partner = np.where(complex_.cells["taken"], TAKEN, UNPAIRED).astype(np.int32)
            complex_ = with_walls(workspace, self._cells, partner, pause)
            complex_, self._row_of = _glued_to_itself(workspace, complex_)
            pairing = sweep(workspace, task, complex_)
        else:
            pairing = sweep(workspace, task, complex_)
            complex_ = with_walls(workspace, self._cells, pairing.partner, pause)
        self._resting, self._store = reduce(workspace, complex_, pairing, pause)
        self._edges, self._faces = (
            complex_.cells[slice(*complex_.first[d : d + 2])] for d in (1, 2)
        )

    def rows_below(self, key: int, filled_at: int | None) -> Array:
        """Return the rows with a key below `key` that a 2-cell with the key `filled_at` fills.

        If `filled_at` is None, return the rows below `key` that close a loop and that no 2-cell
        fills.
        """
        resting = self._resting[: self.first_row(key)]
        if filled_at is None:
            return np.flatnonzero(resting == VACANT)
        rows = np.flatnonzero(resting >= 0)
        return rows[self._faces["key"][self._store[resting[rows]]] == filled_at]

    def first_row(self, key: int) -> int:
        """Return the first row whose key is at least `key`, or else the number of rows."""
        return int(np.searchsorted(self._edges["key"], key))

    def is_filled_before(self, row: int, key: int) -> bool:
        """Return whether a 2-cell with a key below `key` fills the row."""
        return self._resting[row] >= 0 and self._faces["key"][int(self.filling(row))] < key

    def point_of(self, row: int) -> int:
        """Return the index in the window of the higher end of a row's edge."""
        return int(vertex_of(self._edges["name"][row]))

    def filling(self, row: int) -> float:
        """Return the number of the 2-cell that fills the row, or infinity if none does."""
        return face_of(self._store, at) if (at := self._resting[row]) >= 0 else np.inf

    def column(self, row: int) -> set[int]:
        """Return the rows of the reduced column whose pivot is `row`, or else `{row}`."""
        span = span_of(self._store, at) if (at := self._resting[row]) >= 0 else range(0)
        rows, counts = np.unique(self._store[span.start : span.stop], return_counts=True)
        return {row, *rows[counts % 2 == 1].tolist()}

    def rows_of(self, loop: Array) -> set[int]:
        """Return the rows to which a chain of edges flows along the gradient, modulo 2.

        `loop` is an array [edge, end] of indices into the window. If it is a cycle, the rows stand
        for a homologous cycle.
        """
        shape = self._window.ages.shape
        places = np.array(np.unravel_index(loop, shape))
        for axis in np.flatnonzero(self._window.wraps).tolist():
            is_across = np.abs(np.diff(places[axis])) > 1
            places[axis] += shape[axis] * (is_across & (places[axis] == 0))
        ends = np.ravel_multi_index(tuple(places), self._tile.shape)
        arrived = flow_loop(self._workspace, self._cells, ends, places[..., 1].T - places[..., 0].T)
        rows, counts = np.unique(self._row_of[arrived], return_counts=True)
        return {*rows[(counts % 2 == 1) & (self._resting[rows] != STRUCK)].tolist()}


def _padded(workspace: Workspace, keys: Array, tile: Tile) -> tuple[Array, Array]:
    """Return the keys with the padding that the gradient reads, and a flat view without it.

    Along each periodic axis, the tile ends in a copy of the window's first layer.
    """
    pad, size = -int(tile.steps[0]), math.prod(tile.shape)
    padded = workspace.array("padded keys", keys.dtype, size + 2 * pad + WIDTH)
    padded[:pad] = padded[pad + size :] = 0
    own = padded[pad : pad + size].reshape(tile.shape)
    own[tuple(map(slice, keys.shape))] = keys
    for axis in np.flatnonzero(np.not_equal(tile.shape, keys.shape)).tolist():
        layers = own.swapaxes(0, axis)
        layers[-1] = layers[0].copy()
    return padded, own.ravel()


def _tile_of(window: Window, shape: tuple[int, ...], is_cubical: bool) -> Tile:
    """Return the window as one tile of this shape.

    Along a periodic axis the tile is its own neighbour, so the cells on the seam occur twice. The
    copy on the high face counts as their home.
    """
    depth, height, width = shape
    sides, axes = (depth, height, width), np.flatnonzero(window.wraps).tolist()
    shared = sum(faces_across(axis, True, True) for axis in axes)
    steps, wrapped = steps_in(tables(3, is_cubical).star, sides), sum(1 << axis for axis in axes)
    return Tile(sides, (0, 0, 0), window.ages.shape, shared, wrapped, 0, (1, 1, 1), steps)


def _glued_to_itself(workspace: Workspace, complex_: Complex) -> tuple[Complex, Array]:
    """Merge the cells that have the same name, which are the copies on the seams.

    Returns the glued complex, and an array that maps each old edge to its new one. Both count the
    edges from the first edge.
    """
    cells, first = complex_.cells, complex_.first
    workspace.reserve("gluing", cells.nbytes + _GLUING_BYTES_PER_CELL * len(cells))
    dimensions = np.repeat(np.arange(4, dtype=np.int64), np.diff(first))
    order = np.lexsort([cells["home"], cells["name"], cells["key"], dimensions])
    workspace.pause()
    is_new = np.diff(cells["name"][order], prepend=NONE) != 0
    numbers, kept = np.empty(len(cells), np.int32), order[is_new]
    numbers[order] = np.cumsum(is_new) - 1
    glued, new_first = (
        taken_records(cells, kept),
        np.searchsorted(dimensions[kept], np.arange(5, dtype=np.int64)),
    )
    glued["balance"], arcs = 0, glued["arcs"][new_first[1] : new_first[2], DOWN]
    arcs[...] = numbers[arcs]
    row_of = numbers[first[1] : first[2]] - np.int32(new_first[1])
    faces = kept[new_first[2] : new_first[3]] - first[2]
    lengths = complex_.starts[faces + 1] - complex_.starts[faces]
    starts = np.append(0, np.cumsum(lengths))
    rows = workspace.array("glued rows", np.int32, int(starts[-1]))
    workspace.pause()
    _copy_boundaries(complex_, faces, row_of, rows)
    return Complex(glued, new_first, starts, rows), row_of


@kernel
def _copy_boundaries(complex_: Complex, faces: Array, row_of: Array, rows: Array) -> None:
    """Write the boundaries of `faces` to `rows` one after another, renumbered by `row_of`."""
    count = 0
    for face in faces:
        for entry in range(complex_.starts[face], complex_.starts[face + 1]):
            rows[count] = row_of[complex_.rows[entry]]
            count += 1
