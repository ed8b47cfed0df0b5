"""The layout of a token: a critical triangle with its boundary so far.

Tokens lie end to end in an array of simplices, in the mail and in a block's store alike. Each is
its triangle, then a header, then its edges: the highest first, the others in no order.
"""

from typing import Any

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.block import Block, mask_at, simplex_of
from ddms_kernels.jit import inline, kernel
from ddms_kernels.simplex import Simplex, label_of, labelled, load, store, vertex_of
from ddms_kernels.tables import Walls
from ddms_kernels.walls import link_edge

HEAD = 2
FIRST_SIZE = HEAD + 3


@inline
def write_head(tokens: Array, at: int, triangle: Simplex, length: int, work: int) -> None:
    store(tokens[at], triangle)
    store(tokens[at + 1], Simplex(length, work))


@inline
def triangle_of(tokens: Array, at: int) -> Simplex:
    return load(tokens[at])


@inline
def length_of(tokens: Array, at: Any) -> Any:
    return load(tokens[at + 1]).key


@inline
def work_of(tokens: Array, at: int) -> int:
    """How many steps the propagation has taken."""
    return load(tokens[at + 1]).name


@kernel
def issue(block: Block, walls: Walls, triangles: Array, tokens: Array) -> None:
    """Write the first token of each triangle, FIRST_SIZE records each."""
    for i in range(len(triangles)):
        at, triangle = i * FIRST_SIZE, simplex_of(block, triangles[i])
        index, position = vertex_of(triangles[i]), vertex_of(triangle.name)
        corners = walls.triangles[mask_at(block, index), label_of(triangle.name)]
        low, high = bits.wide(corners[0]), bits.wide(corners[1])
        write_head(tokens, at, triangle, 3, 0)
        store(tokens[at + HEAD], Simplex(triangle.key, labelled(position, high)))
        store(tokens[at + HEAD + 1], Simplex(triangle.key, labelled(position, low)))
        store(tokens[at + HEAD + 2], link_edge(block, walls, index, position, low, high)[0])
