"""The boundary of the token in hand: the paper's global-local boundary, as a set modulo 2.

The block's own edges wait in a heap. The *rest* is a plain list, of which only the highest matters
here. An edge may be in either several times; twins cancel when they are popped or written out.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits, heap
from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline
from ddms_kernels.simplex import (
    SIMPLEX,
    Simplex,
    before_all,
    label_of,
    load,
    precedes,
    store,
    vertex_of,
)

_STATE = np.dtype([("own", np.int64), ("rest", np.int64), ("rest_top", SIMPLEX)], align=True)
_GOLDEN = 0x9E3779B97F4A7C15


class Boundary(NamedTuple):
    own: Array
    rest: Array
    twins: Array  # A hash table, all zero between uses: see `_count_twins`.
    state: Array  # One record of _STATE.


def new_boundary(capacity: int) -> Boundary:
    own, rest = np.empty((2, capacity), SIMPLEX)
    return Boundary(own, rest, np.zeros(4 * capacity + 2, np.int64), np.zeros(1, _STATE))


@inline
def clear(boundary: Boundary) -> None:
    state = boundary.state[0]
    state["own"] = state["rest"] = 0
    store(state["rest_top"], before_all())


@inline
def size(boundary: Boundary) -> int:
    return boundary.state[0]["own"] + boundary.state[0]["rest"]


@inline
def has_room(boundary: Boundary, more: int) -> bool:
    return size(boundary) + more <= len(boundary.own)


@inline
def has_own(boundary: Boundary) -> bool:
    return boundary.state[0]["own"] > 0


@inline
def own_top(boundary: Boundary) -> Simplex:
    return load(boundary.own[0])


@inline
def rest_top(boundary: Boundary) -> Simplex:
    """No edge of the rest is higher than this one, which may itself have a twin."""
    return load(boundary.state[0]["rest_top"])


@inline
def add_own(boundary: Boundary, edge: Simplex) -> None:
    state = boundary.state[0]
    state["own"] = heap.push(boundary.own, state["own"], edge)


@inline
def add_to_rest(boundary: Boundary, edge: Simplex) -> None:
    state = boundary.state[0]
    store(boundary.rest[state["rest"]], edge)
    state["rest"] += 1
    if precedes(rest_top(boundary), edge):
        store(state["rest_top"], edge)


@inline
def pop_vertex(boundary: Boundary) -> int:
    """Remove the own edges of the highest vertex. Returns the slots of those without a twin."""
    position, slots, count = vertex_of(own_top(boundary).name), 0, boundary.state[0]["own"]
    while count and vertex_of(own_top(boundary).name) == position:
        slots ^= 1 << label_of(own_top(boundary).name)
        count = heap.drop_top(boundary.own, count)
    boundary.state[0]["own"] = count
    return slots


@inline
def write_out(boundary: Boundary, edges: Array) -> int:
    """Write the edges without a twin, the highest first and the others unsorted, and count them."""
    state = boundary.state[0]
    for i in range(state["own"]):
        store(boundary.rest[state["rest"] + i], load(boundary.own[i]))
    length = highest = 0
    for place in range(_count_twins(boundary.rest[: size(boundary)], boundary.twins)):
        entry, boundary.twins[place] = boundary.twins[place], 0
        store(edges[length], load(boundary.rest[bits.unsigned(entry >> 2)]))
        length += entry & 1
    for i in range(length):
        highest = i if precedes(load(edges[highest]), load(edges[i])) else highest
    first, top = load(edges[0]), load(edges[highest])
    store(edges[0], top)
    store(edges[highest], first)
    return length


@inline
def _count_twins(edges: Array, table: Array) -> int:
    """Hashing takes a fifth of the time of emptying the heap. Returns the table's length.

    An entry holds the edge's place in `edges`, a bit for "in use" and a bit for "seen an odd
    number of times".
    """
    width = bits.last(len(edges) + len(edges) // 2 + 1) + 1
    for i in range(len(edges)):
        name = edges[i]["name"]
        place = bits.wide(bits.unsigned(name) * bits.unsigned(_GOLDEN) >> bits.unsigned(64 - width))
        while table[place] and edges[table[place] >> 2]["name"] != name:
            place = (place + 1) & ((1 << width) - 1)
        table[place] = table[place] ^ 1 if table[place] else i << 2 | 3
    return 1 << width
