"""A field on a mesh. `ddms._domains.field.Field` documents the methods."""

import copy
import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ddms._domains.mesh.joining.mesh import Mesh
from ddms._domains.mesh.keyed_mesh import KeyedMesh, read_values
from ddms._domains.mesh.landscape import MeshLandscape
from ddms._domains.mesh.pairs import pairs_of, refuse_what_needs_a_grid
from ddms._domains.mesh.tiles import MeshTiles
from ddms._engine.keys import PointValues
from ddms._input import cells
from ddms._input.fingerprint import fingerprint
from ddms._input.inputs import MeshInput
from ddms._input.outputs import VALUES, Output
from ddms._input.piece import common_type
from ddms._options import Options
from ddms._pairs.table import ENDS, DiagramShare
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

# [group of kernels that an analysis declares] -> the group that a mesh needs in addition
_OWN_KERNELS = {"diagrams": "meshes", "regions": "regions of meshes"}


class _Geometry:
    """The joined mesh and its tiles. Each is made at its first use, which must be collective."""

    def __init__(self, runtime: Runtime, input: MeshInput) -> None:
        self._runtime, self._input = runtime, input

    @functools.cached_property
    def mesh(self) -> Mesh:
        return Mesh(self._runtime, self._input)

    @functools.cached_property
    def tiles(self) -> MeshTiles:
        return MeshTiles(self._runtime, self.mesh)


class MeshField:
    """The `Field` of a `MeshInput`. Fields derived from it share its joined mesh and its tiles."""

    def __init__(self, runtime: Runtime, input: MeshInput) -> None:
        self.runtime, self.input, self._geometry = runtime, input, _Geometry(runtime, input)
        self._values: PointValues | None = None  # The values are read at their first use.
        # [superlevel] -> the keyed mesh. Only the last is kept.
        self._keyed: dict[bool, KeyedMesh] = {}
        self._reverses_ids = False

    @functools.cached_property
    def dimension(self) -> int:
        mine = max(map(cells.dimension_of, self.input.cells), default=0)
        return max(self.runtime.team.allgather(mine))

    @functools.cached_property
    def dtype(self) -> np.dtype[Any]:
        return common_type(self.runtime.team, [piece.dtype for piece in self.input.pieces])

    @property
    def has_places(self) -> bool:
        return self._geometry.mesh.places is not None

    def kernel_groups(self, needs: list[str]) -> list[str]:
        shared = [group for group in needs if group != "cycles"]
        return shared + [_OWN_KERNELS[group] for group in needs if group in _OWN_KERNELS]

    def has_top_class(self, periodic: tuple[bool, ...]) -> bool:
        return True

    def summary(self) -> str:
        return f"a mesh of {self.most_minima():,} points"

    def most_minima(self) -> int:
        return sum(self.runtime.team.allgather(sum(p.box.volume for p in self.input.pieces)))

    def fingerprint(self) -> Any:
        input = self.input
        arrays = [array for each in input.cells for array in each[:3]]
        arrays += [*(input.ids or []), *input.ghost_points]
        facts = [each.width for each in input.cells], input.ids is None, input.merges_points
        return facts, fingerprint(self.runtime, input.pieces, arrays)

    def pairs(self, options: Options) -> DiagramShare:
        with self.runtime.stage("order"):
            refuse_what_needs_a_grid(options)
            if len(set(self.runtime.team.allgather(options))) > 1:
                raise ValueError("the ranks differ in their options")
            keyed = self._keyed_for(options.superlevel)
        return pairs_of(keyed, self.input.pieces, options)

    def with_places(self, diagram: DiagramShare) -> DiagramShare:
        if self._geometry.mesh.places is None:
            return diagram
        with self.runtime.stage("diagram"):
            places = {f"{e}_point": self.places_of(diagram.table[f"{e}_vertex"]) for e in ENDS}
        return diagram._replace(table=diagram.table | places)

    def require_cycles(self) -> None:
        raise ValueError("cycles are only found on grids, not on meshes: ask for 0 cycles")

    def with_cycles(self, diagram: DiagramShare, options: Options) -> DiagramShare:
        self.require_cycles()
        return diagram

    def landscape(self, options: Options, only_levels: bool = False) -> MeshLandscape:
        with self.runtime.stage("order"):
            return MeshLandscape(self._keyed_for(options.superlevel), self.input)

    def with_reversed_ids(self) -> "MeshField":
        with self.runtime.stage("order"):
            field = self._of_values(self._read())
        field._reverses_ids = not self._reverses_ids
        return field

    def intermediate(
        self, outputs: list[Output], folder: Path | None
    ) -> tuple["MeshField", list[Output]]:
        """Return a field with new arrays in memory, where the mesh is anyway, and its outputs."""
        with self.runtime.stage("order"):
            values = np.empty_like((given := self._read()).values, self.dtype)
        spans = itertools.pairwise(self._geometry.mesh.starts.tolist())
        outputs = [
            Output(piece.box, {VALUES: values[None, None, start:stop]})
            for piece, (start, stop) in zip(self.input.pieces, spans, strict=True)
        ]
        return self._of_values(given._replace(values=values)), outputs

    def places_of(self, ids: Array) -> Array:
        mesh = self._geometry.mesh
        return mesh.look_up(self.runtime, np.asarray(mesh.places), ids).astype(np.float64)

    def seam_shifts(self, cells: Array) -> Array:
        return np.zeros((*cells.shape, 3))

    def seam_crossings(
        self, here: Array, there: Array, periodic: tuple[bool, ...]
    ) -> list[tuple[Array, Array]]:
        return []

    def ids_in(self, outputs: list[Output]) -> Iterator[tuple[int, Any, Array]]:
        mesh = self._geometry.mesh  # This may be collective, so it is not left to the iterator.
        parts = (mesh.ids[start:stop] for start, stop in itertools.pairwise(mesh.starts.tolist()))
        return zip(range(len(outputs)), itertools.repeat((0, 0)), parts, strict=False)

    def _read(self) -> PointValues:
        """Return the values of all this rank's points. The first call reads, and is collective."""
        if self._values is None:
            self._values = read_values(self.runtime, self._geometry.mesh, self.input.pieces)
        return self._values

    def _keyed_for(self, superlevel: bool) -> KeyedMesh:
        """Collective. Return the tiles with the keys of a sweep in this direction."""
        if superlevel not in self._keyed:
            keyed = KeyedMesh(self._geometry.tiles, self._read(), superlevel, self._reverses_ids)
            self._keyed = {superlevel: keyed}
        return self._keyed[superlevel]

    def _of_values(self, values: PointValues) -> "MeshField":
        """Return a field that shares this one's mesh and tiles, and has these values."""
        field = copy.copy(self)
        field._values, field._keyed = values, {}
        return field
