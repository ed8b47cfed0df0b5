"""The field on a mesh: a key for each point of a rank, and from those each tile's lower stars."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddms._domains.mesh.joining.mesh import Mesh
from ddms._domains.mesh.tiles import MeshTiles
from ddms._engine.keys import PointValues, Types, key_format
from ddms._input.piece import Piece, common_type
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, end_to_end
from ddms_kernels.mesh.extraction import TileCells, extract
from ddms_kernels.mesh.gradient import Sharing
from ddms_kernels.mesh.stars import Stars, lower_stars
from ddms_kernels.mesh.vertices import Vertices, sorted_vertices
from ddms_kernels.scratch import Scratch


class LoadedTile(NamedTuple):
    """A tile and its halo, copied out of the mesh. A *vertex* is a point's index in sweep order."""

    cells: TileCells
    order: Array  # [vertex] -> its index in `cells.points`
    vertices: Vertices
    sharing: Sharing
    stars: Stars


def read_values(runtime: Runtime, mesh: Mesh, pieces: Sequence[Piece]) -> PointValues:
    """Collective. Return the flat arrays of all this rank's pieces, end to end.

    If any rank has a separate order or marks of missing points, every rank gets such an array.
    Where a point's original is a ghost, all its duplicates get the entries of its owner.
    """
    team = runtime.team
    patches = [piece.read(piece.box) for piece in pieces]
    mine = any(p.order is not None for p in patches), any(p.missing is not None for p in patches)
    has_order, has_marks = map(any, zip(*team.allgather(mine), strict=True))
    values = end_to_end([patch.values.reshape(-1) for patch in patches], mesh.dtype)
    order = missing = None
    if has_order:
        dtype = common_type(team, [piece.order_dtype for piece in pieces])
        order = end_to_end(
            [np.ravel(p.values if p.order is None else p.order) for p in patches], dtype
        )
    if has_marks:
        marks = [np.zeros(p.box.volume, bool) if p.missing is None else p.missing for p in patches]
        missing = end_to_end([np.ravel(each) for each in marks], np.bool_)
    order, missing = (a if a is None else mesh.refreshed(runtime, a) for a in (order, missing))
    return PointValues(..., mesh.refreshed(runtime, values), order, missing)


class KeyedMesh:
    """A mesh's tiles, with the key, id and value of each point, for one direction of the sweep."""

    def __init__(
        self, tiles: MeshTiles, points: PointValues, superlevel: bool, reverses_ids: bool = False
    ) -> None:
        """Collective. Compute the keys of this rank's points, and exchange those of the halos.

        With `reverses_ids`, ids count backwards, so that ties break the other way.
        """
        self.tiles, self.reverses_ids, (_, values, order, missing) = tiles, reverses_ids, points
        self.values = points
        order_type = None if order is None else order.dtype.newbyteorder("=")
        types = Types(tiles.mesh.dtype, order_type, missing is not None)
        orders = [values if order is None else order]
        self.format = key_format(tiles.runtime.team, types, superlevel, lambda: orders)
        keys = np.empty(len(values), self.format.dtype)
        bits = self.format.load(Scratch(), [points], keys)
        self._points = Vertices(
            tiles.halo_exchange(keys), self.own_ids(tiles.ids), tiles.halo_exchange(bits)
        )

    def own_ids(self, ids: Array) -> Array:
        """Convert the mesh's ids to those that break this field's ties, or convert them back."""
        return self.tiles.mesh.id_limit - 1 - ids if self.reverses_ids else ids

    def load(self, scratch: Scratch, tile: int) -> LoadedTile:
        """Copy out one of this rank's tiles, sort its points, and list their lower stars.

        The result lies partly in `scratch`.
        """
        tiles, own, runs = self.tiles, self.tiles.points[tile], self.tiles.runs[tile]
        cells = extract(scratch, runs, [run.tile for run in runs].index(tile), own, len(tiles.ids))
        vertices, order = sorted_vertices(scratch, cells.points, self._points)
        vertex_of = np.empty(len(order), np.int32)
        vertex_of[order] = np.arange(len(order), dtype=np.int32)
        present = int(vertices.keys.searchsorted(self.format.ceiling, "right"))
        stars = lower_stars(scratch, cells, vertex_of, tiles.mesh.dimension, present)
        sharing = Sharing(tile, tiles.tiles_at.take(own), tiles.homes.take(own))
        return LoadedTile(cells, order, vertices, sharing, stars)
