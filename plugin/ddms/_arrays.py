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
from ddms._options import Options, is_integer
from ddms._parallel.team import Team, join
from ddms_kernels.arrays import Triple


def persistence_diagram(
    values: ArrayLike,
    *,
    dimensions: Iterable[int] = (0, 1, 2),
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
        dimensions: Those to compute. Leaving out 1 saves most of the time in 3D.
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
        options = Options(
            tuple(dimensions) if isinstance(dimensions, Iterable) else (dimensions,),
            bool(superlevel),
            min_persistence,
            min_persistence_share,
            bool(drop_zero_persistence),
            bool(ignore_boundary),
        )
        field, ndim = field_of(values, mask, fill_value, order, component)
        field, whole = _place(team, field, ndim, offset, shape)
        return Diagram(*compute(runtime, field, whole, options))


def _place(
    team: Team, field: Field, ndim: int, offset: Sequence[int] | None, shape: Sequence[int] | None
) -> tuple[Field, Triple]:
    """Put the piece where it lies in the whole grid, and find the shape of that."""
    if field.box.volume:
        if offset is None and team.size > 1:
            raise ValueError("on several ranks, give each piece's `offset` in the whole grid")
        if offset is not None:
            field = replace(field, low=_padded(offset, ndim, 0, "offset"))
    mine = ndim, field.box.high, None if shape is None else _padded(shape, ndim, 1, "shape")
    pieces = [piece for piece in team.allgather(mine if field.box.volume else None) if piece]
    if len({(axes, given) for axes, _, given in pieces}) > 1:
        raise ValueError("the ranks differ in their number of axes or in `shape`")
    highest = np.max([(0, 0, 0)] + [high for _, high, _ in pieces], axis=0)
    return field, (pieces and pieces[0][2]) or triple(highest)


def _padded(numbers: Sequence[int], ndim: int, filler: int, name: str) -> Triple:
    if np.ndim(numbers) != 1 or len(numbers) != ndim or not all(map(is_integer, numbers)):
        raise ValueError(f"{name} must be {ndim} whole numbers, one per axis, not {numbers!r}")
    return triple([filler] * (3 - ndim) + list(numbers))
