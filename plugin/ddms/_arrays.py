"""The front end for NumPy arrays."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._diagram import Diagram
from ddms._engine.session import session
from ddms._engine.stages import compute
from ddms._grid.box import triple
from ddms._grid.given import field_of, grid_axes, numbers_in
from ddms._options import Options, construction_named, is_integer
from ddms._pairs.fills import fill_warning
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
    """
    with join(comm) as team, session(team, threads) as runtime:
        data = numbers_in(values, "values")
        piece = data.shape if component is None else data.shape[:-1]
        low, whole = _place(team, piece, offset, shape)
        axes, fields = grid_axes(whole), []
        if all(piece):
            field = field_of(data, axes, mask, fill_value, order, component)
            fields.append(replace(field, low=_in_3d(low, axes, 0)))
        if dimensions is not None:
            dimensions = tuple(dimensions) if isinstance(dimensions, Iterable) else (dimensions,)
        options = Options(
            dimensions=dimensions,
            superlevel=bool(superlevel),
            min_persistence=min_persistence,
            min_persistence_share=min_persistence_share,
            drop_zero_persistence=bool(drop_zero_persistence),
            ignore_boundary=bool(ignore_boundary),
            periodic=_periodic_axes(periodic, len(whole), axes),
            construction=construction_named(construction),
        )
        result = compute(runtime, fields, _in_3d(whole, axes, 1), options)
    if team.rank == 0 and (warning := fill_warning(result, "give fill_value={}")):
        warnings.warn(warning, stacklevel=2)
    return Diagram(result)


def _place(
    team: Team, piece: tuple[int, ...], offset: Sequence[int] | None, shape: Sequence[int] | None
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Where the piece starts, and the shape of the whole grid. An empty piece has no say."""
    low, mine = (0,) * len(piece), None
    if all(piece):
        if offset is None and team.size > 1:
            raise ValueError("on several ranks, give each piece's `offset` in the whole grid")
        low = low if offset is None else _one_per_axis(offset, piece, "offset")
        high = tuple(a + n for a, n in zip(low, piece, strict=True))
        mine = high, None if shape is None else _one_per_axis(shape, piece, "shape")
    if not (pieces := list(filter(None, team.allgather(mine)))):
        raise ValueError("the grid has no points")
    if len({(len(high), given) for high, given in pieces}) > 1:
        raise ValueError("the ranks differ in their number of axes or in `shape`")
    highest = tuple(max(*ends, 0) for ends in zip(*(high for high, _ in pieces), strict=True))
    whole = pieces[0][1] or highest
    if len(whole) > 3 and any(a > n for a, n in zip(highest, whole, strict=True)):
        raise ValueError(f"a piece lies outside the whole grid, of shape {whole}")
    return low, whole


def _one_per_axis(numbers: Sequence[int], piece: tuple[int, ...], name: str) -> tuple[int, ...]:
    if np.ndim(numbers) != 1 or len(numbers) != len(piece) or not all(map(is_integer, numbers)):
        raise ValueError(
            f"{name} must be {len(piece)} whole numbers, one per axis, not {numbers!r}"
        )
    return tuple(map(int, numbers))


def _in_3d(numbers: Sequence[int], axes: list[int], filler: int) -> Triple:
    return triple([filler] * (3 - len(axes)) + [numbers[axis] for axis in axes])


def _periodic_axes(periodic: Any, ndim: int, axes: list[int]) -> tuple[bool, ...]:
    """Numbers are refused: (0, 1) might be meant as the axes that wrap."""
    if isinstance(periodic, bool | np.bool_):
        return (bool(periodic),) * 3
    if np.shape(periodic) != (ndim,) or np.asarray(periodic).dtype != np.bool_:
        raise ValueError(
            f"periodic must be True, False or one bool for each of the {ndim} axes, "
            f"not {periodic!r}"
        )
    wraps = tuple(bool(periodic[axis]) for axis in axes)
    return (all(wraps),) * (3 - len(axes)) + wraps
