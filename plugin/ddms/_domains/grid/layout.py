"""The layout of a grid: where the ranks' pieces lie in it, and which rank owns each point.

A rank may have any number of pieces. They may overlap in any way, and even disagree where they do.
A piece's *core* is its part without ghost points. A point is *owned* by the first piece, in the
order of the ranks, that has it in its core, or failing that by the first that has it at all. The
owner's value is the one that counts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ddms._input.box import Box, triple
from ddms._input.piece import Piece, only_type
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array, Triple

_SHORTEST_PERIOD = 3  # With fewer points, two cells would have the same vertices.
# A cell's name is a vertex id followed by 8 more bits, and must fit a positive int64.
_ID_BITS = 54


@dataclass(frozen=True)
class Layout:
    """The shape and types of the whole grid, and the boxes that each rank owns.

    The axes are reordered so that those of length 1 come first, since they take no part in the
    triangulation or the ids. All members but `mine` are the same on every rank.
    """

    shape: Triple
    mine: list[Piece]  # The disjoint parts of its pieces that this rank owns.
    boxes: Array  # [box, low or high, axis]: the owned parts of all ranks
    ranks: Array  # [box] -> its rank
    dtype: np.dtype[Any]
    order_dtype: np.dtype[Any]
    has_marks: bool  # Whether anything but a NaN in the order can make a point missing.
    has_points: bool  # Whether the pieces have an array of their points' places.
    has_order: bool  # Whether a separate array orders the points.
    # These two describe the storage of the first piece (see `Piece`), and all ranks follow them.
    chunks: tuple[tuple[int, int], ...] | None
    slowest_first: Triple
    periodic: tuple[bool, ...]
    # [axis] -> the number of layers of missing points at each end, which no rank holds
    margin: Triple = (0, 0, 0)
    is_dual: bool = False  # See ddms._domains.grid.dual.

    @property
    def dimension(self) -> int:
        return max(sum(n > 1 for n in self.shape), 1)

    @property
    def held(self) -> Box:
        """Return the box of the points that ranks hold, which is the grid without its margin."""
        (depth, height, width), (z, y, x) = self.shape, self.margin
        return Box(self.margin, (depth - z, height - y, width - x))


def check_grid(shape: Triple) -> None:
    """Raise ValueError if a grid of this shape has no points, or too many for the ids."""
    if not math.prod(shape):
        raise ValueError("the grid has no points")
    if math.prod(shape) > 2**_ID_BITS:
        raise ValueError(f"a grid of shape {shape} is too large: it may have 2**{_ID_BITS} points")


def lay_out(
    team: Team, pieces: Sequence[Piece], shape: Triple, periodic: tuple[bool, ...]
) -> Layout:
    """Collective. Return the layout of all ranks' pieces in a grid of this shape.

    Raise ValueError if the pieces reach outside the grid, leave a hole or differ in type, or if a
    periodic axis is too short.
    """
    periodic = _wrapping_axes(shape, periodic)
    axes = triple(sorted(range(3), key=lambda axis: shape[axis] > 1))
    whole = Box.at((0, 0, 0), shape)
    for box in (piece.box for piece in pieces):
        if box.volume and box.meet(whole) != box:
            raise ValueError(
                f"the piece of shape {box.shape} at {box.low} lies outside the whole grid, "
                f"of shape {shape}"
            )
    pieces = [piece.transposed(axes) for piece in pieces if piece.box.volume]
    by_rank = team.allgather(list(map(_describe, pieces)))
    outlines = [outline for theirs in by_rank for outline in theirs]
    mine = _owned_parts(pieces, outlines, sum(map(len, by_rank[: team.rank])))
    owned = team.allgather([piece.box for piece in mine])
    boxes = [box for boxes in owned for box in boxes]
    if hole := whole.volume - sum(box.volume for box in boxes):
        raise hole_error(hole, whole.volume)
    return Layout(
        shape=whole.transposed(axes).shape,
        mine=mine,
        boxes=np.array(boxes, np.int64),
        ranks=np.repeat(np.arange(team.size, dtype=np.int64), [len(boxes) for boxes in owned]),
        dtype=only_type([outline.dtype for outline in outlines]),
        order_dtype=only_type([outline.order_dtype for outline in outlines]),
        has_marks=any(outline.has_marks for outline in outlines),
        has_points=outlines[0].has_points,
        has_order=any(outline.has_order for outline in outlines),
        chunks=outlines[0].chunks,
        slowest_first=outlines[0].slowest_first,
        periodic=tuple(periodic[axis] for axis in axes),
    )


def _wrapping_axes(shape: Triple, asked: tuple[bool, ...]) -> tuple[bool, ...]:
    """Return whether each axis is periodic, or raise ValueError if one is too short for that.

    Asking for all three axes means all those that have more than one point.
    """
    if all(asked) and max(shape) > 1:
        asked = tuple(n > 1 for n in shape)
    for name, n, wraps in zip("zyx", shape, asked, strict=True):
        if wraps and n < _SHORTEST_PERIOD:
            raise ValueError(
                f"the {name} axis is too short to be periodic: it has {n} point{'s' * (n > 1)}, "
                f"and needs {_SHORTEST_PERIOD}"
            )
    return asked


def hole_error(missing: int, points: int) -> ValueError:
    return ValueError(
        f"the pieces leave a hole: {missing:,} of the grid's {points:,} points are in none. "
        "Give pieces that cover the whole extent; in ParaView, apply Resample To Image"
    )


class _Outline(NamedTuple):
    """The description of a piece that every rank gets, without the piece's arrays."""

    box: Box
    core: Box
    dtype: np.dtype[Any]
    order_dtype: np.dtype[Any]
    has_marks: bool
    has_points: bool
    has_order: bool
    chunks: tuple[tuple[int, int], ...] | None
    slowest_first: Triple


def _describe(piece: Piece) -> _Outline:
    core = (piece.core or piece.box).meet(piece.box)
    has = piece.has_marks, piece.points is not None, piece.order is not None
    storage = piece.chunks, piece.slowest_first
    return _Outline(piece.box, core, piece.dtype, piece.order_dtype, *has, *storage)


def _owned_parts(pieces: list[Piece], outlines: list[_Outline], first: int) -> list[Piece]:
    """Return the disjoint parts of this rank's pieces that it owns.

    `outlines` describes the pieces of all ranks, and this rank's start at the index `first`.
    """
    claims = np.array(
        [outline.core for outline in outlines] + [outline.box for outline in outlines], np.int64
    )
    parts = []
    for number, piece in enumerate(pieces, first):
        boxes = _unclaimed(outlines[number].core, claims[:number])
        if outlines[number].core != piece.box:
            boxes += _unclaimed(piece.box, claims[: len(outlines) + number])
        parts += [piece if box == piece.box else piece.cropped(box) for box in boxes]
    return parts


def _unclaimed(box: Box, claims: Array) -> list[Box]:
    """Return disjoint boxes that cover what of `box` lies in none of the boxes in `claims`."""
    parts = [box] if box.volume else []
    if not len(claims):
        return parts
    overlaps = (np.minimum(claims[:, 1], box.high) > np.maximum(claims[:, 0], box.low)).all(axis=1)
    for low, high in claims[overlaps]:
        parts = [rest for part in parts for rest in part.without(Box(triple(low), triple(high)))]
    return parts
