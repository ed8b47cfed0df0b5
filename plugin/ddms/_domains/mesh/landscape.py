"""A mesh's tiles, delivery and meter for the flood. `_domains.landscape` has the interfaces."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddms._domains.landscape import Landscape
from ddms._domains.mesh.keyed_mesh import KeyedMesh, LoadedTile
from ddms._engine.regions import measures
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._engine.regions.measures import InIndices, Measures, Totals
from ddms._engine.regions.statistics import Tally
from ddms._input.inputs import MeshInput
from ddms._input.measured import measured_in, names_to_tally, quantities_in
from ddms._input.outputs import IS_VALID, VALUES, Output, PointArray
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms_kernels.arrays import Array, end_to_end
from ddms_kernels.mesh.descent import graph_of
from ddms_kernels.mesh.lower_links import lower_neighbours_of
from ddms_kernels.mesh.measuring import weights_of
from ddms_kernels.regions.graph import TileGraph
from ddms_kernels.regions.measuring import rounded_sums
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import stable_order


class MeshLandscape(Landscape):
    """The `Landscape` of a mesh, for the sweep that its keys describe."""

    def __init__(self, keyed: KeyedMesh, input: MeshInput) -> None:
        super().__init__(keyed.tiles.runtime)
        self._keyed, self._input, self.keys = keyed, input, keyed.format

    @property
    def tiles(self) -> "_GraphTiles":
        return _GraphTiles(self._keyed)

    def delivery(self, outputs: list[Output], types: dict[PointArray, Any]) -> "_Delivery":
        return _Delivery(self._keyed, outputs, types)

    def meter(self, rows: int, in_space: bool) -> "_Meter":
        """Collective. Return a meter, which measures in space whenever the mesh has coordinates."""
        return _Meter(self._keyed, self._input, self.courier, rows)


@dataclass
class _Loaded:
    """A mesh's tile as the flood sees it: the points of its own cells, in the order of their ids.

    `_engine.regions.flooded_tile.LoadedTile` documents the interface.
    """

    tile: LoadedTile
    vertices: Array  # [point] -> its position in the tile's order of the sweep
    points: Array  # [point] -> its number among this rank's points
    keys: Array
    ids: Array
    is_home: Array  # [point] -> whether this tile is its home, and so reports its results

    @property
    def values(self) -> Array:
        return self.tile.vertices.values.take(self.vertices)

    def ids_at(self, indices: Array) -> Array:
        return self.ids[indices]

    def indices_of(self, ids: Array) -> Array:
        return self.ids.searchsorted(ids)

    def own(self, array: Array) -> Array:
        return array[self.is_home]


class _GraphTiles:
    """The `GraphTiles` of a mesh. `_engine.regions.forest` documents the methods."""

    def __init__(self, keyed: KeyedMesh) -> None:
        self._keyed, tiles = keyed, keyed.tiles
        self.block_of, self.rank_of = tiles.block_of, tiles.rank_of
        self.positions, self.stream = tiles.positions, tiles.stream
        self.points = int(tiles.mesh.first_handles[-1])

    def tiles_of(self, ids: Array) -> Array:
        tiles = self._keyed.tiles
        return tiles.mesh.look_up(tiles.runtime, tiles.homes, self._keyed.own_ids(ids))

    def tiles_around(self, ids: Array) -> tuple[Array, Array]:
        """A tile's halo completes the stars of its points, so one tile is enough."""
        return np.arange(len(ids), dtype=np.int64), self.tiles_of(ids)

    def load(self, scratch: Scratch, tile: int, data: None) -> _Loaded:
        loaded = self._keyed.load(scratch, tile)
        own, (keys, ids, _) = loaded.stars.vertex_of[: len(loaded.sharing.tiles)], loaded.vertices
        own = own[stable_order(ids[own])]
        points, is_home = loaded.order[own], loaded.sharing.homes == tile
        on_rank = loaded.cells.points[points]
        return _Loaded(loaded, own, on_rank, keys[own], ids[own], is_home[points])

    def graph_of(self, scratch: Scratch, loaded: _Loaded) -> TileGraph:
        tile, vertices = loaded.tile, loaded.vertices
        found = graph_of(scratch, tile.stars, tile.sharing, tile.vertices, tile.order)

        def below() -> Array:
            point_of = np.empty(len(tile.order), np.int32)
            point_of[vertices] = np.arange(len(vertices), dtype=np.int32)
            return point_of[found.below()[vertices]]

        return TileGraph(found.graph, found.node_of.take(vertices), below)

    def lower_neighbours(self, loaded: _Loaded, points: Array) -> Array:
        tile = loaded.tile
        return lower_neighbours_of(tile.stars, tile.vertices, tile.order[loaded.vertices[points]])


class _Delivery:
    """A delivery that collects the results for all this rank's points, and copies them at the end.

    A point that no cell uses lies in no tile. It keeps its value, and has the label 0.
    """

    def __init__(
        self, keyed: KeyedMesh, outputs: list[Output], types: dict[PointArray, Any]
    ) -> None:
        self._tiles, self._outputs, (_, values, _, missing) = keyed.tiles, outputs, keyed.values
        self._results = {
            name: values.astype(dtype) if name == VALUES else np.zeros(len(values), dtype)
            for name, dtype in types.items()
        }
        team = self._tiles.runtime.team
        if any(team.allgather(any(IS_VALID in output.arrays for output in outputs))):
            self._results[IS_VALID] = (
                np.ones(len(values), np.bool_) if missing is None else ~missing
            )

    def is_wanted(self, array: PointArray) -> bool:
        return array in self._results

    def send(self, tile: FloodedTile, arrays: dict[PointArray, Array]) -> Mail:
        points = tile.own(tile.loaded.points)
        for name, array in arrays.items():
            self._results[name][points] = array
        return ()

    def finish(self) -> None:
        """Collective. Complete the results by a halo exchange, and copy them to the outputs.

        The exchange gives duplicates of a point, and points that only ghost cells use, the results
        of their originals.
        """
        results = {name: self._tiles.halo_exchange(each) for name, each in self._results.items()}
        starts = itertools.cycle(self._tiles.mesh.starts[:-1].tolist())
        for (box, arrays), start in zip(self._outputs, starts, strict=False):
            for name, array in arrays.items():
                array[box.within(box)] = results[name][None, None, start : start + box.volume]


class _Meter:
    """A meter that counts each point in its home tile. A point's id serves as its index along x."""

    def __init__(self, keyed: KeyedMesh, input: MeshInput, courier: Courier, rows: int) -> None:
        self._ids, self._places = Totals(courier, measures.zero_in_space(rows)), None
        if (places := keyed.tiles.mesh.places) is not None:
            self._places = keyed.tiles.halo_exchange(places.astype(np.float64, copy=False))
            self._space = Totals(courier, measures.zero_in_space(rows))
        measured, tiles = measured_in(courier.team, input), keyed.tiles
        self._keys, self._tally = keyed.format, Tally(courier, rows, names_to_tally(measured))
        by_piece = [piece.read_measured(piece.box) for piece in input.pieces if piece.box.volume]
        self._measured = []  # Each of these arrays is [point of this rank, component].
        for number, (_, dtype, components) in enumerate(measured):
            parts = [each[number][0, 0].astype(dtype, copy=False) for each in by_piece]
            array = tiles.mesh.refreshed(tiles.runtime, end_to_end(parts, dtype, components))
            self._measured.append(tiles.halo_exchange(array))

    def add(self, tile: FloodedTile, basins: Basins) -> Mail:
        loaded, count = tile.loaded.tile, len(basins.labels)
        basins, weights = basins.of_points(lambda array: tile.own(array)[None, None]), None
        rows, is_core = basins.row_of[basins.node_of.ravel()], basins.is_core.ravel()
        ids = np.zeros((3, len(rows)))
        ids[-1] = tile.own(tile.loaded.ids)
        found = measures.sums_in_space(count, rows, is_core, np.ones(len(rows)), ids)
        yield from self._ids.send(basins.labels, found)
        if self._places is not None:
            places = self._places[loaded.cells.points]
            points = loaded.order[tile.own(tile.loaded.vertices)]
            weights = weights_of(loaded.cells, loaded.stars.shapes, places)[points]
            found = measures.sums_in_space(count, rows, is_core, weights, places[points].T)
            yield from self._space.send(basins.labels, found)
        yield from self._tally.add(basins, (0, 0, 0), self._quantities(tile), weights)

    def _quantities(self, tile: FloodedTile) -> Iterator[Array]:
        """Yield the field's values at the tile's own points, and then each measured quantity's."""
        yield self._keys.values_from(tile.own(tile.loaded.values), copy=False)[None, None]
        for array in self._measured:
            yield from quantities_in(array.take(tile.own(tile.loaded.points), axis=0)[None, None])

    def finish(self) -> Measures:
        sums, bounds = rounded_sums(self._ids.sums.terms), self._ids.sums.bounds
        sizes, core_sizes = (sums[:, column].astype(np.int64) for column in range(2))
        in_ids = InIndices(sizes, core_sizes, sums[:, 2:] / sums[:, :1], bounds.astype(np.int64))
        in_space = None if self._places is None else measures.in_space_from(self._space.sums)
        return Measures(in_ids, in_space, *self._tally.finish())
