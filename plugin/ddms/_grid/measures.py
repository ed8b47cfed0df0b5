"""The size, centroid and bounds of each region of a grid: in its indices, and in space.

A periodic axis is cut into sectors, and a region's parts in each are measured apart. The region is
then unwrapped at the first cut that it does not cross.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ddms._engine.regions.measures import (
    Measures,
    Totals,
    columns_in_space,
    in_indices,
    in_space,
    measured_in_space,
)
from ddms._engine.regions.results import Basins
from ddms._grid.landscape import GridLandscape, Loaded
from ddms._grid.lookup import POINT, look_up
from ddms._input.affine import Affine, affine_of, places_at
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput
from ddms._input.piece import Piece
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.grid.measuring import measure_rows
from ddms_kernels.regions.graph import NO_REGION

_SECTORS = 8


class GridMeasures:
    def __init__(self, land: GridLandscape, input: GridInput, rows: int, is_in_space: bool) -> None:
        """Collective. This rank has so many of the regions."""
        self._land, self._input, team = land, input, land.runtime.team
        axes = zip(land.layout.shape, land.layout.periodic, strict=True)
        self._cuts = [
            np.unique(np.arange(1 + _SECTORS**wraps, dtype=np.int64) * n // _SECTORS**wraps)
            for n, wraps in axes
        ]
        self._indices = (_Unwrapping if any(land.layout.periodic) else Totals)(
            team, in_indices(rows)
        )
        self._affine = affine_of(input.place, input.shape) if is_in_space else None
        self._space: Totals | None = None
        self.receivers = list[Callable[..., None]]([self._indices.add])
        if is_in_space and not (self._affine and self._affine.is_along_axes):
            self._space, land.sends_points = Totals(team, in_space(rows)), True
            self.receivers.append(self._space.add)

    def add_tile(
        self, courier: Courier, tile: int, loaded: Loaded, node_of: Array, basins: Basins
    ) -> Mail:
        own = self._land.tiling.own_box(tile)
        spans = [
            itertools.pairwise([low, *cuts[(low < cuts) & (cuts < high)].tolist(), high])
            for cuts, low, high in zip(self._cuts, *own, strict=True)
        ]
        for ends in itertools.product(*spans):
            box, found = Box(*map(triple, zip(*ends, strict=True))), in_indices(len(basins.labels))
            start = triple(np.subtract(box.low, loaded.box.low))
            nodes, is_core = (a.reshape(loaded.box.shape) for a in (node_of, basins.is_core))
            measure_rows(nodes, is_core, basins.row_of, start, box.low, box.shape, *found)
            labels = np.where(found.sums[:, 0], basins.labels, NO_REGION)
            yield from self._indices.send(courier, labels, found)
        if self._space:
            own_nodes, cores = (loaded.within(a, own).ravel() for a in (node_of, basins.is_core))
            cells = self._weights_and_places(tile, loaded, own)
            found = measured_in_space(len(basins.labels), basins.row_of[own_nodes], cores, *cells)
            yield from self._space.send(courier, basins.labels, found)

    def columns(self) -> dict[str, Array]:
        """Collective. `size`, `core_size`, `centroid` and `bounds`, along z, y and x.

        In space also `volume`, `core_volume`, `centroid_in_space` and `bounds_in_space`.
        """
        layout = self._land.layout
        if isinstance(self._indices, _Unwrapping):
            self._indices.unwrap(self._cuts, layout.periodic)
        sums, bounds = self._indices.measures
        # The layout has put the axes of length 1 first.
        axes = np.argsort(np.argsort(np.greater(self._input.shape, 1), kind="stable"))
        found = {
            "size": sums[:, 0].copy(),
            "core_size": sums[:, 1].copy(),
            "centroid": mean_indices(sums, bounds)[:, axes],
            "bounds": bounds if (axes == range(3)).all() else bounds[:, axes],
        }
        if self._space:
            return found | self._measured_in_space(found, self._space)
        return found | (_through(self._affine, found, self._input) if self._affine else {})

    def _measured_in_space(self, indices: dict[str, Array], totals: Totals) -> dict[str, Array]:
        """A region across a seam has its centroid at the point that is nearest in the indices."""
        found, (input, bounds) = columns_in_space(totals.measures), (self._input, indices["bounds"])
        is_across = ((bounds[..., 0] < 0) | (bounds[..., 1] >= input.shape)).any(axis=1)
        nearest = np.floor(indices["centroid"][is_across] + 0.5).astype(np.int64)
        if input.place:
            places = places_at(input.place, nearest)
        else:
            ids, land = np.ravel_multi_index(tuple(nearest.T), input.shape), self._land
            places = look_up(land.runtime, land.layout, ids, Piece.points_at, POINT)
        found["centroid_in_space"][is_across] = places
        return found

    def _weights_and_places(self, tile: int, loaded: Loaded, own: Box) -> tuple[Array, Array]:
        """A point stands for the cell that starts at it, or else for the last cell."""
        layout, place = self._land.layout, self._input.place
        box = self._land.tiling.box_of(tile).meet(layout.held)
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
    """The length, area or volume of boxes with these sides, each [box, (x, y, z)]."""
    if len(sides) < 2:
        return np.linalg.norm(sides[0], axis=-1) if sides else np.ones(1)
    normals = np.cross(sides[0], sides[1])
    if len(sides) == 2:
        return np.linalg.norm(normals, axis=-1)
    return np.abs((normals * sides[2]).sum(axis=-1))


def _through(affine: Affine, indices: dict[str, Array], input: GridInput) -> dict[str, Array]:
    cell = spanned(list(affine.steps[np.greater(input.shape, 1), None]))
    corners = affine.at(indices["bounds"].transpose(0, 2, 1))
    return {
        "volume": indices["size"] * cell,
        "core_volume": indices["core_size"] * cell,
        "centroid_in_space": affine.at(indices["centroid"]),
        "bounds_in_space": np.sort(corners.transpose(0, 2, 1), axis=2),
    }


def mean_indices(sums: Array, bounds: Array) -> Array:
    """Each region's mean index, as [row, axis], even where the sum of its indices has overflowed.

    Integers wrap around, so the much smaller sum of the distances from the middle is still right.
    """
    sizes = sums[:, :1]
    if int(sizes.max(initial=0)) * int(bounds.max(initial=0)) < 2**63:
        return sums[:, 2:] / sizes
    may_overflow = bounds[..., 1] > (2**63 - 1) // sizes
    origins = np.where(may_overflow, bounds.sum(axis=2) // 2, 0)
    return origins + (sums[:, 2:] - origins * sizes) / sizes


class _Unwrapping(Totals):
    """Keeps the parts until all are there."""

    def __init__(self, team: Team, empty: Measures) -> None:
        super().__init__(team, empty)
        self._parts = [(np.empty(0, np.int64), in_indices(0))]

    def add(self, labels: Array, parts: Measures) -> None:
        self._parts.append((labels, parts))

    def unwrap(self, all_cuts: list[Array], periodic: tuple[bool, ...]) -> None:
        """Add up the parts. A region whose centroid lies beyond the grid goes a period back."""
        labels = np.concatenate([labels for labels, _ in self._parts])
        sums, bounds = map(np.concatenate, zip(*(parts for _, parts in self._parts), strict=True))
        rows, self._parts = labels - self.first_label, []
        for axis in np.flatnonzero(periodic).tolist():
            cuts, (low, high) = all_cuts[axis], bounds[:, axis].T
            sector = np.digitize(low, cuts) - 1
            starts, ends = np.zeros((2, len(self.measures.sums), len(cuts) - 1), np.bool_)
            starts[rows[low == cuts[sector]], sector[low == cuts[sector]]] = True
            is_at_end = high + 1 == cuts[sector + 1]
            ends[rows[is_at_end], (sector[is_at_end] + 1) % (len(cuts) - 1)] = True
            first_free = np.argmin(starts & ends, axis=1)  # 0 if the region crosses them all.
            shifts = np.where(sector < first_free[rows], cuts[-1], 0)
            sums[:, 2 + axis] += shifts * sums[:, 0]
            bounds[:, axis] += shifts[:, None]
        super().add(labels, Measures(sums, bounds))
        (sums, bounds), shape = self.measures, np.array([cuts[-1] for cuts in all_cuts], np.int64)
        turns = np.where(mean_indices(sums, bounds) >= shape - 0.5, shape, 0)
        sums[:, 2:] -= turns * sums[:, :1]
        bounds -= turns[..., None]
