"""Boxes of grid points."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ddms_kernels.arrays import Triple


def triple(numbers: Iterable[int]) -> Triple:
    z, y, x = numbers
    return int(z), int(y), int(x)


def _replaced(point: Triple, axis: int, value: int) -> Triple:
    return triple((*point[:axis], value, *point[axis + 1 :]))


class Box(NamedTuple):
    """The points from `low` up to, but without, `high`, in (z, y, x)."""

    low: Triple
    high: Triple

    @staticmethod
    def at(low: Iterable[Any], shape: Iterable[Any]) -> "Box":
        (z, y, x), (depth, height, width) = triple(low), triple(shape)
        return Box((z, y, x), (z + depth, y + height, x + width))

    @property
    def shape(self) -> Triple:
        (z0, y0, x0), (z1, y1, x1) = self
        return max(z1 - z0, 0), max(y1 - y0, 0), max(x1 - x0, 0)

    @property
    def volume(self) -> int:
        return math.prod(self.shape)

    def meet(self, other: "Box") -> "Box":
        return Box(triple(map(max, self.low, other.low)), triple(map(min, self.high, other.high)))

    def grown(self, margin: Triple) -> "Box":
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, margin
        return Box((z0 - z, y0 - y, x0 - x), (z1 + z, y1 + y, x1 + x))

    def moved(self, shift: Triple) -> "Box":
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, shift
        return Box((z0 + z, y0 + y, x0 + x), (z1 + z, y1 + y, x1 + x))

    def transposed(self, axes: Triple) -> "Box":
        return Box(triple(self.low[a] for a in axes), triple(self.high[a] for a in axes))

    def mirrored(self, shape: Triple) -> "Box":
        """In a grid of this shape whose axes are all reversed."""
        return Box.at((n - high for n, high in zip(shape, self.high, strict=True)), self.shape)

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """The index of this box in an array that covers `outer`."""
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, outer.low
        return slice(z0 - z, z1 - z), slice(y0 - y, y1 - y), slice(x0 - x, x1 - x)

    def without(self, other: "Box") -> Iterator["Box"]:
        """Disjoint boxes that cover what `other` leaves of this one."""
        hole, rest = self.meet(other), self
        if not hole.volume:
            yield self
            return
        for axis in range(3):
            if (hole.low[axis], hole.high[axis]) == (rest.low[axis], rest.high[axis]):
                continue
            before = Box(rest.low, _replaced(rest.high, axis, hole.low[axis]))
            after = Box(_replaced(rest.low, axis, hole.high[axis]), rest.high)
            yield from (box for box in (before, after) if box.volume)
            low = _replaced(rest.low, axis, hole.low[axis])
            rest = Box(low, _replaced(rest.high, axis, hole.high[axis]))


NOWHERE = Box((0, 0, 0), (0, 0, 0))


def hull(boxes: Iterable[Box]) -> Box:
    lows, highs = zip(*([box for box in boxes if box.volume] or [NOWHERE]), strict=True)
    return Box(
        triple(map(min, zip(*lows, strict=True))), triple(map(max, zip(*highs, strict=True)))
    )
