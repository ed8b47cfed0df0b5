"""Whether the ranks' data sets are pieces of one grid, and where each lies in it.

Images are placed by their origins, and other grids by their extents. Where pieces meet, their
points must agree. Only the same block on several ranks may disagree on its values. Messages say
"tiles", as users do; the engine's tiles have nothing to do with these.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddms._errors import RESAMPLE
from ddms._grid.box import NOWHERE, Box, hull, triple
from ddms._grid.field import Field
from ddms._grid.fingerprint import checksums
from ddms._parallel.team import Team
from ddms._vtk import geometry
from ddms._vtk.composites import Leaf
from ddms_kernels.arrays import Array, Triple

_GRIDS = ("vtkImageData", "vtkRectilinearGrid", "vtkStructuredGrid")
_SLACK = 0.01  # Of a cell, for coordinates that were rounded.
_MOST_NAMED = 12


class Piece(NamedTuple):
    """What all ranks know of a leaf."""

    rank: int
    block: str
    kind: str
    box: Box = NOWHERE  # Of its points.
    frame: Any = None  # See `geometry.frame_of`.
    corners: Any = None  # [z, y, x] -> where that corner of the box lies in space
    shift: Triple = (0, 0, 0)  # From its extent to the box.


def box_of_extent(extent: Sequence[int] | None) -> Box:
    if not extent:
        return NOWHERE
    box = Box(triple(extent[4::-2]), triple(n + 1 for n in extent[5::-2]))
    return box if box.volume else NOWHERE


def place_pieces(team: Team, leaves: list[Leaf]) -> list[Piece]:
    """Collective. Those of all ranks, in their order."""
    mine = [_describe(team.rank, leaf) for leaf in leaves]
    pieces = list(itertools.chain(*team.allgather(mine)))
    kinds = {piece.kind for piece in pieces}
    if kinds and not kinds & set(_GRIDS):
        raise not_a_grid(pieces[0].kind)
    if len(kinds) > 1:
        raise unrelated(pieces, "are of different kinds")
    if kinds == {"vtkImageData"}:
        return [_by_origin(piece, pieces) for piece in pieces]
    agreements = (
        _agrees(each, leaf.dataset, pieces) for each, leaf in zip(mine, leaves, strict=True)
    )
    if not all(team.allgather(all(agreements))):
        raise unrelated(pieces, "have the same indices at different places")
    return pieces


def not_a_grid(kind: str, article: str = "a") -> TypeError:
    return TypeError(
        f"the input is {article} {kind}, not an image, rectilinear or structured grid. {RESAMPLE}"
    )


def unrelated(pieces: list[Piece], why: str) -> ValueError:
    names = list(dict.fromkeys(piece.block for piece in pieces))
    if len(names) == 1:
        return ValueError(f"the pieces are not tiles of one grid: they {why}. {RESAMPLE}")
    listed = ", ".join(map(repr, names[:_MOST_NAMED])) + ", ..." * (len(names) > _MOST_NAMED)
    return ValueError(
        f"the blocks {listed} are not tiles of one grid: they {why}. Choose one with Extract "
        "Block, or join them with Resample To Image"
    )


def _describe(rank: int, leaf: Leaf) -> Piece:
    if (kind := next(filter(leaf.dataset.IsA, _GRIDS), None)) is None:
        return Piece(rank, leaf.block, leaf.dataset.GetClassName())
    box = box_of_extent(leaf.dataset.GetExtent())
    frame, corners = geometry.frame_of(leaf.dataset, box), None
    if kind != "vtkImageData":
        corners = _points(leaf.dataset, box, _corners(box))
    return Piece(rank, leaf.block, kind, box, frame, corners)


def _by_origin(piece: Piece, pieces: list[Piece]) -> Piece:
    """On the lattice of the first."""
    (origin, steps), (own_origin, own_steps) = pieces[0].frame, piece.frame
    if origin == own_origin and np.array_equal(steps, own_steps):
        return piece
    cell = np.linalg.norm(steps, axis=0)
    drift = np.linalg.norm(steps - own_steps, axis=0) * np.abs(piece.box).max(axis=0)[::-1]
    if (drift > _SLACK * cell).any():
        raise unrelated(pieces, "differ in spacing or direction")
    gap = np.subtract(own_origin, origin)
    cells = np.linalg.pinv(steps) @ gap
    if np.abs(cells - cells.round()).max() > _SLACK or not np.allclose(
        steps @ cells, gap, atol=_SLACK * cell.max()
    ):
        raise unrelated(pieces, "have origins that are not whole cells apart")
    shift = triple(cells.round()[::-1])
    return piece._replace(box=piece.box.moved(shift), shift=shift)


def _corners(box: Box) -> Array:
    return np.array([*itertools.product(*zip(box.low, np.subtract(box.high, 1), strict=True))])


def _points(dataset: Any, box: Box, indices: Array) -> Array:
    ids = np.ravel_multi_index(tuple((indices - box.low).T), box.shape)
    return np.array([dataset.GetPoint(number) for number in ids.tolist()])


def _meeting(box: Box, boxes: Array, depth: Any = 1) -> list[int]:
    """Those that have at least so many layers in common with the box, along each axis."""
    common = np.minimum(boxes[:, 1], box.high) - np.maximum(boxes[:, 0], box.low)
    return list(np.flatnonzero((common >= depth).all(axis=1)).tolist())


def _agrees(piece: Piece, dataset: Any, pieces: list[Piece]) -> bool:
    """With those corners of the others that lie in it."""
    size = np.ptp(piece.corners, axis=0).max() / max(piece.box.shape)
    slack = _SLACK * size + 1e-6 * np.abs(piece.corners).max()
    for other in map(pieces.__getitem__, _meeting(piece.box, np.array([p.box for p in pieces]))):
        indices = _corners(other.box)
        inside = ((indices >= piece.box.low) & (indices < piece.box.high)).all(axis=1)
        if inside.any():
            gaps = _points(dataset, piece.box, indices[inside]) - other.corners[inside]
            if np.abs(gaps).max() > slack:
                return False
    return True


def require_one_field(
    team: Team, pieces: list[Piece], fields: list[Field], are_cells: bool
) -> None:
    """Collective. Pieces that overlap by a cell or more, ghosts apart, must agree there."""
    if not any(piece.block for piece in pieces):
        return
    cores = [(field.core or field.box).meet(field.box) for field in fields]
    boxes = np.array([box for theirs in team.allgather(cores) for box in theirs])
    first, sums = sum(piece.rank < team.rank for piece in pieces), {}
    for number, (field, core) in enumerate(zip(fields, cores, strict=True), first):
        for other in _meeting(core, boxes, 1 if are_cells else np.minimum(core.shape, 2)):
            is_copy = (
                pieces[other].block == pieces[number].block and pieces[other].rank != team.rank
            )
            if other != number and not is_copy:
                common = field.read(core.meet(Box(*map(triple, boxes[other]))))
                sums[number, other] = checksums(common.values)
    sums = {pair: each for theirs in team.allgather(sums) for pair, each in theirs.items()}
    if any(sums.get(pair[::-1], each) != each for pair, each in sums.items()):
        raise unrelated(pieces, "overlap, and have different values there")


def holes_between(pieces: list[Piece], to_field: Callable[[Box], Box]) -> list[Box]:
    """The partitions of one data set may leave gaps, as the patches of an AMR level do."""
    if not any(piece.block for piece in pieces):
        return []
    holes = [to_field(hull(piece.box for piece in pieces))]
    for box in sorted(to_field(piece.box) for piece in pieces):
        holes = [rest for hole in holes for rest in hole.without(box)]
    if holes and len({piece.block for piece in pieces}) > 1:
        raise unrelated(pieces, "leave gaps between them")
    return holes
