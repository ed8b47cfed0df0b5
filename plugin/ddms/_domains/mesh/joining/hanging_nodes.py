"""The detection of *hanging nodes*: points that lie on a cell's side without being its corners.

Cells are neighbours only through common points, so the mesh has a slit at each such node. Seen from
an end of the cell's side, two corners then lie in one direction, and no cell has them both. A
sample of the points is enough to find that, since a refined mesh has hanging nodes all along each
border between two resolutions.
"""

import numpy as np

from ddms._domains.mesh.joining.duplicates import key_of_places
from ddms._domains.mesh.joining.mesh import Mesh
from ddms._input import cells as lists
from ddms._parallel.post import all_to_all
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, runs, sampling_hash

_SAMPLED_POINTS, _MOST_CORNERS = 2**11, 64
# Two directions are one if their cosines round to the same multiple of 1 / `_DIRECTION_STEPS`.
_DIRECTION_STEPS = 2**12
_RATIOS = 1 / 65, 0.9  # A hanging node divides the side at a share between these.

SLITS = (
    "the mesh has hanging nodes: points on the side of a cell that are not its corners, as in AMR "
    "that was converted to a mesh. Cells do not join there, and the slits count as loops and "
    "cavities. Use one level of the AMR, or Resample To Image"
)


def has_hanging_nodes(runtime: Runtime, mesh: Mesh) -> bool:
    """Collective. Return whether a sample of the points shows a hanging node on any rank.

    The mesh must have places.
    """
    rays = _rays(runtime.team.rank, mesh, _SAMPLED_POINTS / max(int(mesh.first_handles[-1]), 1))
    rays = all_to_all(runtime, rays, rays[:, 0] % runtime.team.size)
    _, group = np.unique(rays[:, :2], axis=0, return_inverse=True)
    group, cells, lengths = group.ravel(), rays[:, 2], rays[:, 3].copy().view(np.float64)
    shortest, longest = np.full(len(rays), np.inf, np.float64), np.zeros(len(rays))
    np.minimum.at(shortest, group, lengths)
    np.maximum.at(longest, group, lengths)
    is_divided = (shortest < _RATIOS[1] * longest) & (shortest > _RATIOS[0] * longest)
    order = np.lexsort([cells, group])
    group, cells, lengths = group[order], cells[order], lengths[order]
    has_both = (np.diff(group) == 0) & (np.diff(cells) == 0) & (np.diff(lengths) != 0)
    is_divided[group[1:][has_both]] = False
    return any(runtime.team.allgather(bool(is_divided.any())))


def _rays(rank: int, mesh: Mesh, share: float) -> Array:
    """Return the *rays* from this share of the points to the other corners of their cells.

    Each ray is a row of four int64: the point's id, a hash of the direction, a number for the cell
    that is unique over all ranks, and the bits of the length.
    """
    assert mesh.places is not None
    cells, points = mesh.cells, lists.points_in(mesh.cells)
    is_sampled = sampling_hash(mesh.ids) <= min(share, 1) * 2.0**32
    corners = np.flatnonzero(is_sampled.take(points))
    if cells.width:
        numbers = corners // cells.width
        firsts, sizes = numbers * cells.width, np.full(len(corners), cells.width, np.int64)
    else:
        numbers = cells.starts.searchsorted(corners, "right") - 1
        firsts, sizes = cells.starts[numbers], cells.starts[numbers + 1] - cells.starts[numbers]
    is_large = sizes > _MOST_CORNERS  # A point of such a cell is passed over, with all its rays.
    sizes = np.where(np.isin(points[corners], points[corners[is_large]]), 0, sizes)
    starts, ends = points[corners].repeat(sizes), points[runs(firsts, sizes)]
    with np.errstate(all="ignore"):
        vectors = mesh.places[ends].astype(np.float64) - mesh.places[starts]
        lengths = np.linalg.norm(vectors, axis=1)
        directions = np.rint(_DIRECTION_STEPS * vectors / lengths[:, None]) + 0.0
    owners = numbers.repeat(sizes) + (rank << 32)
    rays = [mesh.ids[starts], key_of_places(directions), owners, lengths.view(np.int64)]
    return np.column_stack(rays)[(lengths > 0) & np.isfinite(lengths)]
