"""This module checks that the ranks' data sets are pieces of one grid, and locates each in it.

Images are located by their origins, and other grids by their extents. Where pieces meet, their
points must have the same coordinates. Where the leaves of a composite overlap, they must also have
the same values, unless they are the same block on different ranks.

A *block* here is VTK's, as in `composites`. The messages call the pieces "tiles", as users do, but
the engine's tiles have nothing to do with them.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddms._errors import RESAMPLE
from ddms._input.box import NOWHERE, Box, hull, triple
from ddms._input.fingerprint import checksums
from ddms._input.piece import Piece
from ddms._parallel.team import Team
from ddms._vtk import geometry
from ddms._vtk.arrays import to_numpy
from ddms._vtk.composites import Leaf
from ddms_kernels.arrays import Array, Triple

GRIDS = ("vtkImageData", "vtkRectilinearGrid", "vtkStructuredGrid")
_SLACK = 0.01  # Rounded coordinates may be off by this share of a cell's size.
_MOST_NAMED = 12  # An error message names at most this many blocks.


class Outline(NamedTuple):
    """An outline is what all ranks know of a piece: where it lies, but none of its values."""

    rank: int
    block: str
    kind: str  # The kind is one of the VTK classes in GRIDS.
    box: Box  # The piece's points fill this box, in the indices that all pieces share.
    frame: Any  # See `geometry.frame_of`.
    # [corner, (x, y, z)] -> a coordinate, in the order of `_corners`. An image has None.
    corners: Any
    shift: Triple = (0, 0, 0)  # The piece's own extent, moved by this shift, gives `box`.


def box_of_extent(extent: Sequence[int] | None) -> Box:
    """Return the box (z, y, x) of a VTK extent, or NOWHERE if the extent is empty or None."""
    if not extent:
        return NOWHERE
    box = Box(triple(extent[4::-2]), triple(n + 1 for n in extent[5::-2]))
    return box if box.volume else NOWHERE


def locate_outlines(team: Team, leaves: list[Leaf]) -> list[Outline]:
    """Collective. Return the outline of every rank's leaves, located in one grid.

    The list is in the order of the ranks, and then of the leaves. Raise ValueError if the pieces do
    not fit one grid.
    """
    mine = [_outline_of(team.rank, leaf) for leaf in leaves]
    outlines = list(itertools.chain(*team.allgather(mine)))
    kinds = {outline.kind for outline in outlines}
    if len(kinds) > 1:
        raise unrelated(outlines, "are of different kinds")
    if kinds == {"vtkImageData"}:
        return [_by_origin(outline, outlines) for outline in outlines]
    if _all_agree(team, outlines, leaves):
        return outlines
    if len({(outline.block, outline.box.low) for outline in outlines}) == 1:
        moved = _by_shared_points(team, outlines, leaves)
        if _all_agree(team, moved, leaves):
            return moved
    raise unrelated(outlines, "have the same indices at different places")


def unrelated(outlines: list[Outline], why: str, can_merge: bool = True) -> ValueError:
    """Return the error of `not_one_grid` for the blocks of these outlines."""
    return not_one_grid([outline.block for outline in outlines], why, can_merge)


def not_one_grid(blocks: list[str], why: str, can_merge: bool = True) -> ValueError:
    """Return the error that says that the named blocks do not form one grid.

    `why` completes the sentence "they ...". Merge Blocks is advised only if `can_merge` is set.
    """
    names = list(dict.fromkeys(blocks))
    if len(names) == 1:
        return ValueError(f"the pieces are not tiles of one grid: they {why}. {RESAMPLE}")
    listed = ", ".join(map(repr, names[:_MOST_NAMED])) + ", ..." * (len(names) > _MOST_NAMED)
    joining = "Merge Blocks or Resample To Image" if can_merge else "Resample To Image"
    return ValueError(
        f"the blocks {listed} are not tiles of one grid: they {why}. Choose one with Extract "
        f"Block, or join them with {joining}"
    )


def _outline_of(rank: int, leaf: Leaf) -> Outline:
    """Return the outline of a leaf, with the box that its own extent gives."""
    kind = next(filter(leaf.dataset.IsA, GRIDS))
    box = box_of_extent(leaf.dataset.GetExtent())
    frame, corners = geometry.frame_of(leaf.dataset, box), None
    if kind != "vtkImageData":
        corners = _points(leaf.dataset, box, _corners(box))
    return Outline(rank, leaf.block, kind, box, frame, corners)


def _by_origin(outline: Outline, outlines: list[Outline]) -> Outline:
    """Return an image's outline, shifted to the indices that it has in the first image's grid.

    Raise ValueError if its points do not lie on the lattice of that image.
    """
    (origin, steps), (own_origin, own_steps) = outlines[0].frame, outline.frame
    if origin == own_origin and np.array_equal(steps, own_steps):
        return outline
    cell = np.linalg.norm(steps, axis=0)
    drift = np.linalg.norm(steps - own_steps, axis=0) * np.abs(outline.box).max(axis=0)[::-1]
    if (drift > _SLACK * cell).any():
        # Merge Blocks refuses AMR, and leaves slits between other blocks whose points do not match.
        raise unrelated(outlines, "differ in spacing or direction", can_merge=False)
    gap = np.subtract(own_origin, origin)
    cells = np.linalg.pinv(steps) @ gap
    if np.abs(cells - cells.round()).max() > _SLACK or not np.allclose(
        steps @ cells, gap, atol=_SLACK * cell.max()
    ):
        raise unrelated(outlines, "have origins that are not whole cells apart", can_merge=False)
    shift = triple(cells.round()[::-1])
    return outline._replace(box=outline.box.moved(shift), shift=shift)


def _by_shared_points(team: Team, outlines: list[Outline], leaves: list[Leaf]) -> list[Outline]:
    """Collective. Return the outlines, shifted so that the points that pieces share coincide.

    Some readers, such as EnSight's, start the extent of every piece at the same index. Each piece
    is then moved to where an earlier piece has a point with the coordinates of its first point.
    """
    mine = [number for number, outline in enumerate(outlines) if outline.rank == team.rank]
    found = [
        (later, number, index)
        for number, leaf in zip(mine, leaves, strict=True)
        for later in range(number + 1, len(outlines))
        if (index := _index_of(outlines[later].corners[0], outlines[number], leaf.dataset))
    ]
    shifts = np.zeros((len(outlines), 3), np.int64)
    for later, number, index in sorted(itertools.chain(*team.allgather(found))):
        shifts[later] = shifts[number] + index
    return [
        outline._replace(box=outline.box.moved(shift), shift=shift)
        for outline, shift in zip(outlines, map(triple, shifts), strict=True)
    ]


def _index_of(point: Array, outline: Outline, dataset: Any) -> Triple | None:
    """Return the index (z, y, x) within a piece of the point with these coordinates, or None."""
    if outline.frame is not None:
        matches = [np.flatnonzero(a == x) for a, x in zip(outline.frame, point[::-1], strict=True)]
        return triple(m[0] for m in matches) if all(map(len, matches)) else None
    ids = np.flatnonzero((to_numpy(dataset.GetPoints().GetData()) == point).all(axis=1))
    return triple(np.unravel_index(ids[0], outline.box.shape)) if len(ids) else None


def _all_agree(team: Team, outlines: list[Outline], leaves: list[Leaf]) -> bool:
    """Collective. Return whether `_agrees` holds for every piece of every rank."""
    mine = zip((outline for outline in outlines if outline.rank == team.rank), leaves, strict=True)
    return all(
        team.allgather(all(_agrees(outline, leaf.dataset, outlines) for outline, leaf in mine))
    )


def _corners(box: Box) -> Array:
    """Return the indices of a box's eight corners as [corner, (z, y, x)], with the lowest first."""
    return np.array(
        [*itertools.product(*zip(box.low, np.subtract(box.high, 1), strict=True))], np.int64
    )


def _points(dataset: Any, box: Box, indices: Array) -> Array:
    """Return the coordinates [point, (x, y, z)] at these indices of a data set that fills `box`."""
    ids = np.ravel_multi_index(tuple((indices - box.low).T), box.shape)
    return np.array([dataset.GetPoint(number) for number in ids.tolist()])


def _overlapping(box: Box, boxes: Array, depth: Any = 1) -> list[int]:
    """Return the positions in `boxes` of those that overlap `box` by `depth` or more on each axis.

    `boxes` is indexed [box, low or high, axis]. `depth` is a number of layers, or one for each
    axis.
    """
    common = np.minimum(boxes[:, 1], box.high) - np.maximum(boxes[:, 0], box.low)
    return list(np.flatnonzero((common >= depth).all(axis=1)).tolist())


def _agrees(outline: Outline, dataset: Any, outlines: list[Outline]) -> bool:
    """Return whether a piece has the same coordinates as the others at their corners within it."""
    size = np.ptp(outline.corners, axis=0).max() / max(outline.box.shape)
    rounding = 1e-6 * np.abs(outline.corners).max()  # This allows for coordinates in float32.
    slack = _SLACK * size + min(rounding, size / 4 or rounding)
    for other in map(
        outlines.__getitem__,
        _overlapping(outline.box, np.array([p.box for p in outlines], np.int64)),
    ):
        indices = _corners(other.box)
        inside = ((indices >= outline.box.low) & (indices < outline.box.high)).all(axis=1)
        if inside.any():
            gaps = _points(dataset, outline.box, indices[inside]) - other.corners[inside]
            if np.abs(gaps).max() > slack:
                return False
    return True


def require_one_field(
    team: Team, outlines: list[Outline], pieces: list[Piece], are_cells: bool
) -> None:
    """Collective. Raise ValueError if overlapping leaves of a composite have different values.

    Only overlaps of a cell or more count, without the ghost layers, and they are compared by
    checksums. `outlines` are those of all ranks, `pieces` are this rank's, and `are_cells` says
    that the field is cell data.
    """
    if not any(outline.block for outline in outlines):
        return
    cores = [(piece.core or piece.box).meet(piece.box) for piece in pieces]
    boxes = np.array([box for theirs in team.allgather(cores) for box in theirs], np.int64)
    first, sums = sum(outline.rank < team.rank for outline in outlines), {}
    for number, (piece, core) in enumerate(zip(pieces, cores, strict=True), first):
        for other in _overlapping(core, boxes, 1 if are_cells else np.minimum(core.shape, 2)):
            is_copy = (
                outlines[other].block == outlines[number].block
                and outlines[other].rank != team.rank
            )
            if other != number and not is_copy:
                common = piece.read(core.meet(Box(*map(triple, boxes[other]))))
                sums[number, other] = checksums(common.values)
    sums = {pair: each for theirs in team.allgather(sums) for pair, each in theirs.items()}
    if any(sums.get(pair[::-1], each) != each for pair, each in sums.items()):
        raise unrelated(outlines, "overlap, and have different values there")


def holes_between(outlines: list[Outline], to_field: Callable[[Box], Box]) -> list[Box]:
    """Return the boxes, in the field's indices, of the gaps between the leaves of a composite.

    The partitions of one data set may leave gaps, as the patches of one AMR resolution do. Gaps
    between different blocks raise ValueError. `to_field` converts an outline's box to those
    indices.
    """
    if not any(outline.block for outline in outlines):
        return []
    holes = [to_field(hull(outline.box for outline in outlines))]
    for box in sorted(to_field(outline.box) for outline in outlines):
        holes = [rest for hole in holes for rest in hole.without(box)]
    if holes and len({outline.block for outline in outlines}) > 1:
        raise unrelated(outlines, "leave gaps between them")
    return holes
