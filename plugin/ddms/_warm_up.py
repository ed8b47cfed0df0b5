"""This module compiles the kernels ahead of their use, by running small problems.

A *group* is the set of kernels that one kind of request needs. Its problems call each of those
kernels, with both 32-bit and 64-bit keys and values. One rank runs them while the others wait. A
kernel that they missed would be compiled by every rank, and in ParaView during an Apply.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._analyses.analysis import Analysis, Request
from ddms._analyses.diagram import DIAGRAM
from ddms._analyses.filaments import FILAMENTS
from ddms._analyses.merge_tree import MERGE_TREE
from ddms._analyses.segmentation import SEGMENTATION
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._domains.grid.small_images import diagrams_of
from ddms._domains.opening import open_field
from ddms._input.cells import simplices
from ddms._input.inputs import GridInput, Input, MeshInput
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._pairs.sorting import in_order
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team
from ddms_kernels import cache
from ddms_kernels.arrays import Array
from ddms_kernels.rows import find_boxes
from ddms_kernels.text import lines_of
from ddms_kernels.union_find import components_of

_NOISE = np.random.default_rng(0).random((40, 40, 40))
_WIDTHS = _NOISE.astype("f4"), _NOISE  # The same noise serves for 32 and for 64 bits.


def run(group: str) -> None:
    """Compile the kernels of a group, unless the cache has them, and mark the group as done."""
    GROUPS[group](Runtime(Team(), 1, Tuning(blocks=2, tile_side=16), None))
    cache.mark_complete(group)


def _analyse(runtime: Runtime, analysis: Analysis[Any], input: Input, **options: Any) -> None:
    """Run an analysis only for the kernels that it compiles, and discard its result."""
    analysis.compute(Request(analysis, open_field(runtime, input), Options(**options)))


def _grid(values: Array, order: Array | None = None) -> GridInput:
    """Return an unevenly spaced grid, whose regions have to be measured point by point."""
    piece = Piece(values, order=order)
    return GridInput([piece], piece.box.shape, lambda z, y, x: (x * x, y, z))


def _diagrams(runtime: Runtime) -> None:
    for values, order in itertools.product(_WIDTHS, repeat=2):
        _analyse(runtime, DIAGRAM, _grid(values, order))
        _analyse(
            runtime, DIAGRAM, _grid(values[:1]), periodic=(False, False, True), construction="T"
        )
    _sorting(runtime)
    nothing = np.empty(0, np.int64)
    # Only runs on several ranks call this kernel, so the problems above miss it.
    find_boxes(nothing.reshape(0, 2, 3), nothing.reshape(3, 0), nothing)


def _regions(runtime: Runtime) -> None:
    for values in _WIDTHS:
        _analyse(runtime, SIMPLIFICATION, _grid(values[:1]), extrema="minima")
        for analysis in SEGMENTATION, MERGE_TREE, FILAMENTS:
            _analyse(runtime, analysis, _grid(values[:1]))
        _analyse(runtime, SEGMENTATION, _grid(values[:1]), in_space=True)


def _cycles(runtime: Runtime) -> None:
    for wraps in False, True:
        _analyse(runtime, DIAGRAM, _grid(_NOISE[:8, :8, :8]), periodic=(wraps,) * 3, cycles=4)
    components_of(np.zeros((1, 2), np.int64), 1)


def _tetrahedra(values: Array, index_type: type, is_shuffled: bool = True) -> MeshInput:
    """Return a mesh that is a strip of 200 tetrahedra, with three more that join distant points.

    Shuffled cells reach the code that copies a mesh in order to make compact tiles.
    """
    firsts = (
        np.random.default_rng(0).permutation(200) if is_shuffled else np.arange(200, dtype=np.int64)
    )
    corners = firsts[:, None] + np.arange(4, dtype=np.int64)
    corners = np.vstack([corners, [[0, 1, 100, 101], [0, 100, 150, 151], [1, 101, 150, 170]]])
    piece = Piece(
        values.reshape(1, 1, -1)[..., :203], points=_NOISE.reshape(1, 1, -1, 4)[:, :, :203, :3]
    )
    return MeshInput([piece], [simplices(corners.astype(index_type))])


def _meshes(runtime: Runtime) -> None:
    for values, index_type in zip(_WIDTHS, (np.int32, np.int64), strict=True):
        for is_shuffled in False, True:
            _analyse(runtime, DIAGRAM, _tetrahedra(values, index_type, is_shuffled))
    components_of(np.zeros((1, 2), np.int64), 1)


def _regions_of_meshes(runtime: Runtime) -> None:
    for values in _WIDTHS:
        _analyse(runtime, SIMPLIFICATION, _tetrahedra(values, np.int32))
        for analysis in SEGMENTATION, MERGE_TREE, FILAMENTS:
            _analyse(runtime, analysis, _tetrahedra(values, np.int32))


def _small_images(runtime: Runtime) -> None:
    for values in _WIDTHS:
        diagrams_of(values[:1], Options())


def _sorting(runtime: Runtime) -> None:
    keys = (2**30 * _NOISE.ravel()).astype(np.int64)
    table = {f"{end}_{what}": keys for end in ("birth", "death") for what in ("key", "vertex")}
    table |= {"dimension": np.zeros(len(keys), np.int8), "is_finite": keys > 0}
    with runtime.stage("diagram"):
        in_order(runtime, [table | {"birth": keys.astype(np.float32)}])


def _text(runtime: Runtime) -> None:
    lines_of([_NOISE.ravel(), _NOISE.ravel() > 0])


def _long_walls(runtime: Runtime) -> None:
    """Compile the kernels that memoise walls.

    A lattice of smooth struts in noise makes many walls take the same path, which calls for them.
    """
    z, y, x = np.indices(_NOISE.shape, np.int64)
    lattice = np.where(z % 2 + y % 2 + x % 2 < 2, -3 - (x + y + z) / 40, _NOISE)
    runtime.tuning = Tuning(tile_side=40)
    for width in _WIDTHS:
        input = _grid(lattice.astype(width.dtype))
        _analyse(runtime, DIAGRAM, input, superlevel=True, construction="V")


# Each group has a function that compiles it. Consecutive groups share few kernels, so several
# processes can take them in turn without compiling much twice.
GROUPS: dict[str, Callable[[Runtime], None]] = {
    "diagrams": _diagrams,
    "meshes": _meshes,
    "small images": _small_images,
    "regions": _regions,
    "cycles": _cycles,
    "regions of meshes": _regions_of_meshes,
    "long walls": _long_walls,
    "text": _text,
    "sorting": _sorting,
}
