"""The translation of the dual grid's pairs into those of the T-construction.

The *dual grid* is the input mirrored along all axes, with its keys inverted and a *margin* of
missing points around it. `ddms._domains.grid.dual` builds it and gives the reason.
"""

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.pairs import NEVER


@inline
def voxel_of(vertex: int, grid: Triple, margin: Triple) -> int:
    """Return the id of the input's voxel that a vertex of the dual grid stands for.

    `grid` is the dual's shape, with the margin. A vertex in the margin gives a meaningless number.
    """
    depth, height, width = grid[0] - 2 * margin[0], grid[1] - 2 * margin[1], grid[2] - 2 * margin[2]
    row, x = split(vertex, grid[2])
    z, y = split(row, grid[1])
    mirrored = ((z - margin[0]) * height + y - margin[1]) * width + x - margin[2]
    return max(depth * height * width - 1 - mirrored, 0)


@kernel
def restore_pairs(pairs: Array, dimension: int, grid: Triple, margin: Triple) -> None:
    """Turn the dual grid's PAIR records into those of the T-construction, in place.

    In a grid of dimension n, a k-cell of the dual stands for a cell of dimension n - k. The
    filtration runs the other way, so the birth and the death of a finite pair are swapped.
    """
    for i in range(len(pairs)):
        pair = pairs[i]
        born = voxel_of(pair["birth_vertex"], grid, margin)
        pair["birth_key"], pair["death_key"] = ~pair["death_key"], ~pair["birth_key"]
        pair["birth_value"], pair["death_value"] = pair["death_value"], pair["birth_value"]
        if pair["death_vertex"] == NEVER:
            pair["dimension"], pair["birth_vertex"] = dimension - pair["dimension"], born
        else:
            pair["dimension"] = dimension - 1 - pair["dimension"]
            pair["birth_vertex"] = voxel_of(pair["death_vertex"], grid, margin)
            pair["death_vertex"] = born
