"""This module has the public function `persistence_diagram`, and its fast path for small images."""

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
    strongest: int | None = None,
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
    """Compute the persistence diagram of a scalar field on a grid or a mesh.

    The points are swept from low values to high ones, and equal values in the order of their ids.
    Each connected component, loop and cavity of the growing sublevel set gives a pair of a birth
    and a death. With the default construction, these are exactly TTK's pairs.

    Args:
        values: The field, as an array of one to three axes, indexed [z, y, x]. If it has more axes,
            those of length 1 are dropped. NaN and masked entries are *missing*: they lie outside
            the domain. A memory map, or an array of h5py, Zarr, netCDF4 or dask, is read a part at
            a time, so it may be larger than the memory. The array is never modified.
        dimensions: The dimensions whose pairs are computed: 0 for components, 1 for loops and 2 for
            cavities. The default is all of them. Leaving out 1 saves most of the time in 3D.
        periodic: True if every axis wraps around, or one bool for each axis of the grid.
        construction: The complex that is built on a grid. "freudenthal" is TTK's triangulation. "V"
            and "T" are the cubical complexes with the values on vertices (6 neighbours in 3D) and
            on voxels (26 neighbours).
        superlevel: If True, sweep from high values to low ones, so that components are born at
            maxima. Births and deaths are still values of the field.
        min_persistence: Keep only the pairs with at least this persistence, and the essential
            classes, which never die.
        min_persistence_share: A minimum persistence as a share, from 0 to 1, of the range of the
            finite values. If both minimums are given, the larger applies.
        strongest: Of the pairs that the other options keep, keep only this number of each
            dimension: the essential classes first, then the most persistent, and of equals the one
            born first.
        drop_zero_persistence: If True, drop the pairs whose birth and death have the same value, as
            those on plateaus do.
        ignore_boundary: If True, drop the finite pair of the top dimension that dies at the global
            maximum, or with `superlevel` at the global minimum.
        mask: An array that is True at the points that belong to the domain. All others are missing.
        fill_value: A value that marks a point as missing.
        order: An array whose entries order the points. `values` then only supplies the births and
            deaths that are reported.
        component: The number of the component to use, or "magnitude". Giving this says that the
            last axis of `values` holds components.
        threads: The number of threads on this rank. By default, the cores that it may use are
            divided among the ranks that share them.
        comm: An mpi4py communicator. All its ranks must call this function, each with its own piece
            of the field as `values`. A piece may be empty.
        offset: The index of this piece's first point in the whole grid, with one entry for each
            axis. A grid on several ranks needs it. Pieces may overlap, and must cover the grid.
        shape: The shape of the whole grid. The default is the smallest that holds all the pieces.
        cycles: The number of loops, and also of cavities, that get a representative cycle, starting
            with the most persistent. `Diagram.cycle` returns them. This is for grids only.
        cells: The cells of a mesh, on which `values` is 1D with an entry for each point. This is an
            array of indices into `values`, of shape (n, 2), (n, 3) or (n, 4) for edges, triangles
            or tetrahedra, or a list of such arrays. Points in no cell are left out.
        point_ids: The global id of each point of a mesh, by which the pieces of the ranks are
            joined. `offset=(first,)` stands for consecutive ids from `first`.

    Returns:
        The `Diagram`. With `comm`, each rank gets a share of the pairs, and `Diagram.gather`
        collects the shares.

    Raises:
        ValueError, TypeError: An argument is invalid. An error on one rank is raised on all.
    """
    keywords = dict(locals())
    others = mask, fill_value, order, component, comm, offset, shape, cells, point_ids
    if type(values) is np.ndarray and periodic is False and all(a is None for a in others):
        options = options_in(DIAGRAM, keywords | {"periodic": DEFAULTS["periodic"]})
        if fast := by_the_fast_path(np.asarray(values)[None], options, threads)[0]:
            return Diagram(fast)
    with called(DIAGRAM, keywords) as call:
        result = call.run()
    return Diagram(result)


def by_the_fast_path(
    stack: Array, options: Options, threads: Any = None
) -> list[DiagramShare | None]:
    """Return the diagram of each item along the first axis, by the fast path for small images.

    That path needs no session, tiles or threads, so `threads` is only checked. An entry is None if
    its item or the options need the general path.
    """
    if not small_images.is_small(stack.shape[1:], stack.dtype, options):
        return [None] * len(stack)
    check_threads(threads)
    compile_alone("small images")
    return small_images.diagrams_of(stack, options)
