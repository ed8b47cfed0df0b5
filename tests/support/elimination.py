"""Whether a cycle is right, by plain elimination modulo 2. It shares no code with ddms."""

import itertools
from collections import Counter

import numpy as np

import oracle


def cubes(shape, periodic):
    """The top cells, each as an array with two points along each axis that is longer than 1."""
    ids = np.arange(np.prod(shape)).reshape(shape)
    ids = np.pad(ids, [(0, int(wraps)) for wraps in oracle.wrapping(shape, periodic)], "wrap")
    ids = ids.reshape([n for n in ids.shape if n > 1])
    return np.lib.stride_tricks.sliding_window_view(ids, (2,) * ids.ndim).reshape(
        -1, *[2] * ids.ndim
    )


def cells_of(shape, periodic, construction, dimension):
    """Each cell of that dimension, as the set of its points, with the set of its facets.

    For T these are the simplices of voxels that have a point in common.
    """
    if construction == "V":
        found = list(cubes(shape, periodic))
        while found and found[0].ndim > dimension:
            found = [
                cube.take(side, axis)
                for cube in found
                for axis in range(cube.ndim)
                for side in (0, 1)
            ]
        return {
            frozenset(cube.flat): {
                frozenset(cube.take([side], axis).flat)
                for axis in range(dimension)
                for side in (0, 1)
            }
            for cube in found
            if cube.ndim == dimension
        }
    tops = (
        oracle.top_simplices(shape, periodic).T if construction != "T" else cubes(shape, periodic)
    )
    simplices = {
        frozenset(points)
        for top in tops
        for points in itertools.combinations(top.ravel().tolist(), dimension + 1)
    }
    return {simplex: {simplex - {point} for point in simplex} for simplex in simplices}


class Checker:
    def __init__(self, shape, periodic, construction, order, dimension):
        """`order` lists the points of the domain."""
        self._rank = {point: place for place, point in enumerate(order)}
        self._cells, above = (
            {
                cell: facets
                for cell, facets in cells_of(shape, periodic, construction, d).items()
                if cell <= self._rank.keys()
            }
            for d in (dimension, dimension + 1)
        )
        in_order = sorted(self._cells, key=self._last)
        self._number, self._reduced = {cell: n for n, cell in enumerate(in_order)}, {}
        for cell in sorted(above, key=self._last):
            rest, _ = self._reduce(above[cell])
            if rest:
                self._reduced[rest.bit_length()] = rest, self._last(cell)

    def _last(self, points):
        return max(map(self._rank.__getitem__, points))

    def _reduce(self, cells):
        """What is left of them, and the last point that the boundaries need."""
        rest, last = sum(1 << self._number[cell] for cell in cells), -1
        while rest.bit_length() in self._reduced:
            column, filled = self._reduced[rest.bit_length()]
            rest, last = rest ^ column, max(last, filled)
        return rest, last

    def assert_is_right(self, cycle, birth, death):
        cells = list(map(frozenset, cycle.tolist()))
        assert len(set(cells)) == len(cells) > 0 and set(cells) <= self._cells.keys()
        counts = Counter(facet for cell in cells for facet in self._cells[cell])
        assert all(count % 2 == 0 for count in counts.values()), "it has a boundary"
        assert self._last(cycle.ravel().tolist()) == self._rank[birth], "it is born elsewhere"
        rest, last = self._reduce(cells)
        assert (None if rest else last) == self._rank.get(death), "it dies elsewhere"
