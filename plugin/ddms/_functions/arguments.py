"""From the arguments that the functions share to a rank's piece of the field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms._functions.arrays import (
    aligned,
    grid_axes,
    numbers_in,
    piece_of,
    require_component_of_picture,
)
from ddms._functions.meshes import mesh_of
from ddms._input.box import NOWHERE, Box, triple
from ddms._input.inputs import GridInput, Input, by_index
from ddms._options import is_integer
from ddms._parallel.team import Team
from ddms_kernels.arrays import Triple


class Arguments(NamedTuple):
    """This rank's array, which may have other axes than a piece's three."""

    input: Input
    shape: tuple[int, ...]  # As the user sees it, without components.
    axes: list[int]  # Those of them that are the piece's.
    periodic: tuple[bool, ...]
    dtype: np.dtype[Any]  # Of its values.

    @property
    def box(self) -> Box:
        return self.input.pieces[0].box if self.input.pieces else NOWHERE


def arguments_of(team: Team, keywords: Mapping[str, Any]) -> Arguments:
    """Collective. This rank's input, from a public function's arguments by their names."""
    values, mask, order = keywords["values"], keywords["mask"], keywords.get("order")
    fill_value, component, periodic = (keywords[n] for n in ("fill_value", "component", "periodic"))
    offset, shape, cells = keywords["offset"], keywords["shape"], keywords["cells"]
    point_ids, points = keywords["point_ids"], keywords.get("points")
    require_component_of_picture(values, component)
    data = numbers_in(values, "values")
    mask, order = aligned(mask, values, "mask"), aligned(order, values, "order")
    own = data.shape if component is None else data.shape[:-1]
    dtype = np.dtype(np.float64) if component == "magnitude" else data.dtype
    if len(set(team.allgather(cells is None))) > 1:
        raise ValueError("only some ranks give `cells`: a rank that has none gives an empty array")
    if cells is not None:
        if len(own) != 1:
            raise ValueError(f"with cells, values must have one entry a point, not the shape {own}")
        if offset is not None and point_ids is None:
            point_ids = np.arange(own[0], dtype=np.int64) + _one_per_axis(offset, own, "offset")[0]
        piece = piece_of(data, [0], mask, fill_value, order, component)
        mesh = mesh_of(team, piece, cells, point_ids, points)
        return Arguments(mesh, own, [0], (bool(np.any(periodic)),) * 3, dtype)
    if point_ids is not None or points is not None:
        raise ValueError("point_ids and points are for a mesh: give its `cells` too")
    low, whole = _place(team, own, offset, shape)
    axes, pieces = grid_axes(whole), []
    if all(own):
        piece = piece_of(data, axes, mask, fill_value, order, component)
        pieces.append(replace(piece, low=_in_3d(low, axes, 0)))
    grid = GridInput(pieces, _in_3d(whole, axes, 1), by_index)
    return Arguments(grid, own, axes, _periodic_axes(periodic, len(whole), axes), dtype)


def _place(
    team: Team,
    own: tuple[int, ...],
    offset: Sequence[int] | None,
    shape: Sequence[int] | None,
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Where the piece starts, and the shape of the whole grid. An empty piece has no say."""
    low, mine = (0,) * len(own), None
    if all(own):
        if offset is None and team.size > 1:
            raise ValueError("on several ranks, give each piece's `offset` in the whole grid")
        low = low if offset is None else _one_per_axis(offset, own, "offset")
        high = tuple(a + n for a, n in zip(low, own, strict=True))
        mine = high, None if shape is None else _one_per_axis(shape, own, "shape")
    if not (pieces := list(filter(None, team.allgather(mine)))):
        raise ValueError("the grid has no points")
    if len({(len(high), given) for high, given in pieces}) > 1:
        raise ValueError("the ranks differ in their number of axes or in `shape`")
    highest = tuple(max(*ends, 0) for ends in zip(*(high for high, _ in pieces), strict=True))
    whole = pieces[0][1] or highest
    if len(whole) > 3 and any(a > n for a, n in zip(highest, whole, strict=True)):
        raise ValueError(f"a piece lies outside the whole grid, of shape {whole}")
    return low, whole


def _one_per_axis(numbers: Sequence[int], own: tuple[int, ...], name: str) -> tuple[int, ...]:
    if np.ndim(numbers) != 1 or len(numbers) != len(own) or not all(map(is_integer, numbers)):
        raise ValueError(f"{name} must be {len(own)} whole numbers, one per axis, not {numbers!r}")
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
