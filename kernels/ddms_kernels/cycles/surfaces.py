"""Cycles of one dimension less than the grid: a loop in an image, or a closed surface in a volume.

The *later* points are those that come after the birth. A cycle is the boundary of the top cells
that touch one component of the later points. For a finite pair, that is the component of the death.
For a *hole* in the domain, it is a component with missing points. A surface that winds around
periodic axes encloses nothing, and is found as the border between two colours that swap at some
seams.

Every cycle is an array [cell, corner] of indices into the window.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles.searches import FLOODED, flood
from ddms_kernels.cycles.window import BETWEEN, BIRTH, MISSING, Window
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.grid.links import link_of

_Corners = tuple[tuple[int, ...], ...]
# These are the colours of points. A top cell is inside if one of its corners is, and else outside.
_NEITHER, _OUTSIDE, _INSIDE = range(3)
_SWAPPED = np.array([_NEITHER, _INSIDE, _OUTSIDE], np.uint8)
# Each corner of a surface's cells takes four copies of an index, on its way to becoming an id.
_BYTES_PER_CORNER = 32


def cavity_of_death(workspace: Workspace, window: Window, is_cubical: bool) -> Iterator[Array]:
    """Yield the border of the death's component of later points, unless that leaves the window."""
    seeds = np.array([window.index_of(window.death)], np.int64)
    reached = flood(workspace, window, _offsets_of_complement(window, is_cubical), seeds, BETWEEN)
    if reached.is_within:
        yield _enclosing(workspace, window, is_cubical, reached.marks)


def holes(
    workspace: Workspace, window: Window, is_cubical: bool, is_whole: bool, sides: int | None
) -> Iterator[Array]:
    """Yield the borders of the holes that the birth closes within the window.

    The birth cuts one component of later points into several. A component that has a missing point,
    or that reaches the outside of the grid, is never filled. The sum of the borders of all those is
    an older class, so one of them must be left out. The last hole is left out, unless such a
    component is known to reach beyond the window.

    `sides` is the number of components of the birth's later neighbours. It is None if the grid has
    no periodic axis, since the wanted pairs are then no more than the holes that may be taken.
    """
    offsets = _offsets_of_complement(window, is_cubical)
    born = np.flatnonzero(window.ages == BIRTH).tolist()
    seeds = np.array([window.neighbours(point, offsets) for point in born], np.int64).ravel()
    seen, of_holes, enclosed = np.zeros(window.ages.size, np.bool_), [], 0
    escapes = has_one_beyond = bool((seeds < 0).any())
    for seed in seeds[seeds >= 0].tolist():
        if window.ages.flat[seed] > BIRTH and not seen[seed]:
            reached = flood(workspace, window, offsets, np.array([seed], np.int64), BETWEEN)
            seen |= reached.marks > 0
            if reached.is_within:
                enclosed += 1
                of_holes += [seed] * (reached.missing > 0)
            else:
                escapes = True
                has_one_beyond |= is_whole or reached.missing > 0
    # If each component meets the birth only once, then no wanted pair has a winding surface either.
    may_take_all = has_one_beyond or (escapes and sides in (None, enclosed + 1))
    for seed in of_holes if may_take_all else of_holes[:-1]:
        reached = flood(workspace, window, offsets, np.array([seed], np.int64), BETWEEN)
        yield _enclosing(workspace, window, is_cubical, reached.marks)


def winding_surfaces(workspace: Workspace, window: Window, is_cubical: bool) -> Iterator[Array]:
    """Yield independent cycles that appear at the birth and wind around periodic axes.

    The window must be the whole grid. Each axis that is not periodic gets a layer of missing
    points, which closes the grid to a torus.
    """
    closed = [(0, int(a >= 3 - window.dimension and not w)) for a, w in enumerate(window.wraps)]
    ages = np.pad(window.ages, closed, constant_values=MISSING)
    torus = window._replace(ages=ages, wraps=(window.dimension > 2, True, True))
    offsets = _offsets_of_complement(window, is_cubical)
    workspace.reserve("seeds", 8 * ages.size)
    marks, _, _, before = flood(workspace, torus, offsets, np.flatnonzero(ages > BIRTH), BETWEEN)
    workspace.reserve("seeds", 0)
    birth = np.array([torus.index_of(window.birth)], np.int64)
    through_birth = flood(workspace, torus, offsets, birth, BIRTH).windings

    def without_the_layers(cells: Array) -> Array:
        return np.ravel_multi_index(np.unravel_index(cells, ages.shape), window.ages.shape)

    spanned = {0}
    for twists in range(1, 8):
        odd = np.array([(twists & axes).bit_count() % 2 for axes in range(8)], np.uint8)
        swapping = sum(1 << axes for axes in np.flatnonzero(odd).tolist())
        if not swapping & before and swapping & through_birth not in spanned:
            spanned |= {each ^ (swapping & through_birth) for each in spanned}
            colours = np.concatenate([np.full(FLOODED, _NEITHER, np.uint8), _OUTSIDE + odd])[marks]
            cells = _border(workspace, torus, is_cubical, colours, twists)
            yield workspace.in_parts(without_the_layers, cells)


def all_cells(workspace: Workspace, window: Window, is_cubical: bool) -> Array:
    """Return all the top cells of a grid whose axes are all periodic, where they form a cycle."""
    everywhere, kinds = (
        np.ones_like(window.ages, np.bool_),
        _top_cells(window.dimension, is_cubical),
    )
    return np.concatenate([_cells_at(workspace, window, everywhere, corners) for corners in kinds])


def _offsets_of_complement(window: Window, is_cubical: bool) -> Array:
    """Return the offsets that connect later points: those to all points that share a cell."""
    return link_of(window.dimension, "T" if is_cubical else "freudenthal").offsets


def _enclosing(workspace: Workspace, window: Window, is_cubical: bool, marks: Array) -> Array:
    """Return the boundary of the union of the top cells that have a corner with a nonzero mark."""
    return _border(workspace, window, is_cubical, (marks > 0) * np.uint8(_INSIDE), twists=0)


def _border(
    workspace: Workspace, window: Window, is_cubical: bool, colours: Array, twists: int
) -> Array:
    """Return the facets between the top cells that are inside and those that are outside.

    `colours` has a colour for each point. `twists` has a bit for each axis at whose seam the inside
    and the outside swap.
    """
    colours, wrapped = colours.reshape(window.ages.shape), np.flatnonzero(window.wraps).tolist()
    for axis in wrapped:
        first = colours.take([0], axis)
        first = _SWAPPED[first] if twists >> axis & 1 else first
        colours = np.concatenate([colours, first], axis)
    counts = [max(n - 1, 1) for n in colours.shape]

    def cells_from(corner: tuple[int, ...]) -> tuple[slice, ...]:
        return tuple(slice(at, at + n) for at, n in zip(corner, counts, strict=True))

    kinds, is_in = _top_cells(window.dimension, is_cubical), colours == _INSIDE
    inside = [functools.reduce(np.logical_or, (is_in[cells_from(c)] for c in k)) for k in kinds]
    found = []
    for corners, cofacets in _facets(window.dimension, is_cubical).items():
        is_border = np.zeros(colours.shape, np.bool_)
        for kind, shift in cofacets:
            is_border[cells_from(shift)] ^= inside[kind]
        for axis in wrapped:
            if not any(corner[axis] for corner in corners):
                layers = is_border.swapaxes(0, axis)
                layers[0] ^= layers[-1] ^ bool(twists >> axis & 1)
        is_border = is_border[tuple(map(slice, window.ages.shape))]
        found.append(_cells_at(workspace, window, is_border, corners))
    return np.concatenate(found)


def _cells_at(workspace: Workspace, window: Window, is_base: Array, corners: _Corners) -> Array:
    """Return the cell with the offsets `corners` at each point where `is_base` is set.

    The result is an array [cell, corner] of indices. The corners of a square are put in order
    around it.
    """
    corners = (*corners[:2], corners[3], corners[2]) if len(corners) == 4 else corners
    count, shape = int(np.count_nonzero(is_base)), window.ages.shape
    workspace.reserve_more("surfaces", _BYTES_PER_CORNER * len(corners) * count)

    def cells_from(bases: Array) -> Array:
        places = np.array(np.unravel_index(bases, shape))[:, :, None]
        return np.ravel_multi_index(tuple(places + np.transpose(corners)[:, None]), shape, "wrap")

    return workspace.in_parts(cells_from, np.flatnonzero(is_base))


@functools.cache
def _top_cells(dimension: int, is_cubical: bool) -> list[_Corners]:
    """Return the top cells within the unit cube, each as the (z, y, x) of its corners."""
    cube = tuple(itertools.product(*[(0,)] * (3 - dimension), *[(0, 1)] * dimension))
    edges = link_of(dimension, "freudenthal").offsets.tolist()

    def is_simplex(corners: _Corners) -> bool:
        return all(np.subtract(*e).tolist() in edges for e in itertools.combinations(corners, 2))

    return (
        [cube] if is_cubical else [*filter(is_simplex, itertools.combinations(cube, dimension + 1))]
    )


@functools.cache
def _facets(dimension: int, is_cubical: bool) -> dict[_Corners, list[tuple[int, tuple[int, ...]]]]:
    """Map each kind of facet, given by the offsets of its corners, to its two cofaces.

    A coface is given as its index in `_top_cells`, and the facet's offset within that cell's unit
    cube.
    """
    found = defaultdict(list)
    for kind, corners in enumerate(_top_cells(dimension, is_cubical)):
        sides = list(
            itertools.combinations(corners, len(corners) // 2 if is_cubical else dimension)
        )
        for side in sides:
            if not is_cubical or np.ptp(side, axis=0).sum() == dimension - 1:
                shift = np.min(side, axis=0)
                found[tuple(map(tuple, (side - shift).tolist()))].append(
                    (kind, tuple(shift.tolist()))
                )
    return found
