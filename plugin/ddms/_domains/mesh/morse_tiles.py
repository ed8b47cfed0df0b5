"""The Morse complexes of a mesh's tiles, through which the engine pairs a field on a mesh."""

from collections.abc import Callable

import numpy as np

from ddms._domains.mesh.keyed_mesh import KeyedMesh, LoadedTile
from ddms._engine.domain import Point, Survey, task_for
from ddms._engine.keys import PointValues
from ddms._options import Options
from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.mesh.gradient import gradient_of
from ddms_kernels.mesh.skeleton import Skeleton, skeleton_of
from ddms_kernels.mesh.walls import with_walls
from ddms_kernels.pairing.complex import TAG_BITS, Complex
from ddms_kernels.pairing.sweeps import Pairing, sweep
from ddms_kernels.scratch import Scratch


class MeshDomain:
    """A field on a mesh as the engine's `Domain`."""

    def __init__(self, field: KeyedMesh, options: Options) -> None:
        self._field, tiles = field, field.tiles
        self.block_of, self.rank_of = tiles.block_of, tiles.rank_of
        self.positions, self.stream = tiles.positions, tiles.stream
        self.keys, self.dimension = field.format, tiles.mesh.dimension
        wanted = {d for d in options.wanted if d <= self.dimension}
        self.task = task_for(self.dimension, wanted, wanted)
        # In a cell's name, this many bits follow the point's id: see ddms_kernels.mesh.skeleton.
        self._extra_bits = 62 - TAG_BITS - tiles.mesh.id_limit.bit_length()
        # This is set once a tile meets a facet with more than two cofaces: see `branching`.
        self.is_branched = False

    def morse_complex(
        self, scratch: Scratch, tile: int, data: None, pause: Callable[[], None]
    ) -> tuple[Complex, Pairing, Survey]:
        loaded = self._field.load(scratch, tile)
        pause()
        gradient = gradient_of(scratch, loaded.stars, loaded.sharing)
        if gradient.tally[0]["is_branched"]:
            self.is_branched = True
        shapes, task = loaded.stars.shapes, self.task
        skeleton = skeleton_of(
            scratch, shapes, gradient, loaded.vertices, self._extra_bits, task.up
        )
        complex_ = self._complex_of(skeleton)
        pairing = sweep(scratch, task, complex_)
        if self._needs_walls():
            walled = gradient, skeleton, shapes.rings, tile, pairing.partner
            complex_ = with_walls(scratch, *walled, pause)
        return complex_, pairing, self._survey(loaded)

    def restore(self, pairs: Array) -> Array:
        """Strip the extra bits from the pairs' vertices, which leaves the ids of the points.

        Return the pairs without those that are born and die at one point.
        """
        pairs["birth_vertex"] >>= self._extra_bits
        pairs["death_vertex"] >>= self._extra_bits
        return taken_records(pairs, np.flatnonzero(pairs["birth_vertex"] != pairs["death_vertex"]))

    def _complex_of(self, skeleton: Skeleton) -> Complex:
        """Return the complex that is to be swept. `branching` overrides this."""
        return skeleton.complex

    def _needs_walls(self) -> bool:
        """Return whether the boundaries of the critical 2-cells must be computed."""
        return self.task.middle

    def _survey(self, loaded: LoadedTile) -> Survey:
        """Return the survey of a tile.

        The halo's points are points of the mesh too, so they may count for the extremes. A missing
        point counts only in its home tile.
        """
        (tile, _, homes), present = loaded.sharing, loaded.stars.shapes.present
        first, last = (Point(*(int(a[at]) for a in loaded.vertices)) for at in (0, present - 1))
        absent = loaded.order[present:]
        missing = np.count_nonzero(homes[absent[absent < len(homes)]] == tile)
        if not present:
            return Survey(None, first, int(missing), [])
        values = PointValues(
            ..., self.keys.values_from(loaded.vertices.values[:present]), None, None
        )
        extremes = self.keys.finite_extremes([first.value, last.value], [values])
        return Survey(last, first, int(missing), extremes)
