"""The basins of a field on a mesh: its labels with their table, and the simplified field."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms._engine.keys import PointValues
from ddms._engine.regions.forest import paint_regions
from ddms._engine.regions.measures import Totals, columns_in_space, in_space, measured_in_space
from ddms._engine.regions.results import Basins, basins_of, fill_pits, labelled
from ddms._input.inputs import MeshInput
from ddms._input.outputs import Output
from ddms._mesh.diagram import pairs_of, prepare
from ddms._mesh.field import LoadedTile, MeshField
from ddms._mesh.tiles import MeshTiles
from ddms._options import Options
from ddms._pairs.table import ENDS, Result, length
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.mesh.descent import graph_of
from ddms_kernels.mesh.measuring import weights_of
from ddms_kernels.regions.graph import Answers, Graph
from ddms_kernels.regions.measuring import rounded_sums
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import stable_order


def segment(
    runtime: Runtime,
    input: MeshInput,
    options: Options,
    outputs_for: Callable[[Any], list[Output]],
) -> Result:
    """Collective. As for a grid, but with ids for indices, along the last of three axes."""
    options = replace(options, dimensions=(0,))
    with runtime.part_of_the_work(0, 3):
        tiles, points = prepare(runtime, input, options)
        field, mesh = MeshField(tiles, points, options.superlevel), tiles.mesh
        kept = pairs_of(runtime, field, input.pieces, options)
        table = labelled(runtime, kept.table)
        for end in ENDS if mesh.places is not None else ():
            places = mesh.look_up(runtime, np.asarray(mesh.places), table[f"{end}_vertex"])
            table[f"{end}_point"] = places.astype(np.float64)
    outputs, measures = outputs_for(table["label"].dtype.type), _Measures(tiles, length(table))
    labels, is_core = np.zeros(mesh.count, table["label"].dtype), np.zeros(mesh.count, np.bool_)
    courier = Courier(runtime.team, *measures.receivers)

    def paint(_: Scratch, tile: int, own: _Loaded, node_of: Array, answers: Answers) -> Mail:
        basins = basins_of(own.keys, node_of, answers, own.markers)
        points = own.points[own.is_home]
        labels[points] = basins.labels[basins.row_of][node_of[own.is_home]]
        is_core[points] = basins.is_core[own.is_home]
        return list(measures.add_tile(courier, own, node_of, basins))

    with runtime.part_of_the_work(1, 3, count=2):
        paint_regions(runtime, _Landscape(field), table, paint, courier)
        _write(tiles, [labels, is_core], outputs)
        return kept._replace(table=table | measures.columns())


def simplify(runtime: Runtime, input: MeshInput, options: Options, outputs: list[Output]) -> Result:
    """Collective. Returns the extrema that the first sweep kept."""
    tiles, points = prepare(runtime, input, options)
    sweeps = {"both": (True, False)}.get(options.extrema, (options.extrema == "maxima",))
    results = []
    for number, are_maxima in enumerate(sweeps):
        options = replace(options, dimensions=(0,), superlevel=are_maxima)
        with runtime.part_of_the_work(number, len(sweeps)):
            kept, points = _remove(tiles, input, points, options)
        least = options.least_persistence(kept.span)
        options = replace(options, min_persistence=least, min_persistence_share=0)
        results.append(kept)
    _write(tiles, [points.values], outputs)
    return results[0]


def _remove(
    tiles: MeshTiles, input: MeshInput, points: PointValues, options: Options
) -> tuple[Result, PointValues]:
    """One kind of extrema. Maxima go in the exact reverse of (value, id), as in TTK."""
    runtime, values = tiles.runtime, points.values.astype(tiles.mesh.dtype)
    with runtime.part_of_the_work(0, 3):
        field = MeshField(tiles, points, options.superlevel, reverses_ids=options.superlevel)
        kept = pairs_of(runtime, field, input.pieces, options)

    def paint(_: Scratch, tile: int, own: _Loaded, node_of: Array, answers: Answers) -> Mail:
        bits = own.tile.vertices.values.take(own.vertices)
        fill_pits(own.keys, bits, node_of, answers)
        values[own.points] = field.format.values_from(bits)
        return ()

    with runtime.part_of_the_work(1, 3, count=2):
        paint_regions(runtime, _Landscape(field), kept.table, paint, Courier(runtime.team))
    return kept, points._replace(values=values)


def _write(tiles: MeshTiles, results: list[Array], outputs: list[Output]) -> None:
    """Collective. Twins, and points that only ghost cells use, get their original's results."""
    results = [tiles.spread(result) for result in results]
    for (box, arrays), start in zip(outputs, itertools.cycle(tiles.mesh.starts[:-1].tolist())):
        for array, result in zip(arrays, results, strict=True):
            if array is not None:
                array[box.within(box)] = result[None, None, start : start + box.volume]


class _Loaded(NamedTuple):
    """A tile, and its own points in the order of their ids."""

    tile: LoadedTile
    vertices: Array
    points: Array  # As the rank numbers them.
    keys: Array
    ids: Array
    is_home: Array  # Whether this is the one tile that answers for the point.
    markers: Array  # The places of the kept minima among these points.
    labels: Array  # The label of each of those.


class _Landscape:
    def __init__(self, field: MeshField) -> None:
        self._field, tiles = field, field.tiles
        self.block_of, self.rank_of = tiles.block_of, tiles.rank_of
        self.places, self.stream = tiles.places, tiles.stream
        self.points = int(tiles.mesh.first_handles[-1])

    def tiles_of(self, ids: Array) -> Array:
        tiles = self._field.tiles
        return tiles.mesh.look_up(tiles.runtime, tiles.homes, self._field.own_ids(ids))

    def load(self, scratch: Scratch, tile: int, data: None, markers: Array) -> _Loaded:
        loaded = self._field.load(scratch, tile)
        own, (keys, ids, _) = loaded.stars.vertex_of[: len(loaded.sharing.tiles)], loaded.vertices
        own = own[stable_order(ids[own])]
        points, is_home = loaded.order[own], loaded.sharing.homes == tile
        marked = ids[own].searchsorted(markers[:, 0]), markers[:, 1]
        return _Loaded(
            loaded, own, loaded.cells.points[points], keys[own], ids[own], is_home[points], *marked
        )

    def graph_of(self, scratch: Scratch, loaded: _Loaded) -> tuple[Graph, Array]:
        tile = loaded.tile
        graph, node_of = graph_of(scratch, tile.stars, tile.sharing, tile.vertices, tile.order)
        node_of = node_of.take(loaded.vertices)
        graph.nodes["label"][node_of[loaded.markers]] = loaded.labels
        return graph, node_of


class _Measures:
    """Each point counts in its home tile."""

    def __init__(self, tiles: MeshTiles, rows: int) -> None:
        team, places = tiles.runtime.team, tiles.mesh.places
        self._ids, self._space = Totals(team, in_space(rows)), Totals(team, in_space(rows))
        self.receivers, self._places = (self._ids.add, self._space.add), None
        if places is not None:
            self._places = tiles.spread(places.astype(np.float64, copy=False))

    def add_tile(self, courier: Courier, own: _Loaded, node_of: Array, basins: Basins) -> Mail:
        tile, count, is_home = own.tile, len(basins.labels), own.is_home
        rows, is_core = basins.row_of[node_of[is_home]], basins.is_core[is_home]
        ids = np.zeros((3, len(rows)))  # The ids count as places along the last axis.
        ids[-1] = own.ids[is_home]
        found = measured_in_space(count, rows, is_core, np.ones(len(rows)), ids)
        yield from self._ids.send(courier, basins.labels, found)
        if self._places is not None:
            places, points = self._places[tile.cells.points], tile.order[own.vertices[is_home]]
            weights = weights_of(tile.cells, tile.stars.shapes, places)[points]
            found = measured_in_space(count, rows, is_core, weights, places[points].T)
            yield from self._space.send(courier, basins.labels, found)

    def columns(self) -> dict[str, Array]:
        sums, bounds = rounded_sums(self._ids.measures.sums), self._ids.measures.bounds
        found = dict(zip(("size", "core_size"), sums[:, :2].T.astype(np.int64), strict=True))
        found |= {"centroid": sums[:, 2:] / sums[:, :1], "bounds": bounds.astype(np.int64)}
        return found | ({} if self._places is None else columns_in_space(self._space.measures))
