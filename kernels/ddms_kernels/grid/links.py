"""The link of a grid's point: which of its neighbours are connected without it.

That depends on the construction: "freudenthal", "V" or "T". A set of neighbours is held as bits,
one for each slot, and slots follow the order of the ids, as in `star`. Two neighbours *touch* if an
edge of the grid joins them.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.star import as_bits, members, triangulated_star
from ddms_kernels.jit import inline

_DIGIT_BITS = 9  # A set of up to 26 slots is looked up as three digits of this many bits.


class Link(NamedTuple):
    """The neighbours of a point, with tables that say which of them touch."""

    offsets: Array  # [slot] -> (z, y, x)
    # These bits are the slots that an edge joins to the point. Only the V-construction has other
    # slots, which are the far corners of its squares.
    edges: int
    touching: Array  # [digit of a set, its value] -> the digit's slots and all that they touch
    # Each row holds a distance n, and as bits the slots s that touch the slot s + n.
    shifts: Array
    edges_normal_to: Array  # [axes, as bits] -> the edges that move along none of those axes


@functools.cache
def link_of(dimension: int, construction: str) -> Link:
    """Return the link in a grid that extends along its last `dimension` axes."""
    steps = itertools.product(*[(0,)] * (3 - dimension), *[(-1, 0, 1)] * dimension)
    offsets = edges = np.array([step for step in steps if any(step)], np.int64)
    if construction == "freudenthal":
        offsets = edges = triangulated_star(dimension).offsets
    elif construction == "V":
        offsets, edges = (offsets[np.count_nonzero(offsets, axis=1) <= n] for n in (2, 1))

    def is_edge(gaps: Array) -> Array:
        return (gaps[..., None, :] == edges).all(axis=-1).any(axis=-1)

    touches = is_edge(offsets[:, None] - offsets) | np.eye(len(offsets), dtype=np.bool_)
    sets = (
        np.arange(1 << _DIGIT_BITS, dtype=np.int64)
        << _DIGIT_BITS * np.arange(3, dtype=np.int64)[:, None]
    )
    touching = as_bits(members(sets, len(offsets)) @ touches)
    rows = [(n, as_bits(touches.diagonal(n))) for n in range(1, len(offsets))]
    shifts = np.array([row for row in rows if row[1]], np.int64).reshape(-1, 2)
    is_normal = ~(members(np.arange(8, dtype=np.int64), 3) @ (offsets.T != 0)) & is_edge(offsets)
    return Link(offsets, int(as_bits(is_edge(offsets))), touching, shifts, as_bits(is_normal))


@inline
def component_of(touching: Array, slot: int, among: int) -> int:
    """Return the connected component of `slot` in the set of neighbours `among`, as bits."""
    found, before, digit = 1 << slot, 0, (1 << _DIGIT_BITS) - 1
    while found != before and found != among:
        before = found
        found = wide(among) & (
            touching[0, unsigned(found & digit)]
            | touching[1, unsigned(found >> _DIGIT_BITS & digit)]
            | touching[2, unsigned(found >> 2 * _DIGIT_BITS)]
        )
    return found


def components(link: Link, among: int) -> list[int]:
    """Return the connected components of a set of neighbours, each as bits.

    A component is left out if no edge leads from the point into it.
    """
    found: list[int] = []
    while rest := among & link.edges:
        found.append(int(component_of(link.touching, rest.bit_length() - 1, among)))
        among &= ~found[-1]
    return found


def slots_in(among: int) -> list[int]:
    """Return the slots of a set of neighbours, in ascending order."""
    return [slot for slot in range(among.bit_length()) if among >> slot & 1]
