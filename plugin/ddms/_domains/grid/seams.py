"""The edges of a grid that cross a periodic seam, and the periods that they jump by in space."""

from collections.abc import Callable

import numpy as np

from ddms_kernels.arrays import Array, Triple


def seam_crossings(
    places_of: Callable[[Array], Array],
    shape: Triple,
    periodic: tuple[bool, ...],
    here: Array,
    there: Array,
) -> list[tuple[Array, Array]]:
    """Collective. `Field.seam_crossings` says what this returns."""
    found, stride = [], 1
    for size, wraps in zip(shape[::-1], periodic[::-1], strict=True):
        if wraps and size > 2:
            jumps = here // stride % size - there // stride % size
            at = np.flatnonzero(np.abs(jumps) > 1)
            # Both directions of an edge must get one period, so its end at index 0 decides.
            firsts = np.where(jumps[at] > 0, there[at], here[at])
            periods = _periods(places_of, firsts, stride, size)
            found.append((at, np.sign(jumps[at])[:, None] * periods))
        stride *= size
    return found


def _periods(places_of: Callable[[Array], Array], firsts: Array, stride: int, size: int) -> Array:
    """Collective. Return the period of each line of the grid that begins at one of these ids.

    A line has `size` points, whose ids lie `stride` apart. The step across its seam is the mean of
    its first and last steps. A line that bends back to its start, as in a ring, has the period 0.
    """
    ids = firsts + stride * np.array([[0], [1], [size - 2], [size - 1]], np.int64)
    first, second, before, last = places_of(ids.ravel()).astype(np.float64).reshape(4, -1, 3)
    step, span = (second - first + last - before) / 2, last - first
    is_open = (step * span).sum(axis=1) > np.square(step).sum(axis=1)
    return np.where(is_open[:, None], span + step, 0.0)
