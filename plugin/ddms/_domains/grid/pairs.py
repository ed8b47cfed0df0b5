"""The persistence diagram of a field on a grid."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ddms._domains.grid.dual import dual_of
from ddms._domains.grid.layout import Layout
from ddms._domains.grid.lookup import look_up
from ddms._domains.grid.task import only_way_of, task_of
from ddms._domains.grid.tiles.planning import plan_tiles
from ddms._domains.grid.tiles.tiled_grid import GridTiles, values_within
from ddms._engine.domain import Point, Survey
from ddms._engine.keys import PointValues
from ddms._engine.stages import pair_cells
from ddms._input.box import Box
from ddms._input.piece import Patch, Piece, left_out_of
from ddms._options import Options, wrong_dimensions
from ddms._pairs.missing import if_mostly_missing, plain_fill
from ddms._pairs.table import ENDS, DiagramShare
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.grid.duality import restore_pairs, voxel_of
from ddms_kernels.grid.geometry import Tile, own_shape, steps_in, vertex_id
from ddms_kernels.grid.morse import morse_complex
from ddms_kernels.grid.tables import tables
from ddms_kernels.keys import survey
from ddms_kernels.lanes import WIDTH
from ddms_kernels.pairing.complex import Complex
from ddms_kernels.pairing.sweeps import Pairing
from ddms_kernels.scratch import Scratch


def pairs_of(runtime: Runtime, layout: Layout, shape: Triple, options: Options) -> DiagramShare:
    """Collective. Return this rank's share of the diagram.

    `shape` is that of the grid as it was given, before the layout reordered its axes.
    """
    with runtime.stage("order"):
        if 3 in (options.dimensions or ()) and not any(options.periodic):
            raise wrong_dimensions(options.dimensions)
        domain = _GridDomain(runtime, layout, options)
    table, missing, extremes, span = pair_cells(runtime, domain, options)
    # The points of the dual grid's margin were counted as missing, but are not the user's.
    missing -= math.prod(domain.layout.shape) - domain.layout.held.volume
    with runtime.stage("diagram"):
        for end in ENDS:
            vertices = table[f"{end}_vertex"]
            # The cells carried these long doubles only as doubles, so read them again.
            if layout.has_order and layout.dtype.itemsize > 8:
                table[end] = look_up(runtime, layout, vertices, Piece.values_at, layout.dtype)
        left_out = left_out_of(layout.mine)
        return DiagramShare(
            table,
            grid_dimension=layout.dimension,
            superlevel=options.superlevel,
            missing=missing,
            shape=shape,
            is_closed=sum(layout.periodic) == layout.dimension,
            plain_fill=plain_fill(extremes),
            span=span,
            warnings=if_mostly_missing(runtime.team, left_out, missing, math.prod(shape)),
        )


class _GridDomain(GridTiles):
    """A grid as the engine's `Domain`. For the T-construction, the domain is the dual grid."""

    def __init__(self, runtime: Runtime, layout: Layout, options: Options) -> None:
        layout = dual_of(layout) if options.construction == "T" else layout
        super().__init__(runtime, layout, plan_tiles(runtime, layout))
        self.keys = self.key_format(options.superlevel, has_border=any(layout.margin))
        self.dimension, self.task = layout.dimension, task_of(layout, options)
        is_cubical = options.construction != "freudenthal"
        self._tables = tables(layout.dimension, is_cubical, only_way_of(self.task))
        self._steps = functools.partial(steps_in, self._tables.star)

    def morse_complex(
        self, scratch: Scratch, tile: int, patches: list[Patch], pause: Callable[[], None]
    ) -> tuple[Complex, Pairing, Survey]:
        geometry, ceiling = self.tiling.geometry(tile, self._steps), self.keys.ceiling
        box, pad = Box.at(geometry.low, geometry.shape), -int(geometry.steps[0])
        size, parts = box.volume + 2 * pad + WIDTH, values_within(box, patches)
        padded = scratch.array("keys", self.keys.dtype, size)[:size]
        values = self.keys.load(scratch, parts, padded[pad : pad + box.volume].reshape(box.shape))
        found = self._survey(geometry, padded[pad:], values, parts)
        del parts[:], patches[:]
        # In the dual's reversed order missing points come first, and count like any other point.
        if self.layout.is_dual:
            padded, ceiling = np.invert(padded, out=padded), self.keys.encoding.missing
        keyed = padded, values, ceiling
        return *morse_complex(scratch, self._tables, self.task, geometry, *keyed, pause), found

    def restore(self, pairs: Array) -> Array:
        if (layout := self.layout).is_dual:
            restore_pairs(pairs, layout.dimension, layout.shape, layout.margin)
        return pairs

    def _survey(self, tile: Tile, keys: Array, values: Array, parts: list[PointValues]) -> Survey:
        """Return the survey of a tile's own points, from its flat keys and value bits.

        On a dual grid the keys must not be inverted yet, and the last point gets its id in the
        user's grid.
        """
        layout = self.layout
        lowest, index, missing = survey(
            keys, tile.shape, own_shape(tile), self.keys.ceiling, layout.is_dual
        )
        first, last = Point(int(keys[lowest]), 0, int(values[lowest])), None
        if index >= 0:
            vertex = int(vertex_id(tile, index))
            vertex = voxel_of(vertex, layout.shape, layout.margin) if layout.is_dual else vertex
            last = Point(int(keys[index]), vertex, int(values[index]))
        ends = [first.value, last.value] if last else []
        return Survey(last, first, missing, self.keys.finite_extremes(ends, parts))
