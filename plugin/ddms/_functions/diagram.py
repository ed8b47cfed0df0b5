"""The persistence diagram of an array."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._analyses.diagram import DIAGRAM
from ddms._diagram import Diagram
from ddms._domains.grid import small_images
from ddms._functions.calling import called, options_in
from ddms._options import DEFAULTS, Options
from ddms._pairs.table import DiagramShare
from ddms._session import check_threads, compile_alone
from ddms_kernels.arrays import Array


def persistence_diagram(
    values: ArrayLike,
    *,
    dimensions: Iterable[int] | None = None,
    periodic: bool | Sequence[bool] = False,
    construction: str = "freudenthal",
    superlevel: bool = False,
    min_persistence: float = 0,
    min_persistence_share: float = 0,
    drop_zero_persistence: bool = False,
    ignore_boundary: bool = False,
    mask: ArrayLike | None = None,
    fill_value: float | None = None,
    order: ArrayLike | None = None,
    component: int | str | None = None,
    threads: int | None = None,
    comm: Any = None,
    offset: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    cycles: int = 0,
    cells: Any = None,
    point_ids: ArrayLike | None = None,
) -> Diagram:
    """The persistence diagram of a scalar field on a grid or a mesh, with exactly TTK's pairs.

    Args:
        values: 1D to 3D, indexed [z, y, x]. NaN and masked entries lie outside the domain. A memory
            map, or an array of h5py, Zarr, netCDF4 or dask, is read a part at a time. Further
            axes of length 1 are dropped.
        dimensions: Those to compute; by default, all. Leaving out 1 saves most of the time in 3D.
        periodic: True if every axis wraps around, or one bool for each axis of the grid.
        construction: "freudenthal" is TTK's triangulation. "V" and "T" are the cubical complexes
            with the values on vertices (6 neighbours in 3D) and on voxels (26).
        superlevel: Sweep from high values to low ones.
        min_persistence: Keep the pairs that last at least this long, and the essential classes.
        min_persistence_share: The same, as a share (0 to 1) of the range of the finite values.
        drop_zero_persistence: Drop the pairs whose birth and death have the same value.
        ignore_boundary: Drop the finite pair of the top dimension that dies at the global maximum.
        mask: True at the points that belong to the domain.
        fill_value: Points with this value lie outside the domain.
        order: Orders the points in place of `values`, which then only give the reported values.
        component: Says that the last axis holds components. The one to use, or "magnitude".
        threads: For this rank. By default, the cores that it may use, divided among their ranks.
        comm: An mpi4py communicator. Each of its ranks calls with its piece, and gets a share.
        offset: The index in the whole grid of this piece's first point. Pieces may overlap.
        shape: That of the whole grid. By default, the smallest that holds all the pieces.
        cycles: So many of the most persistent loops, and of the cavities, get a `Diagram.cycle`.
        cells: Makes it a mesh, with 1D `values`: (n, 2), (n, 3) or (n, 4) indices of its edges,
            triangles or tetrahedra, or a list of such arrays. Points in no cell are left out.
        point_ids: A mesh's global id for each value, by which the pieces of the ranks join.
    """
    keywords = dict(locals())
    others = mask, fill_value, order, component, comm, offset, shape, cells, point_ids
    if type(values) is np.ndarray and periodic is False and all(a is None for a in others):
        options = options_in(DIAGRAM, keywords | {"periodic": DEFAULTS["periodic"]})
        if short := by_the_short_way(np.asarray(values)[None], options, threads)[0]:
            return Diagram(short)
    with called(DIAGRAM, keywords) as call:
        result = call.run()
    return Diagram(result)


def by_the_short_way(
    stack: Array, options: Options, threads: Any = None
) -> list[DiagramShare | None]:
    """For each item along the first axis. None for one that needs the long way."""
    if not small_images.is_small(stack.shape[1:], stack.dtype, options):
        return [None] * len(stack)
    check_threads(threads)
    compile_alone("small images")
    return small_images.diagrams_of(stack, options)
