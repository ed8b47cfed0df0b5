"""The front end for NumPy arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._diagram import Diagram
from ddms._engine.session import session
from ddms._engine.stages import compute
from ddms._grid.box import triple
from ddms._grid.field import Field
from ddms._grid.given import field_of
from ddms._options import Options, construction_named, is_integer
from ddms._parallel.team import Team, join
from ddms_kernels.arrays import Triple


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
) -> Diagram:
    """The persistence diagram of a scalar field on a grid, with exactly TTK's pairs.

    Args:
        values: 1D to 3D, indexed [z, y, x]. NaN and masked entries lie outside the domain. A memory
            map, or an array of h5py, Zarr, netCDF4 or dask, is read a part at a time.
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
    """
    with join(comm) as team, session(team, threads) as runtime:
        field, ndim = field_of(values, mask, fill_value, order, component)
        field, ndim, whole = _place(team, field, ndim, offset, shape)
        if dimensions is not None:
            dimensions = tuple(dimensions) if isinstance(dimensions, Iterable) else (dimensions,)
        options = Options(
            dimensions,
            bool(superlevel),
            min_persistence,
            min_persistence_share,
            bool(drop_zero_persistence),
            bool(ignore_boundary),
            _periodic_axes(periodic, ndim),
            construction_named(construction),
        )
        return Diagram(compute(runtime, field, whole, options))


def _place(
    team: Team, field: Field, ndim: int, offset: Sequence[int] | None, shape: Sequence[int] | None
) -> tuple[Field, int, Triple]:
    """Put the piece where it lies in the whole grid, and find the axes and the shape of that."""
    if field.box.volume:
        if offset is None and team.size > 1:
            raise ValueError("on several ranks, give each piece's `offset` in the whole grid")
        if offset is not None:
            field = replace(field, low=_padded(offset, ndim, 0, "offset"))
    mine = ndim, field.box.high, None if shape is None else _padded(shape, ndim, 1, "shape")
    pieces = [piece for piece in team.allgather(mine if field.box.volume else None) if piece]
    if len({(axes, given) for axes, _, given in pieces}) > 1:
        raise ValueError("the ranks differ in their number of axes or in `shape`")
    ndim, _, given = pieces[0] if pieces else mine
    highest = map(max, zip((0, 0, 0), *(high for _, high, _ in pieces), strict=True))
    return field, ndim, (given if pieces else None) or triple(highest)


def _periodic_axes(periodic: Any, ndim: int) -> tuple[bool, ...]:
    """Numbers are refused: (0, 1) might be meant as the axes that wrap."""
    if isinstance(periodic, bool | np.bool_):
        return (bool(periodic),) * 3
    if np.shape(periodic) != (ndim,) or np.asarray(periodic).dtype != np.bool_:
        raise ValueError(
            f"periodic must be True, False or one bool for each of the {ndim} axes, "
            f"not {periodic!r}"
        )
    return (all(periodic),) * (3 - ndim) + tuple(map(bool, periodic))


def _padded(numbers: Sequence[int], ndim: int, filler: int, name: str) -> Triple:
    if np.ndim(numbers) != 1 or len(numbers) != ndim or not all(map(is_integer, numbers)):
        raise ValueError(f"{name} must be {ndim} whole numbers, one per axis, not {numbers!r}")
    return triple([filler] * (3 - ndim) + list(numbers))
