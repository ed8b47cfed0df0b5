"""Making, selecting, renumbering and concatenating lists of a mesh's cells.

`ddms_kernels.mesh.cells` defines the layout of `Cells`. A *corner* is one use of a point by a cell.
"""

from collections.abc import Sequence

import numpy as np

from ddms_kernels.arrays import Array, runs
from ddms_kernels.mesh.cells import LINE, SIMPLEX_OF_SIZE, TETRA, TRIANGLE, Cells

_MOST_PER_RANK = 2**31 - 1  # A rank may have at most this many points, and this many cells.
BAD_FACES = "the mesh is damaged: its polyhedra do not fit its list of faces"


def new_cells(corners: Array, starts: Array, types: Array, width: int = 0) -> Cells:
    """Return `Cells` with the arrays in the only form for which the kernels are compiled.

    That form is contiguous and read-only, with int32 or int64 corners, int64 starts and uint8
    types. An array is copied only if it needs converting.
    """
    narrow = np.int32 if corners.dtype.itemsize < 4 or corners.dtype == np.int32 else np.int64
    arrays = []
    for array, dtype in (corners, narrow), (starts, np.int64), (types, np.uint8):
        arrays.append(np.require(array, dtype, ["C", "A", "E"]).view())
        arrays[-1].flags.writeable = False
    return Cells(arrays[0], arrays[1], arrays[2], width)


def simplices(corners: Array) -> Cells:
    """Return the simplices whose points are the rows of `corners`, indexed [simplex, corner]."""
    return new_cells(corners.reshape(-1), np.empty(0), np.empty(0), corners.shape[1])


def count_of(cells: Cells) -> int:
    return len(cells.corners) // cells.width if cells.width else len(cells.types)


def dimension_of(cells: Cells) -> int:
    """Return the highest dimension of any cell, or -1 if there are no cells.

    This relies on VTK's numbers for the types that occur here, which rise with the dimension.
    """
    if not count_of(cells):
        return -1
    highest = SIMPLEX_OF_SIZE[cells.width] if cells.width else cells.types.max()
    return int(np.searchsorted([LINE, TRIANGLE, TETRA], highest, "right"))


def require_countable(count: int, what: str) -> None:
    """Raise ValueError if `count` points or cells, as `what` says, are too many for one rank."""
    if count > _MOST_PER_RANK:
        raise ValueError(
            f"a rank has {count:,} {what}, and may have {_MOST_PER_RANK:,}: use more ranks"
        )


def from_runs(corners: Array, firsts: Array, lengths: Array, types: Array) -> Cells:
    """Return cells of these types, where cell i has the `lengths[i]` corners from `firsts[i]`."""
    return new_cells(corners[runs(firsts, lengths)], np.append(0, lengths.cumsum()), types)


def chosen_cells(cells: Cells, chosen: Array) -> Cells:
    """Return the cells at the indices `chosen`. Their points keep their numbers."""
    corners, starts, types, width = cells
    if width:
        return simplices(corners.reshape(-1, width).take(chosen, axis=0))
    return from_runs(corners, starts[chosen], starts[1:][chosen] - starts[chosen], types[chosen])


def points_in(cells: Cells) -> Array:
    """Return the point of each corner, without the bit inversion that ends a polyhedron's face."""
    return np.maximum(cells.corners, ~cells.corners)


def with_points(cells: Cells, points: Array) -> Cells:
    """Return the same cells with `points[i]` as the point of corner i. Faces keep their ends."""
    return new_cells(np.where(cells.corners < 0, ~points, points), *cells[1:])


def joined_cells(lists: Sequence[Cells]) -> Cells:
    """Concatenate lists of cells. Their points are not renumbered."""
    lists = [cells for cells in lists if count_of(cells)] or [simplices(np.empty((0, 1), np.int32))]
    if len(lists) == 1:
        return lists[0]
    corners = np.concatenate([cells.corners for cells in lists])
    if lists[0].width and len({cells.width for cells in lists}) == 1:
        return new_cells(corners, *lists[0][1:])
    sizes = [
        np.full(count_of(c), c.width, np.int64) if c.width else np.diff(c.starts) for c in lists
    ]
    types = [SIMPLEX_OF_SIZE[n] if c.width else c.types for c, n in zip(lists, sizes, strict=True)]
    return new_cells(corners, np.append(0, np.concatenate(sizes).cumsum()), np.concatenate(types))


def faces_in_stream(stream: Array, starts: Array) -> tuple[Array, Array, Array]:
    """Parse polyhedra in VTK's older layout, the face stream, and return (heads, counts, ends).

    A cell begins at each of `starts` with its number of faces. Each face follows as its number of
    points and then those points. `heads` has, for each face of each cell in turn, the index in the
    stream of its number of points. `counts` has each cell's number of faces, and `ends` the index
    just past each cell. Raises ValueError if the cells do not fit the stream.
    """

    def counts_at(at: Array) -> Array:
        """Return the counts at these indices, or raise if fewer entries follow than one says."""
        is_inside = ((at >= 0) & (at < len(stream))).all()
        if not is_inside or ((stream[at] < 0) | (stream[at] >= len(stream) - at)).any():
            raise ValueError(BAD_FACES)
        return stream[at]

    counts, at = counts_at(starts), starts + 1
    if counts.sum() > len(stream):
        raise ValueError(BAD_FACES)
    heads = np.empty(counts.sum(), np.int64)
    first_face = counts.cumsum() - counts
    left = np.arange(len(at), dtype=np.int64)
    for face in range(counts.max(initial=0)):
        left = left[counts[left] > face]
        heads[first_face[left] + face] = at[left]
        at[left] += counts_at(at[left]) + 1
    return heads, counts, at


def checked_ids(ids: Array) -> Array:
    """Return non-negative global ids as int64. Raises ValueError if one is too large for that."""
    if ids.size and int(ids.max()) > np.iinfo(np.int64).max:
        raise ValueError(f"a point has the id {int(ids.max()):,}, which is too large")
    return ids.astype(np.int64)


def require_in_range(corners: Array, points: int) -> None:
    """Raise ValueError unless every corner is an index from 0 to `points` - 1."""
    low, high = (int(corners.min()), int(corners.max())) if corners.size else (0, -1)
    if low < 0 or high >= points:
        raise ValueError(
            f"a cell has the point index {low if low < 0 else high}, which is out of range: there "
            f"are {points:,} points, counted from 0"
        )
