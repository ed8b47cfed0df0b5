"""The size, centroid and bounds of each region of a grid, in its indices and in space.

A periodic axis is cut into *sectors*, and a region's part in each sector is measured separately.
The region is then *unwrapped* at the first cut that it does not cross: its parts before that cut
move by one period, so that a region across the seam is measured as a connected whole.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ddms._domains.grid.lookup import POINT, look_up
from ddms._domains.grid.regions.graph_tiles import GridGraphTiles
from ddms._engine.regions import measures
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._engine.regions.measures import InIndices, InSpace, Measures, Sums, Totals
from ddms._engine.regions.statistics import Tally
from ddms._input.affine import Affine, affine_of, places_at
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput
from ddms._input.measured import measured_in, names_to_tally, quantities_in
from ddms._input.piece import Piece
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms_kernels.arrays import Array
from ddms_kernels.grid.measuring import measure_rows
from ddms_kernels.regions.graph import NO_REGION

_SECTORS = 8


class GridMeter:
    """The `Meter` of a grid. `_domains.landscape` documents the methods."""

    def __init__(
        self, tiles: GridGraphTiles, courier: Courier, input: GridInput, rows: int, in_space: bool
    ) -> None:
        """Collective. Prepare the sums of the `rows` regions that this rank lists."""
        self._tiles, self._input, layout = tiles, input, tiles.layout
        self._cuts = [
            np.unique(np.arange(1 + _SECTORS**wraps, dtype=np.int64) * n // _SECTORS**wraps)
            for n, wraps in zip(layout.shape, layout.periodic, strict=True)
        ]
        kind = _Unwrapping if any(layout.periodic) else Totals
        self._indices = kind(courier, measures.zero_in_indices(rows))
        # If the grid is evenly spaced along the axes of space, the measures in space follow from
        # those in the indices. Otherwise they are summed point by point.
        self._affine = affine_of(input.place, input.shape) if in_space else None
        self._space: Totals | None = None
        if in_space and not (self._affine and self._affine.is_along_axes):
            self._space, tiles.sends_points = Totals(courier, measures.zero_in_space(rows)), True
        tiles.measured = measured_in(courier.team, input)
        self._tally = Tally(courier, rows, names_to_tally(tiles.measured))

    def add(self, tile: FloodedTile, basins: Basins) -> Mail:
        whole, count = tile.loaded.box, len(basins.labels)
        basins = basins.of_points(lambda array: array.reshape(whole.shape))
        nodes, is_core, weights = basins.node_of, basins.is_core, None
        spans = [
            itertools.pairwise([low, *cuts[(low < cuts) & (cuts < high)].tolist(), high])
            for cuts, low, high in zip(self._cuts, *tile.loaded.own_box, strict=True)
        ]
        for ends in itertools.product(*spans):
            box, found = Box(*map(triple, zip(*ends, strict=True))), measures.zero_in_indices(count)
            start = triple(np.subtract(box.low, whole.low))
            measure_rows(nodes, is_core, basins.row_of, start, box.low, box.shape, *found)
            yield from self._indices.send(
                np.where(found.terms[:, 0], basins.labels, NO_REGION), found
            )
        if self._space:
            rows, cores = basins.row_of[tile.own(nodes).ravel()], tile.own(is_core).ravel()
            weights, places = self._weights_and_places(tile)
            found = measures.sums_in_space(count, rows, cores, weights, places)
            yield from self._space.send(basins.labels, found)
        corner = triple(np.subtract(tile.loaded.own_box.low, whole.low))
        yield from self._tally.add(basins, corner, self._quantities(tile), weights)

    def _quantities(self, tile: FloodedTile) -> Iterator[Array]:
        """Yield the field's values at the tile's own points, and then each measured quantity's."""
        yield self._tiles.keys.values_from(tile.own(tile.loaded.values), copy=False)
        own, measured = tile.loaded.own_box, self._tiles.measured
        parts = [(patch, patch.box.meet(own)) for patch in tile.loaded.patches] if measured else []
        patches = [patch.cropped(part) for patch, part in parts if part.volume]
        for number, (_, dtype, components) in enumerate(measured):
            array = patches[0].measured[number]
            if len(patches) > 1:
                array = np.empty((*own.shape, components), dtype)
                for patch in patches:
                    array[patch.box.within(own)] = patch.measured[number]
            yield from quantities_in(array)

    def finish(self) -> Measures:
        if isinstance(self._indices, _Unwrapping):
            self._indices.unwrap(self._cuts, self._tiles.layout.periodic)
        sums, bounds = self._indices.sums
        # The layout has put the axes of length 1 first.
        axes = np.argsort(np.argsort(np.greater(self._input.shape, 1), kind="stable"))
        found = InIndices(
            sums[:, 0].copy(),
            sums[:, 1].copy(),
            mean_indices(sums, bounds)[:, axes],
            bounds if (axes == range(3)).all() else bounds[:, axes],
        )
        if self._space:
            return Measures(found, self._summed_in_space(found, self._space), *self._tally.finish())
        if not self._affine:
            return Measures(found, None, *self._tally.finish())
        cell = float(spanned(list(self._affine.steps[np.greater(self._input.shape, 1), None]))[0])
        return Measures(found, _mapped(self._affine, found, cell), *self._tally.finish(cell))

    def _summed_in_space(self, indices: InIndices, totals: Totals) -> InSpace:
        """Collective. Return the measures in space that were summed point by point in `totals`.

        A region across a periodic seam has its centroid at the point nearest to its mean index.
        """
        found, input, bounds = measures.in_space_from(totals.sums), self._input, indices.bounds
        is_across = ((bounds[..., 0] < 0) | (bounds[..., 1] >= input.shape)).any(axis=1)
        nearest = np.floor(indices.centroids[is_across] + 0.5).astype(np.int64)
        if input.place:
            places = places_at(input.place, nearest)
        else:
            ids, tiles = np.ravel_multi_index(tuple(nearest.T), input.shape), self._tiles
            places = look_up(tiles.runtime, tiles.layout, ids, Piece.points_at, POINT)
        found.centroids[is_across] = places
        return found

    def _weights_and_places(self, tile: FloodedTile) -> tuple[Array, Array]:
        """Return the volumes of the tile's own points, and their coordinates as [axis, point].

        A point stands for the cell that starts at it, or at the grid's end for the last cell.
        """
        layout, place, loaded = self._tiles.layout, self._input.place, tile.loaded
        box, own = self._tiles.tiling.box_of(tile.number).meet(layout.held), loaded.own_box
        places = np.empty((*box.shape, 3))
        if place:
            ids = np.ravel_multi_index(np.ix_(*map(np.arange, *box)), layout.shape).ravel()
            indices = np.column_stack(np.unravel_index(ids, self._input.shape))
            places[...] = places_at(place, indices).reshape(places.shape)
        for patch in () if place else loaded.patches:
            if (part := patch.box.meet(box)).volume:
                places[part.within(box)] = patch.cropped(part).points
        sides = []
        for axis in np.flatnonzero(np.greater(box.shape, 1)).tolist():
            cells = np.minimum(np.arange(box.shape[axis], dtype=np.int64), box.shape[axis] - 2)
            sides.append(
                np.diff(places, axis=axis).take(cells, axis)[own.within(box)].reshape(-1, 3)
            )
        weights = np.broadcast_to(spanned(sides), own.volume)
        return weights, places[own.within(box)].reshape(-1, 3).T


def spanned(sides: list[Array]) -> Array:
    """Return the length, area or volume of each parallelotope that these sides span.

    Each side is [parallelotope, (x, y, z)]. With no sides, the result is a single 1.
    """
    if len(sides) < 2:
        return np.linalg.norm(sides[0], axis=-1) if sides else np.ones(1)
    normals = np.cross(sides[0], sides[1])
    if len(sides) == 2:
        return np.linalg.norm(normals, axis=-1)
    return np.abs((normals * sides[2]).sum(axis=-1))


def _mapped(affine: Affine, indices: InIndices, cell: float) -> InSpace:
    """Return the measures in space, for a grid that is evenly spaced along the axes of space."""
    corners = affine.at(indices.bounds.transpose(0, 2, 1))
    bounds = np.sort(corners.transpose(0, 2, 1), axis=2)
    volumes = indices.sizes * cell, indices.core_sizes * cell
    return InSpace(*volumes, affine.at(indices.centroids), bounds)


def mean_indices(sums: Array, bounds: Array) -> Array:
    """Return each region's mean index, as [row, axis], even if the sum of its indices overflowed.

    Integers wrap around, so the much smaller sum of the offsets from the middle is still right.
    """
    sizes = sums[:, :1]
    if int(sizes.max(initial=0)) * int(bounds.max(initial=0)) < 2**63:
        return sums[:, 2:] / sizes
    may_overflow = bounds[..., 1] > (2**63 - 1) // sizes
    origins = np.where(may_overflow, bounds.sum(axis=2) // 2, 0)
    return origins + (sums[:, 2:] - origins * sizes) / sizes


class _Unwrapping(Totals):
    """The totals of a periodic grid, which keep the regions' parts apart until all have arrived."""

    def __init__(self, courier: Courier, zero: Sums) -> None:
        super().__init__(courier, zero)
        self._parts = [(np.empty(0, np.int64), measures.zero_in_indices(0))]

    def add(self, labels: Array, parts: Sums) -> None:
        self._parts.append((labels, parts))

    def unwrap(self, all_cuts: list[Array], periodic: tuple[bool, ...]) -> None:
        """Unwrap each region along the periodic axes, and add up its parts in `self.sums`.

        `all_cuts` has the sectors' bounds for each axis. A region whose centroid then lies beyond
        the grid is moved back by one period.
        """
        labels = np.concatenate([labels for labels, _ in self._parts])
        sums, bounds = map(np.concatenate, zip(*(parts for _, parts in self._parts), strict=True))
        rows, self._parts = labels - self.first_label, []
        for axis in np.flatnonzero(periodic).tolist():
            cuts, (low, high) = all_cuts[axis], bounds[:, axis].T
            sector = np.digitize(low, cuts) - 1
            starts, ends = np.zeros((2, len(self.sums.terms), len(cuts) - 1), np.bool_)
            starts[rows[low == cuts[sector]], sector[low == cuts[sector]]] = True
            is_at_end = high + 1 == cuts[sector + 1]
            ends[rows[is_at_end], (sector[is_at_end] + 1) % (len(cuts) - 1)] = True
            first_free = np.argmin(starts & ends, axis=1)  # This is 0 if all cuts are crossed.
            shifts = np.where(sector < first_free[rows], cuts[-1], 0)
            sums[:, 2 + axis] += shifts * sums[:, 0]
            bounds[:, axis] += shifts[:, None]
        super().add(labels, Sums(sums, bounds))
        (sums, bounds), shape = self.sums, np.array([cuts[-1] for cuts in all_cuts], np.int64)
        turns = np.where(mean_indices(sums, bounds) >= shape - 0.5, shape, 0)
        sums[:, 2:] -= turns * sums[:, :1]
        bounds -= turns[..., None]
