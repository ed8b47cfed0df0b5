"""The window: the box of the grid in which a pair's cycle is searched for.

A window keeps no values. Each point has only its *age*, which says where it comes in the sweep:
before the pair's birth, at the birth, between the birth and the death, at the death, or after it.
Missing points come last. A point's *index* is its flat index in the window, in C order. A *slot* is
an index into a list of offsets to neighbours, and a *seam* is where a periodic axis wraps around.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.jit import inline
from ddms_kernels.pairing.complex import NONE

BEFORE, BIRTH, BETWEEN, DEATH, AFTER, MISSING = range(6)


class Window(NamedTuple):
    """The ages of a box of points, with the (z, y, x) of the birth and the death within it."""

    ages: Array  # [z, y, x] -> the point's age
    wraps: tuple[bool, bool, bool]  # [axis] -> whether the window spans a whole periodic axis
    dimension: int  # The first `3 - dimension` axes have length 1.
    birth: Triple
    death: Triple | None  # An essential class has None for its death.

    def index_of(self, point: Any) -> int:
        """Return the index of the point at (z, y, x)."""
        return int(np.ravel_multi_index(point, self.ages.shape))

    def neighbours(self, point: int, offsets: Array) -> Array:
        """Return the index of a point's neighbour at each offset, or NONE outside the window."""
        places, shape = np.unravel_index(point, self.ages.shape) + offsets, self.ages.shape
        is_inside = (((places >= 0) & (places < shape)) | self.wraps).all(axis=1)
        return np.where(is_inside, np.ravel_multi_index(tuple(places.T), shape, "wrap"), NONE)


class Steps(NamedTuple):
    """What a kernel needs to step from a point of a window to its neighbours."""

    shape: Triple
    wraps: tuple[bool, bool, bool]
    offsets: Array  # [slot] -> the (z, y, x) from a point to its neighbour
    strides: Array  # [slot] -> the difference between their indices, away from the window's sides
    extra_axes: Array  # [slot] -> the number of axes that the step moves along, minus one


def steps_within(window: Window, offsets: Array) -> Steps:
    depth, height, width = window.ages.shape
    return Steps(
        (depth, height, width),
        window.wraps,
        offsets,
        offsets @ (height * width, width, 1),
        np.count_nonzero(offsets, axis=1) - 1,
    )


@inline
def place_of(steps: Steps, index: int) -> tuple[Triple, bool]:
    """Return the (z, y, x) of a point, and whether the point is away from the window's sides."""
    row, x = split(index, steps.shape[2])
    z, y = split(row, steps.shape[1])
    is_inner = 0 < x < steps.shape[2] - 1 and 0 < y < steps.shape[1] - 1
    return (z, y, x), is_inner and (0 < z < steps.shape[0] - 1 or steps.shape[0] == 1)


@inline
def step_from(steps: Steps, place: Triple, slot: int) -> tuple[int, int]:
    """Return the index of the neighbour in a slot, and the axes whose seams the step crosses.

    The axes are given as bits. The result is (NONE, 0) if the neighbour lies outside the window.
    """
    index = seams = 0
    for axis in range(3):
        at, length = place[axis] + steps.offsets[slot, axis], steps.shape[axis]
        if not 0 <= at < length:
            if not steps.wraps[axis]:
                return NONE, 0
            at, seams = at + (length if at < 0 else -length), seams | 1 << axis
        index = index * length + at
    return index, seams
