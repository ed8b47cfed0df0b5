"""The lattice of blocks, and the two ways to address a vertex.

A *position* is global: the vertex's z, y and x packed in bit fields. Positions are ordered as the
vertex ids are, and unpack without a division. An *index* is an offset into one block's arrays,
which cover the block and a one-vertex halo. A simplex belongs to the block of its highest vertex.
"""

from typing import Any, NamedTuple

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.prefetch import prefetch
from ddms_kernels.simplex import Simplex, label_of, labelled, vertex_of

Triple = tuple[int, int, int]  # Always (z, y, x).

# The masks of the halo hold flags in place of neighbours.
HALO = 1 << 14
OUTSIDE = HALO | 1


class Lattice(NamedTuple):
    """The whole grid, cut into blocks of one size. The last along each axis may be smaller."""

    shape: Triple
    size: Triple
    counts: Triple
    y_shift: int
    z_shift: int


class Block(NamedTuple):
    lattice: Lattice
    low: Triple  # The block owns the vertices from `low` up to, but without, `high`.
    high: Triple
    origin: Triple  # The vertex at index 0.
    y_stride: int
    z_stride: int
    index_steps: Array  # [slot] -> what to add to an index to reach that neighbour
    position_steps: Array  # [slot] -> what to add to a position
    masks: Array  # [index] -> the neighbours that are lower, as bits
    key_words: Array  # The keys, of any width, seen as int64: see `key_at`.
    key_bits: int


@inline
def pack(lattice: Lattice, z: Any, y: Any, x: Any) -> Any:
    return (z << lattice.z_shift) + (y << lattice.y_shift) + x


@inline
def unpack(lattice: Lattice, position: Any) -> tuple[Any, Any, Any]:
    y_and_x = position & ((1 << lattice.z_shift) - 1)
    x = position & ((1 << lattice.y_shift) - 1)
    return position >> lattice.z_shift, y_and_x >> lattice.y_shift, x


@inline
def owner_of(lattice: Lattice, position: int) -> int:
    """The number of the block that owns a vertex."""
    z, y, x = unpack(lattice, position)
    size, counts = lattice.size, lattice.counts
    return (z // size[0] * counts[1] + y // size[1]) * counts[2] + x // size[2]


@inline
def _is_near(block: Block, position: int, margin: int) -> bool:
    z, y, x = unpack(block.lattice, position)
    low, high = block.low, block.high
    past_low = (z + margin >= low[0]) & (y + margin >= low[1]) & (x + margin >= low[2])
    return past_low & (z - margin < high[0]) & (y - margin < high[1]) & (x - margin < high[2])


@inline
def owns(block: Block, position: int) -> bool:
    return _is_near(block, position, 0)


@inline
def sees(block: Block, position: int) -> bool:
    """Whether the vertex is in the block or its halo."""
    return _is_near(block, position, 1)


@inline
def index_at(block: Block, z: int, y: int, x: int) -> int:
    origin = block.origin
    return (z - origin[0]) * block.z_stride + (y - origin[1]) * block.y_stride + x - origin[2]


@inline
def index_of(block: Block, position: int) -> int:
    z, y, x = unpack(block.lattice, position)
    return index_at(block, z, y, x)


@inline
def position_of(block: Block, index: int) -> int:
    z = index // block.z_stride
    y = (index - z * block.z_stride) // block.y_stride
    x = index - z * block.z_stride - y * block.y_stride
    return pack(block.lattice, z + block.origin[0], y + block.origin[1], x + block.origin[2])


@inline
def key_at(block: Block, index: int) -> int:
    """Read a key with shifts, so that one compiled kernel serves all four widths."""
    offset = index * block.key_bits
    spare = 64 - block.key_bits
    return (block.key_words[bits.unsigned(offset >> 6)] << (spare - (offset & 63))) >> spare


@inline
def mask_at(block: Block, index: int) -> int:
    return bits.wide(block.masks[bits.unsigned(index)])


@inline
def prefetch_vertex(block: Block, index: int) -> None:
    prefetch(block.masks, index)
    prefetch(block.key_words, (index * block.key_bits) >> 6)


@inline
def simplex_of(block: Block, code: int) -> Simplex:
    index = vertex_of(code)
    return Simplex(key_at(block, index), labelled(position_of(block, index), label_of(code)))


@inline
def code_of(block: Block, name: int) -> int:
    return labelled(index_of(block, vertex_of(name)), label_of(name))


@kernel
def read_keys(block: Block, codes: Array, keys: Array) -> None:
    for i in range(len(codes)):
        keys[i] = key_at(block, vertex_of(codes[i]))


@kernel
def find_owners(lattice: Lattice, names: Array, owners: Array) -> None:
    for i in range(len(names)):
        owners[i] = owner_of(lattice, vertex_of(names[i]))
