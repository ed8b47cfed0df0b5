"""The pairs of a *branched* mesh, where a facet has over two cofaces, as at the foot of a fin.

The upward sweep needs each facet to lie between at most two top cells. Without that sweep, the top
cells become columns of the boundary matrix reduction, with the critical facets as its rows. On a
surface these are 2-cells and edges, which the reduction takes anyway. A volume needs two passes.
The first pairs edges with faces, as usual. The second pairs faces with solids, by passing both off
as cells of one dimension lower.
"""

from dataclasses import replace

import numpy as np

from ddms._domains.mesh.keyed_mesh import KeyedMesh, LoadedTile
from ddms._domains.mesh.morse_tiles import MeshDomain
from ddms._engine.collector import PairCollector, Pairs
from ddms._engine.domain import Survey
from ddms._engine.stages import sandwich
from ddms._options import Options
from ddms._parallel.post import all_to_all
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.mesh.skeleton import Skeleton
from ddms_kernels.pairing.complex import NONE, Complex, Task, tag_of
from ddms_kernels.pairing.pairs import NEVER, PAIR


def pair_branched_cells(runtime: Runtime, field: KeyedMesh, options: Options) -> Pairs:
    """Collective. Return this rank's share of a branched mesh's pairs, as `pair_cells` would."""
    domain = _Branched(field, replace(options, dimensions=None))
    collector = PairCollector(domain, options)
    sandwich(runtime, domain, collector)
    if domain.dimension == 3:
        domain.task, domain.step = Task(3, False, False, True, essential=0b110), _SOLIDS
        sandwich(runtime, domain, collector)
        domain.step = _LEFT_OVER
        collector.add(domain.essential_faces(runtime))
    with runtime.stage("diagram"):
        return collector.finish(runtime)


# A surface has only the first step. A volume has its two passes, and then the step that collects
# the faces which neither pass paired.
_SURFACE, _FACES, _SOLIDS, _LEFT_OVER = range(4)


class _Branched(MeshDomain):
    """A branched mesh as the engine's `Domain`, whose complexes depend on the present `step`."""

    def __init__(self, field: KeyedMesh, options: Options) -> None:
        super().__init__(field, options)
        self.step = _FACES if self.dimension == 3 else _SURFACE
        self.task = Task(3, True, False, True, essential=0b111)
        # These collect the faces that end a loop in the first pass, as ids with their extra bits,
        # and the faces that no solid ends in the second, as PAIR records.
        self._loop_enders, self._without_solid = [np.empty(0, np.int64)], [np.empty(0, PAIR)]

    def restore(self, pairs: Array) -> Array:
        """Return the pairs in their true dimensions, holding back a volume's unpaired faces.

        A face is only essential if neither pass pairs it, so what each pass finds is noted for
        `essential_faces`.
        """
        is_essential = pairs["death_vertex"] == NEVER
        if self.step == _FACES:
            self._loop_enders.append(
                pairs["death_vertex"][(pairs["dimension"] == 1) & ~is_essential]
            )
        if self.step == _SOLIDS:
            pairs["dimension"] += 1
            self._without_solid.append(pairs[(pairs["dimension"] == 2) & is_essential])
        if self.step in (_FACES, _SOLIDS):
            pairs = pairs[(pairs["dimension"] != 2) | ~is_essential]
        return super().restore(pairs)

    def essential_faces(self, runtime: Runtime) -> Array:
        """Collective. Return this rank's share of the faces that neither pass paired, as PAIR."""
        enders, faces = np.concatenate(self._loop_enders), np.concatenate(self._without_solid)
        enders, faces = (
            all_to_all(runtime, rows, (names >> self._extra_bits) % runtime.team.size)
            for rows, names in ((enders, enders), (faces, faces["birth_vertex"]))
        )
        return faces[~np.isin(faces["birth_vertex"], enders)].astype(PAIR)

    def _complex_of(self, skeleton: Skeleton) -> Complex:
        """Return the complex of this step.

        Except in a volume's first pass, its columns are the top cells, and its rows the critical
        facets from which V-paths lead up to them.
        """
        if self.step == _FACES:
            return skeleton.complex
        cells, first, *_ = skeleton.complex
        cofaces = skeleton.cofaces[skeleton.cofaces[:, 1] != NONE]
        rows, columns = (cofaces - first[[self.dimension - 1, self.dimension]]).astype(np.int32).T
        if self.step == _SOLIDS:
            cells, first = (
                cells[first[2] :],
                np.array([0, 0, *first[[3, 4, 4]] - first[2]], np.int64),
            )
            cells["name"] -= tag_of(1, 0)
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(first[3] - first[2] + 1, dtype=np.int64))
        return Complex(cells, first, starts, rows[order])

    def _needs_walls(self) -> bool:
        return self.step == _FACES

    def _survey(self, loaded: LoadedTile) -> Survey:
        """Return the tile's survey, without counting missing points again in the second pass."""
        survey = super()._survey(loaded)
        return survey._replace(missing=0) if self.step == _SOLIDS else survey
