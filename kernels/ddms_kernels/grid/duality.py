"""Turn the dual grid's pairs into those of the T-construction: see ddms._domains.grid.dual."""

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import split
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.pairs import NEVER


@inline
def voxel_of(vertex: int, grid: Triple, margin: Triple) -> int:
    """`grid` is the dual's shape. A vertex in its margin gives a number without meaning."""
    depth, height, width = grid[0] - 2 * margin[0], grid[1] - 2 * margin[1], grid[2] - 2 * margin[2]
    row, x = split(vertex, grid[2])
    z, y = split(row, grid[1])
    mirrored = ((z - margin[0]) * height + y - margin[1]) * width + x - margin[2]
    return max(depth * height * width - 1 - mirrored, 0)


@kernel
def restore_pairs(pairs: Array, dimension: int, grid: Triple, margin: Triple) -> None:
    """In place. A k-cell stands for one of dimension n - k, and births and deaths change places."""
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
