"""Converting the T-construction to the V-construction of a finer grid, and converting cycles back.

The finer grid has a point for each voxel, and for each face, edge and corner between voxels. Each
point between voxels has the age of the earliest voxel that touches it. A cycle in the finer grid is
converted to a cycle through the centres of voxels that touch each other.
"""

import itertools

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles.window import Window
from ddms_kernels.cycles.workspace import Workspace

_BYTES_PER_EDGE = 600  # Each edge of a loop takes this much in Python's sets.


def refined(window: Window) -> Window:
    """Return the window on the finer grid, in which each voxel's coordinates are doubled."""
    ages = window.ages
    for axis in range(3 - window.dimension, 3):
        between = np.minimum(ages, np.roll(ages, -1, axis))
        shape = [n * (1 + (a == axis)) for a, n in enumerate(ages.shape)]
        ages = np.stack([ages, between], axis + 1).reshape(shape)
        ages = ages if window.wraps[axis] else np.delete(ages, -1, axis)
    birth, death = (p and (2 * p[0], 2 * p[1], 2 * p[2]) for p in (window.birth, window.death))
    assert birth
    return window._replace(ages=ages, birth=birth, death=death)


def through_voxels(workspace: Workspace, cells: Array, fine: Window, window: Window) -> Array:
    """Convert a cycle of edges or squares in `fine` to one of edges or triangles in `window`.

    Both cycles are arrays [cell, corner] of indices. Each corner moves to a voxel that touches it
    and has the same age.
    """

    def simplices_for(cells: Array) -> Array:
        places = np.array(np.unravel_index(cells.ravel(), fine.ages.shape))
        voxels, ages = np.zeros(cells.size, np.int64), fine.ages.flat[cells.ravel()]
        for corner in itertools.product((1, 0), repeat=3):
            at = np.ravel_multi_index(
                tuple((places + np.c_[[*corner]]) // 2), window.ages.shape, "wrap"
            )
            voxels = np.where(window.ages.flat[at] == ages, at, voxels)
        return _cut_up(voxels.reshape(cells.shape))

    return _modulo_two(workspace, workspace.in_parts(simplices_for, cells))


def as_simplices(workspace: Workspace, cells: Array) -> Array:
    """Convert edges or squares whose corners are voxels to edges or triangles, summed modulo 2."""
    workspace.reserve("simplices", 3 * cells.nbytes)
    return _modulo_two(workspace, workspace.in_parts(_cut_up, cells))


def _cut_up(cells: Array) -> Array:
    """Cut each square in two, and return the simplices with distinct corners, each one sorted."""
    if cells.shape[1] == 4:
        cells = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    cells = np.sort(cells, axis=1)
    return cells[(np.diff(cells, axis=1) > 0).all(axis=1)]


def _modulo_two(workspace: Workspace, simplices: Array) -> Array:
    """Return the simplices that occur an odd number of times, in lexicographic order."""
    for corner in reversed(range(simplices.shape[1])):
        workspace.pause()
        simplices = simplices[simplices[:, corner].argsort(kind="stable")]
    workspace.pause()
    is_first = np.ones(len(simplices), np.bool_)
    is_first[1:] = (simplices[1:] != simplices[:-1]).any(axis=1)
    starts = np.flatnonzero(is_first)
    return simplices[starts[np.diff(starts, append=len(simplices)) % 2 == 1]]


def path_from_birth(fine: Window, offset: Array) -> Array:
    """Return a path from the birth's centre to where its voxel touches the voxel at `offset`.

    The path is an array [edge, end] of indices into `fine`.
    """
    places = np.vstack([fine.birth, np.diag(offset)[offset != 0]]).cumsum(axis=0)
    points = np.ravel_multi_index(tuple(places.T), fine.ages.shape, "wrap")
    return np.column_stack([points[:-1], points[1:]])


def straightened(workspace: Workspace, edges: Array, window: Window) -> Array:
    """Return a shorter loop, which skips each voxel whose two neighbours in the loop touch.

    The birth is never skipped. Both loops are arrays [edge, end] of indices.
    """
    workspace.reserve("straightening", _BYTES_PER_EDGE * len(edges))
    around: dict[int, set[int]] = {}
    for a, b in itertools.chain(edges.tolist(), edges[:, ::-1].tolist()):
        workspace.pause()
        around.setdefault(a, set()).add(b)
    shape, pending = np.array(window.ages.shape, np.int64), sorted(around)
    while pending:
        workspace.pause()
        if len(around[voxel := pending.pop()]) == 2 and voxel != window.index_of(window.birth):
            a, b = sorted(around[voxel])
            gaps = np.ptp(np.unravel_index([a, b], shape), axis=1)
            is_near = (gaps <= 1) | ((gaps == shape - 1) & window.wraps)
            # A triangle may wind around a periodic axis of length 3, so nothing is skipped there.
            if is_near.all() and not (window.wraps & (shape == 3)).any():
                around[voxel] = set()
                around[a] = around[a] ^ {voxel, b}
                around[b] = around[b] ^ {voxel, a}
                pending += a, b
    return np.array([(a, b) for a in around for b in sorted(around[a]) if a < b], np.int64)
