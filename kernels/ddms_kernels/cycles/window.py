"""A box of the grid, in which each point has only its *age*: where it comes in the pair's life."""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.jit import inline
from ddms_kernels.pairing.complex import NONE

BEFORE, BIRTH, BETWEEN, DEATH, AFTER, MISSING = range(6)


class Window(NamedTuple):
    ages: Array  # [z, y, x]
    wraps: tuple[bool, bool, bool]  # Where it spans a whole periodic axis.
    dimension: int  # Its first axes have length 1.
    birth: Triple
    death: Triple | None  # None for an essential class.

    def index_of(self, point: Any) -> int:
        return int(np.ravel_multi_index(point, self.ages.shape))

    def neighbours(self, point: int, offsets: Array) -> Array:
        """Their indices; NONE beyond the window."""
        places, shape = np.unravel_index(point, self.ages.shape) + offsets, self.ages.shape
        is_inside = (((places >= 0) & (places < shape)) | self.wraps).all(axis=1)
        return np.where(is_inside, np.ravel_multi_index(tuple(places.T), shape, "wrap"), NONE)


class Steps(NamedTuple):
    """How kernels move about in a window."""

    shape: Triple
    wraps: tuple[bool, bool, bool]
    offsets: Array
    strides: Array  # [slot] -> from an index to that of its neighbour, away from the window's sides
    turns: Array  # [slot] -> along how many axes it moves, less one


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
    """And whether it is away from the sides."""
    row, x = split(index, steps.shape[2])
    z, y = split(row, steps.shape[1])
    is_inner = 0 < x < steps.shape[2] - 1 and 0 < y < steps.shape[1] - 1
    return (z, y, x), is_inner and (0 < z < steps.shape[0] - 1 or steps.shape[0] == 1)


@inline
def step_from(steps: Steps, place: Triple, slot: int) -> tuple[int, int]:
    """The neighbour's index, or NONE; and the axes, as bits, whose seams the step crosses."""
    index = seams = 0
    for axis in range(3):
        at, length = place[axis] + steps.offsets[slot, axis], steps.shape[axis]
        if not 0 <= at < length:
            if not steps.wraps[axis]:
                return NONE, 0
            at, seams = at + (length if at < 0 else -length), seams | 1 << axis
        index = index * length + at
    return index, seams
