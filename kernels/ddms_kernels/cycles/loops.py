"""Finding a short loop for a pair of dimension 1 in a volume.

The points up to the birth are reordered by their distance from the birth. The sublevel sets from
the birth on stay as they were, so the pair's death is unchanged. In this order, each critical edge
closes a loop that is made of two shortest paths. The reduced column of the death says which of
those loops to add up.
"""

from collections.abc import Iterator

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles.matrix import Matrix
from ddms_kernels.cycles.searches import UNREACHED, order_by_distance
from ddms_kernels.cycles.window import BIRTH, DEATH, Window
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.grid.links import Link, components, link_of, slots_in
from ddms_kernels.grid.star import as_bits

_Loop = set[tuple[int, int]]  # A loop is a set of edges, each with its lower index first.
_BYTES_PER_ROW, _BYTES_PER_EDGE = 100, 200  # These are the sizes of items in Python's sets.


def loops_in(workspace: Workspace, window: Window, is_cubical: bool) -> Iterator[Array]:
    """Yield loops that exist at the birth and become boundaries at the death, within the window.

    If there is no death, yield the loops that are never filled in the window. Each is an array
    [edge, end] of indices. The loops are independent. They come in the order of their pivot rows,
    nearest the birth first. They need not all pass through the birth.
    """
    search = _Search(workspace, window, is_cubical)
    for row in search.matrix.rows_below(UNREACHED, _key_of_death(window)):
        yield np.array(sorted(search.loop_for(int(row))), np.int64)


def lasting_classes(
    workspace: Workspace, window: Window, is_cubical: bool, paths: list[Array]
) -> tuple[list[int], int]:
    """Find which ways through the birth make a loop that is still new just before the death.

    Each path is an array of edges, from the birth to one component of its lower link. The first
    result has a vector modulo 2 for each path, as bits. A loop through the birth becomes homologous
    to an older loop before the death if, and only if, the vectors of the components that it uses
    add up to 0. The second result is the number of older loops that the death fills, or that are
    never filled if there is no death.

    This function builds a matrix of its own, in which the birth has its true position in the order,
    after all earlier points.
    """
    keys, _ = order_by_distance(workspace, window, _edge_offsets(is_cubical))
    keys[window.ages.ravel() == BIRTH] = UNREACHED + BIRTH
    matrix = Matrix(workspace, window, is_cubical, keys, UNREACHED + DEATH)
    first, vectors = matrix.first_row(UNREACHED), []
    for path in paths:
        rows, vector = matrix.rows_of(path), 0
        while (row := max(rows, default=-1)) >= first:
            if matrix.is_filled_before(row, UNREACHED + DEATH):
                rows ^= matrix.column(row)
            else:
                rows, vector = rows - {row}, vector | 1 << (row - first)
        vectors.append(vector)
    return vectors, len(matrix.rows_below(UNREACHED, _key_of_death(window)))


def _key_of_death(window: Window) -> int | None:
    """Return the key that `order_by_distance` gives the death, or None for an essential class."""
    return None if window.death is None else UNREACHED + DEATH


def _link(is_cubical: bool) -> Link:
    return link_of(3, "V" if is_cubical else "freudenthal")


def _edge_offsets(is_cubical: bool) -> Array:
    """Return the (z, y, x) offsets from a point to the neighbours that it has edges to."""
    link = _link(is_cubical)
    return link.offsets[slots_in(link.edges)]


class _Search:
    """A window's shortest-path forest, and its boundary matrix in the order of the distances."""

    def __init__(self, workspace: Workspace, window: Window, is_cubical: bool) -> None:
        self._workspace, self._window, self._link = workspace, window, _link(is_cubical)
        self._keys, self._parent = order_by_distance(workspace, window, _edge_offsets(is_cubical))
        self.matrix = Matrix(workspace, window, is_cubical, self._keys, UNREACHED + DEATH)

    def loop_for(self, pivot: int) -> _Loop:
        """Return a sum of short loops that is homologous to the reduced column of the row `pivot`.

        This is Gaussian elimination. The column's highest row is cancelled either by a boundary
        that is filled before the pivot, or by a short loop, which is then added to the result.
        """
        limit, loops = self.matrix.filling(pivot), dict[int, tuple[set[int], _Loop]]()
        rows, answer = self._without_boundaries(self.matrix.column(pivot), limit), _Loop()
        self._workspace.reserve("loops", 0)
        while rows:
            self._workspace.pause()
            if (row := max(rows)) not in loops:
                for loop in self._loops_at(self.matrix.point_of(row)):
                    own = self._without_boundaries(
                        self.matrix.rows_of(np.array([*loop], np.int64)), limit
                    )
                    while own and max(own) in loops:
                        more, other = loops[max(own)]
                        own, loop = self._without_boundaries(own ^ more, limit), loop ^ other
                    loops |= {max(own): (own, loop)} if own else {}
                    size = _BYTES_PER_ROW * len(own) + _BYTES_PER_EDGE * len(loop)
                    self._workspace.reserve_more("loops", size)
            rows = self._without_boundaries(rows ^ loops[row][0], limit)
            answer ^= loops[row][1]
        return answer

    def _without_boundaries(self, rows: set[int], limit: float) -> set[int]:
        """Add reduced columns to `rows` until no 2-cell before `limit` fills its highest row.

        The set is modified, and is also returned.
        """
        while rows and self.matrix.filling(row := max(rows)) < limit:
            self._workspace.pause()
            rows ^= self.matrix.column(row)
        return rows

    def _loops_at(self, point: int) -> Iterator[_Loop]:
        """Yield a loop for each component of a point's lower link but the one that has its parent.

        A loop is the edge to the component's neighbour with the lowest key, plus the shortest paths
        from both ends of that edge, modulo 2.
        """
        around = self._window.neighbours(point, self._link.offsets)
        keys, key = self._keys[around], self._keys[point]
        is_lower = (around >= 0) & ((keys < key) | ((keys == key) & (around < point)))
        for slots in components(self._link, int(as_bits(is_lower))):
            others = around[slots_in(slots & self._link.edges)]
            if self._parent[point] not in others:
                other = int(others[self._keys[others].argmin()])
                yield (
                    {(min(point, other), max(point, other))} ^ self._path(point) ^ self._path(other)
                )

    def _path(self, point: int) -> _Loop:
        """Return the edges of the shortest path from a point to the root of its tree."""
        edges = set()
        while (parent := self._parent.item(point)) != point:
            edges.add((min(point, parent), max(point, parent)))
            point = parent
        return edges
