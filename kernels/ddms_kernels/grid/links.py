"""Which neighbours of a point are connected without it, in each construction.

Sets of neighbours are held as bits, one for each slot. Slots follow the order of the ids.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.star import as_bits, members, triangulated_star
from ddms_kernels.jit import inline

_DIGIT_BITS = 9


class Link(NamedTuple):
    offsets: Array  # [slot] -> (z, y, x)
    edges: int  # The slots that an edge reaches. V also has the far corners of its squares.
    touching: Array  # [digit of a set, its value] -> those slots and all that they touch
    shifts: Array  # Rows of a distance, and the slots that touch the one so far above them.
    level_along: Array  # [axes, as bits] -> the edges that move along none of them


@functools.cache
def link_of(dimension: int, construction: str) -> Link:
    """The link in a grid that extends along its last `dimension` axes."""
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
    is_level = ~(members(np.arange(8, dtype=np.int64), 3) @ (offsets.T != 0)) & is_edge(offsets)
    return Link(offsets, int(as_bits(is_edge(offsets))), touching, shifts, as_bits(is_level))


@inline
def component_of(touching: Array, slot: int, among: int) -> int:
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
    """The components of a set of neighbours, but only those that an edge reaches."""
    found: list[int] = []
    while rest := among & link.edges:
        found.append(int(component_of(link.touching, rest.bit_length() - 1, among)))
        among &= ~found[-1]
    return found


def slots_in(among: int) -> list[int]:
    return [slot for slot in range(among.bit_length()) if among >> slot & 1]
