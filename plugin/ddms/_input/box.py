"""Axis-aligned boxes of grid points, with their intersection, difference and bounding box."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ddms_kernels.arrays import Triple


def triple(numbers: Iterable[int]) -> Triple:
    """Return exactly three numbers as a tuple of Python integers."""
    z, y, x = numbers
    return int(z), int(y), int(x)


def _replaced(point: Triple, axis: int, value: int) -> Triple:
    """Return `point` with `value` as its coordinate along `axis`."""
    return triple((*point[:axis], value, *point[axis + 1 :]))


class Box(NamedTuple):
    """A box holds the points from `low` (included) to `high` (excluded), indexed (z, y, x)."""

    low: Triple
    high: Triple

    @staticmethod
    def at(low: Iterable[Any], shape: Iterable[Any]) -> "Box":
        """Return the box of this shape whose first point is `low`."""
        (z, y, x), (depth, height, width) = triple(low), triple(shape)
        return Box((z, y, x), (z + depth, y + height, x + width))

    @property
    def shape(self) -> Triple:
        (z0, y0, x0), (z1, y1, x1) = self
        return max(z1 - z0, 0), max(y1 - y0, 0), max(x1 - x0, 0)

    @property
    def volume(self) -> int:
        """Return the number of points in the box."""
        return math.prod(self.shape)

    def meet(self, other: "Box") -> "Box":
        """Return the intersection of the two boxes, whose volume is 0 if they are disjoint."""
        return Box(triple(map(max, self.low, other.low)), triple(map(min, self.high, other.high)))

    def grown(self, margin: Triple) -> "Box":
        """Return the box extended at both ends of each axis by that axis's margin."""
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, margin
        return Box((z0 - z, y0 - y, x0 - x), (z1 + z, y1 + y, x1 + x))

    def moved(self, shift: Triple) -> "Box":
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, shift
        return Box((z0 + z, y0 + y, x0 + x), (z1 + z, y1 + y, x1 + x))

    def transposed(self, axes: Triple) -> "Box":
        """Return the box whose axis i is this box's axis `axes[i]`, as in `np.transpose`."""
        return Box(triple(self.low[a] for a in axes), triple(self.high[a] for a in axes))

    def mirrored(self, shape: Triple) -> "Box":
        """Return the box of the same points after all axes of a grid of `shape` are reversed."""
        return Box.at((n - high for n, high in zip(shape, self.high, strict=True)), self.shape)

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """Return the slices that select this box from an array that covers `outer`."""
        (z0, y0, x0), (z1, y1, x1), (z, y, x) = *self, outer.low
        return slice(z0 - z, z1 - z), slice(y0 - y, y1 - y), slice(x0 - x, x1 - x)

    def without(self, other: "Box") -> Iterator["Box"]:
        """Yield disjoint boxes that cover the points of this box that are not in `other`."""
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
    """Return the bounding box of the boxes that are not empty, or NOWHERE if there are none."""
    lows, highs = zip(*([box for box in boxes if box.volume] or [NOWHERE]), strict=True)
    return Box(
        triple(map(min, zip(*lows, strict=True))), triple(map(max, zip(*highs, strict=True)))
    )
