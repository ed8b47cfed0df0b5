"""The sums that give the sizes, centroids and bounds of a grid's regions, in grid indices."""

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import kernel


@kernel
def measure_rows(
    node_of: Array,
    is_core: Array,
    row_of: Array,
    corner: Triple,
    low: Triple,
    shape: Triple,
    sums: Array,
    bounds: Array,
) -> None:
    """Add the points of a box to the `sums` and `bounds` of their regions.

    The box has this `shape`, and starts at `corner` in the tile and at `low` in the grid. `node_of`
    and `is_core` cover the tile, indexed [z, y, x]. `row_of` leads from a node to its region's row
    in `sums` and `bounds`. Each run of one region along x is added at once.

    A row of `sums` holds the number of points, the number of those in the core, and the sums of z,
    y and x. `bounds` is indexed [row, axis], and holds the smallest and the largest coordinate.
    """
    depth, height, width = shape
    for plane in range(depth):
        for line in range(height):
            nodes = node_of[corner[0] + plane, corner[1] + line, corner[2] :]
            cores, start = is_core[corner[0] + plane, corner[1] + line, corner[2] :], 0
            while start < width:
                row, end, core = row_of[unsigned(nodes[unsigned(start)])], start, 0
                while end < width and row_of[unsigned(nodes[unsigned(end)])] == row:
                    core += cores[unsigned(end)]
                    end += 1
                z, y, x, length = low[0] + plane, low[1] + line, low[2] + start, end - start
                total, box = sums[unsigned(row)], bounds[unsigned(row)]
                total[0] += length
                total[1] += core
                total[2] += z * length
                total[3] += y * length
                total[4] += x * length + (length * (length - 1) >> 1)
                box[0, 0], box[0, 1] = min(box[0, 0], z), max(box[0, 1], z)
                box[1, 0], box[1, 1] = min(box[1, 0], y), max(box[1, 1], y)
                box[2, 0], box[2, 1] = min(box[2, 0], x), max(box[2, 1], x + length - 1)
                start = end
