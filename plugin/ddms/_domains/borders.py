"""The borders of the regions' cores, which are traced tile by tile on any kind of domain.

A border is the zero set of the simplified value minus the value at which the core ends. It has a
*vertex* on each edge from an *inner* point, which is in a core, to an *outer* one, which is not.
Its cells are triangles in 3D, segments in 2D, and single vertices in 1D.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ddms._domains.field import Field
from ddms._domains.grid.regions import tile_shapes as of_grids
from ddms._domains.grid.regions.landscape import GridLandscape
from ddms._domains.landscape import Landscape
from ddms._domains.mesh import tile_shapes as of_meshes
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._pairs.table import Table
from ddms_kernels.arrays import Array


class Border(NamedTuple):
    """Some cells of the cores' borders, with their vertices."""

    inner: Array  # [vertex] -> the id of its inner point
    outer: Array  # [vertex] -> the id of its outer point
    shares: Array  # [vertex] -> how far it lies from the inner point towards the outer, from 0 to 1
    labels: Array  # [vertex] -> the label of its inner point
    cells: Array  # [cell, corner] -> a vertex

    def of_cells(self, rows: Array) -> "Border":
        """Return the chosen cells, with only the vertices that they use."""
        cells, is_used = self.cells[rows], np.zeros(len(self.inner), np.bool_)
        is_used[cells] = True
        numbers = np.cumsum(is_used, dtype=np.int64) - 1
        inner, outer, shares, labels = (column[is_used] for column in self[:4])
        return Border(inner, outer, shares, labels, numbers[cells])


class Tracer:
    """A tracer collects the borders in this rank's tiles, while the segmentation floods them."""

    def __init__(self, field: Field, contour: of_grids.Contour) -> None:
        self.borders: dict[int, Border] = {}  # [tile] -> its border
        self.is_oriented = True  # Whether all triangles turn the same way around their cores.
        self._field, self._dimension, self._contour = field, field.dimension, contour
        self._lone_minima: Array = np.empty(0, np.int64)

    def expect(self, kept: Table) -> None:
        """Collective. Take note of this rank's pairs of the kept minima, before the flood.

        A minimum is in its core even if the core ends at its own key, but only one of the tiles
        that share the point knows that. Unless another array orders the points, such a minimum has
        the value of a pair without persistence.
        """
        team, pieces = self._field.runtime.team, self._field.input.pieces
        has_order = any(team.allgather(any(piece.order is not None for piece in pieces)))
        is_flat = kept["is_finite"] & (kept["birth"] == kept["death"])
        flats = np.concatenate(team.allgather(np.unique(kept["birth"][is_flat])))
        mine = kept["birth_vertex"][np.isin(kept["birth"], flats) | has_order]
        self._lone_minima = np.sort(np.concatenate(team.allgather(mine)))

    def add(self, landscape: Landscape, tile: FloodedTile, basins: Basins) -> None:
        """Trace the border in one tile. Any thread may call this."""
        loaded, is_core, lone = tile.loaded, basins.is_core, self._lone_minima
        if len(lone):
            ids = loaded.ids
            is_core = is_core | (lone.take(lone.searchsorted(ids), mode="clip") == ids)
        if isinstance(landscape, GridLandscape):
            inner, outer, cells = of_grids.border_in(loaded, is_core, self._contour)
        else:
            inner, outer, cells = of_meshes.border_in(loaded, tile.number, self._dimension, is_core)
            self.is_oriented = False
        shares, labels = tile.core_ends(landscape.keys, inner, outer), tile.labels_at(inner)
        ids = loaded.ids_at(inner), loaded.ids_at(outer)
        self.borders[tile.number] = Border(*ids, shares, labels, cells)


def joined(borders: list[Border], corners: int) -> Border:
    """Return the borders as one, with a single vertex on each edge, and no collapsed cell.

    Each cell has this number of corners. The vertices are sorted by their points' ids.
    """
    none = np.empty(0, np.int64)
    borders = [Border(none, none, np.empty(0), none, none.reshape(0, corners)), *borders]
    starts = np.cumsum([0, *(len(each.inner) for each in borders)], dtype=np.int64)
    borders = [b._replace(cells=b.cells + start) for b, start in zip(borders, starts, strict=False)]
    inner, outer, shares, labels, cells = map(np.concatenate, zip(*borders, strict=True))
    order, is_first = np.lexsort([outer, inner]), np.ones(len(inner), np.bool_)
    is_first[1:] = (np.diff(inner[order]) != 0) | (np.diff(outer[order]) != 0)
    numbers, kept = np.empty(len(order), np.int64), order[is_first]
    numbers[order] = np.cumsum(is_first, dtype=np.int64) - 1
    cells, is_whole = numbers.take(cells), np.ones(len(cells), np.bool_)
    for first, second in itertools.combinations(cells.T, 2):
        is_whole &= first != second
    cells = cells.compress(is_whole, axis=0)
    return Border(inner[kept], outer[kept], shares[kept], labels[kept], cells)
