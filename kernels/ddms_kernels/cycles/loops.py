"""A short loop for a pair of dimension 1 in a volume.

The points up to the birth are put in the order of their distance from it. The later sets stay as
they were, so the same point still fills a loop, and each critical edge now closes a loop of two
shortest paths. The column of the death says which of those loops to add.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles.matrix import Matrix
from ddms_kernels.cycles.searches import UNREACHED, order_by_distance
from ddms_kernels.cycles.window import BIRTH, DEATH, Window, steps_within
from ddms_kernels.grid.links import components, link_of, slots_in
from ddms_kernels.grid.star import as_bits
from ddms_kernels.scratch import Scratch

_Loop = set[tuple[int, int]]  # Its edges, each with its lower index first.


def loops_in(
    scratch: Scratch, window: Window, is_cubical: bool, pause: Callable[[], None]
) -> Iterator[Array]:
    """Loops up to the birth that the death fills in the window, or else that stay open in it.

    They are independent, and the shortest come first. Not all need pass through the birth.
    """
    search = _Search(scratch, window, is_cubical, pause)
    filled_at = None if window.death is None else UNREACHED + DEATH
    for row in search.matrix.rows_below(UNREACHED, filled_at).tolist():
        yield np.array(sorted(search.loop_for(row)))


class _Search:
    def __init__(
        self, scratch: Scratch, window: Window, is_cubical: bool, pause: Callable[[], None]
    ) -> None:
        self._window, self._pause, size = window, pause, window.ages.size
        self._link = link = link_of(3, "V" if is_cubical else "freudenthal")
        steps = steps_within(window, link.offsets[slots_in(link.edges)])
        self._keys, self._parent = (scratch.array(n, "i4", size)[:size] for n in ("far", "parent"))
        room = int(np.count_nonzero(window.ages <= BIRTH)) + 1
        queues = scratch.array("queues", np.int32, 6 * room)[: 6 * room].reshape(3, room, 2)
        found = np.empty((3, 2), np.int64), self._keys, self._parent
        order_by_distance(steps, window.ages.ravel(), window.index_of(window.birth), queues, *found)
        self.matrix = Matrix(scratch, window, is_cubical, self._keys, UNREACHED + DEATH, pause)

    def loop_for(self, pivot: int) -> _Loop:
        """Gaussian elimination: each row goes with an earlier boundary, or with a loop."""
        limit, loops = self.matrix.filling(pivot), dict[int, tuple[set[int], _Loop]]()
        rows, answer = self._without_boundaries(self.matrix.column(pivot), limit), _Loop()
        while rows:
            self._pause()
            if (row := max(rows)) not in loops:
                for loop in self._loops_at(self.matrix.point_of(row)):
                    own = self._without_boundaries(self.matrix.rows_of(np.array([*loop])), limit)
                    while own and max(own) in loops:
                        more, other = loops[max(own)]
                        own, loop = self._without_boundaries(own ^ more, limit), loop ^ other
                    loops |= {max(own): (own, loop)} if own else {}
            rows = self._without_boundaries(rows ^ loops[row][0], limit)
            answer ^= loops[row][1]
        return answer

    def _without_boundaries(self, rows: set[int], limit: float) -> set[int]:
        """Until the highest is not filled before the limit."""
        while rows and self.matrix.filling(row := max(rows)) < limit:
            rows ^= self.matrix.column(row)
        return rows

    def _loops_at(self, point: int) -> Iterator[_Loop]:
        """One through each component of its lower neighbours but that of its way back."""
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
        edges = set()
        while (parent := self._parent.item(point)) != point:
            edges.add((min(point, parent), max(point, parent)))
            point = parent
        return edges
