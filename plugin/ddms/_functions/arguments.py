"""This module turns the arguments that the public functions share into a rank's input.

A piece always has the three axes (z, y, x). The user's array may have fewer, or may have further
axes of length 1, so `Arguments` records how the two correspond.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms._functions.arrays import (
    aligned,
    arrays_to_measure,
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
    """The arguments hold this rank's input, and say how its piece maps to the user's array."""

    input: Input
    shape: tuple[int, ...]  # The user's array has this shape, without any axis of components.
    axes: list[int]  # These axes of `shape` are the last `len(axes)` axes of the piece.
    periodic: tuple[bool, ...]  # [z, y or x] -> whether that axis wraps around
    dtype: np.dtype[Any]  # The field's values have this type, which is float64 for a magnitude.

    @property
    def box(self) -> Box:
        """Return the box that this rank's piece covers, or an empty box if it has no piece."""
        return self.input.pieces[0].box if self.input.pieces else NOWHERE


def arguments_of(team: Team, keywords: Mapping[str, Any]) -> Arguments:
    """Collective. Check a public function's arguments, and return this rank's grid or mesh.

    `keywords` maps the name of each of the function's parameters to its value.
    """
    values, mask, order = keywords["values"], keywords["mask"], keywords.get("order")
    fill_value, component, periodic = (keywords[n] for n in ("fill_value", "component", "periodic"))
    offset, shape, cells = keywords["offset"], keywords["shape"], keywords["cells"]
    point_ids, points = keywords["point_ids"], keywords.get("points")
    require_component_of_picture(values, component)
    data = numbers_in(values, "values")
    mask, order = aligned(mask, values, "mask"), aligned(order, values, "order")
    measured = arrays_to_measure(keywords.get("measure"), values)
    own = data.shape if component is None else data.shape[:-1]
    dtype = np.dtype(np.float64) if component == "magnitude" else data.dtype
    if len(set(team.allgather(cells is None))) > 1:
        raise ValueError("only some ranks give `cells`: a rank that has none gives an empty array")
    if cells is not None:
        if len(own) != 1:
            raise ValueError(f"with cells, values must have one entry a point, not the shape {own}")
        if offset is not None and point_ids is None:
            point_ids = np.arange(own[0], dtype=np.int64) + _one_per_axis(offset, own, "offset")[0]
        piece = piece_of(data, [0], mask, fill_value, order, component, measured)
        mesh = mesh_of(team, piece, cells, point_ids, points)
        return Arguments(mesh, own, [0], (bool(np.any(periodic)),) * 3, dtype)
    if point_ids is not None or points is not None:
        raise ValueError("point_ids and points are for a mesh: give its `cells` too")
    low, whole = _start_and_whole_shape(team, own, offset, shape)
    axes, pieces = grid_axes(whole), []
    if all(own):
        piece = piece_of(data, axes, mask, fill_value, order, component, measured)
        pieces.append(replace(piece, low=_in_3d(low, axes, 0)))
    grid = GridInput(pieces, _in_3d(whole, axes, 1), by_index)
    return Arguments(grid, own, axes, _periodic_axes(periodic, len(whole), axes), dtype)


def _start_and_whole_shape(
    team: Team,
    own: tuple[int, ...],
    offset: Sequence[int] | None,
    shape: Sequence[int] | None,
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Collective. Return the index of this piece's first point, and the shape of the whole grid.

    Both are along the user's axes, as is `own`, the shape of this rank's array. The `offset` and
    `shape` of a rank whose array is empty are ignored.
    """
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
    """Return the argument `name` as a tuple, which must have an integer for each axis."""
    if np.ndim(numbers) != 1 or len(numbers) != len(own) or not all(map(is_integer, numbers)):
        raise ValueError(f"{name} must be {len(own)} whole numbers, one per axis, not {numbers!r}")
    return tuple(map(int, numbers))


def _in_3d(numbers: Sequence[int], axes: list[int], filler: int) -> Triple:
    """Return the entries of `numbers` at `axes`, padded in front with `filler` to make three."""
    return triple([filler] * (3 - len(axes)) + [numbers[axis] for axis in axes])


def _periodic_axes(periodic: Any, ndim: int, axes: list[int]) -> tuple[bool, ...]:
    """Return whether each of z, y and x wraps around, from the argument `periodic`.

    An axis that the user's array lacks wraps only if all its other axes do. Integers are refused,
    because (0, 1) might be meant as the numbers of the axes that wrap.
    """
    if isinstance(periodic, bool | np.bool_):
        return (bool(periodic),) * 3
    if np.shape(periodic) != (ndim,) or np.asarray(periodic).dtype != np.bool_:
        raise ValueError(
            f"periodic must be True, False or one bool for each of the {ndim} axes, "
            f"not {periodic!r}"
        )
    wraps = tuple(bool(periodic[axis]) for axis in axes)
    return (all(wraps),) * (3 - len(axes)) + wraps
