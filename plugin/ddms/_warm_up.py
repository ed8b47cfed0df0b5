"""For each group of kernels, small problems that call every one, for each width of key and value.

One rank runs these while the others wait. A kernel that they miss would be compiled by every rank.
"""

import itertools

import numpy as np

from ddms._analysis import compute_diagram, segment, simplify
from ddms._grid.diagram import compute
from ddms._grid.images import diagrams_of
from ddms._input.cells import simplices
from ddms._input.inputs import GridInput, MeshInput
from ddms._input.outputs import Output
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.rows import find_boxes, scatter
from ddms_kernels.union_find import components_of

_NOISE = np.random.default_rng(0).random((40, 40, 40))
_WIDTHS = _NOISE.astype("f4"), _NOISE


def run(group: str) -> None:
    _GROUPS[group](Runtime(Team(), 1, Tuning(blocks=2, tile_side=16), None))


def _diagrams(runtime: Runtime) -> None:
    wrapped_voxels = Options(periodic=(False, False, True), construction="T")
    for values, order in itertools.product(_WIDTHS, repeat=2):
        compute(runtime, [Piece(values, order=order)], _NOISE.shape, Options())
        compute(runtime, [Piece(values[:1])], (1, 40, 40), wrapped_voxels)
    for column in (np.empty(0, t) for t in ("i1", "i4", "i8")):  # Only for many pairs.
        scatter(column, column.astype("i8"), column)
    nothing = np.empty(0, np.int64)
    find_boxes(nothing.reshape(0, 2, 3), nothing.reshape(3, 0), nothing)  # Only for MPI.


def _regions(runtime: Runtime) -> None:
    for values in _WIDTHS:
        piece = Piece(values[:1])
        input = GridInput([piece], piece.box.shape, lambda z, y, x: (x * x, y, z))
        simplify(runtime, input, Options(extrema="minima"), [Output(piece.box, (None,))])
        segment(runtime, input, Options(), lambda _: [], in_space=True)


def _cycles(runtime: Runtime) -> None:
    input = GridInput([Piece(_NOISE[:8, :8, :8])], (8, 8, 8), None)
    for wraps in False, True:
        compute_diagram(runtime, input, Options(periodic=(wraps,) * 3, cycles=4))
    components_of(np.zeros((1, 2), np.int64), 1)


def _tetrahedra(values: Array, index_type: type) -> MeshInput:
    """A strip of them, in no order."""
    corners = np.random.default_rng(0).permutation(200)[:, None] + np.arange(4)
    corners = np.vstack([corners, [[0, 1, 100, 101], [0, 100, 150, 151], [1, 101, 150, 170]]])
    piece = Piece(
        values.reshape(1, 1, -1)[..., :203], points=_NOISE.reshape(1, 1, -1, 4)[:, :, :203, :3]
    )
    return MeshInput([piece], [simplices(corners.astype(index_type))])


def _meshes(runtime: Runtime) -> None:
    for values, index_type in zip(_WIDTHS, (np.int32, np.int64), strict=True):
        compute_diagram(runtime, _tetrahedra(values, index_type), Options())


def _regions_of_meshes(runtime: Runtime) -> None:
    for values in _WIDTHS:
        simplify(runtime, _tetrahedra(values, np.int32), Options(), [])
        segment(runtime, _tetrahedra(values, np.int32), Options(), lambda _: [], in_space=True)


def _small_images(runtime: Runtime) -> None:
    for values in _WIDTHS:
        diagrams_of(values[:1], Options())


_GROUPS = {
    "diagrams": _diagrams,
    "regions": _regions,
    "cycles": _cycles,
    "meshes": _meshes,
    "regions of meshes": _regions_of_meshes,
    "small images": _small_images,
}
