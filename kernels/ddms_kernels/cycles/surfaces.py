"""A cycle of one dimension less than the grid: a loop in an image, or a cavity in a volume.

It is the boundary of the cells that touch a component of the points after the birth. For a finite
pair that is the component of the death, and for a hole in the domain one with missing points. A
surface that winds around periodic axes is the border between two colours that swap at some seams.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles.searches import FLOODED, flood
from ddms_kernels.cycles.window import BETWEEN, BIRTH, MISSING, Window, steps_within
from ddms_kernels.grid.links import link_of

_Corners = tuple[tuple[int, ...], ...]
_NEITHER, _OUTSIDE, _INSIDE = range(3)  # Colours. A cell has that of its corners, or is outside.
_SWAPPED = np.array([_NEITHER, _INSIDE, _OUTSIDE], np.uint8)


def enclosing_surfaces(
    window: Window, is_cubical: bool, most_missing: float = np.inf
) -> Iterator[Array]:
    """Those that lie within the window. A hole must have fewer missing points than the most."""
    offsets = _offsets_of_complement(window, is_cubical)
    born = np.flatnonzero(window.ages == BIRTH).tolist() if window.death is None else []
    seeds = np.array([window.neighbours(point, offsets) for point in born], int).ravel()
    seeds = seeds if window.death is None else np.array([window.index_of(window.death)])
    seen = np.zeros(window.ages.size, np.bool_)
    for seed in seeds[seeds >= 0].tolist():
        if window.ages.flat[seed] > BIRTH and not seen[seed]:
            marks, is_within, missing, _ = _flooded(window, offsets, np.array([seed]))
            seen |= marks > 0
            if is_within and (window.death is not None or 0 < missing < most_missing):
                yield _border(window, is_cubical, (marks > 0) * np.uint8(_INSIDE), twists=0)


def winding_surfaces(window: Window, is_cubical: bool) -> Iterator[Array]:
    """Of a window that is the whole grid. A layer of missing points closes its other axes."""
    closed = [(0, int(a >= 3 - window.dimension and not w)) for a, w in enumerate(window.wraps)]
    ages = np.pad(window.ages, closed, constant_values=MISSING)
    torus = window._replace(ages=ages, wraps=(window.dimension > 2, True, True))
    offsets = _offsets_of_complement(window, is_cubical)
    marks, _, _, before = _flooded(torus, offsets, np.flatnonzero(ages > BIRTH))
    *_, through_birth = _flooded(torus, offsets, np.array([torus.index_of(window.birth)]), BIRTH)
    spanned = {0}
    for twists in range(1, 8):
        odd = np.array([(twists & axes).bit_count() % 2 for axes in range(8)], np.uint8)
        swapping = sum(1 << axes for axes in np.flatnonzero(odd).tolist())
        if not swapping & before and swapping & through_birth not in spanned:
            spanned |= {each ^ (swapping & through_birth) for each in spanned}
            colours = np.concatenate([np.full(FLOODED, _NEITHER, np.uint8), _OUTSIDE + odd])[marks]
            cells = _border(torus, is_cubical, colours, twists)
            yield np.ravel_multi_index(np.unravel_index(cells, ages.shape), window.ages.shape)


def all_cells(window: Window, is_cubical: bool) -> Array:
    """Of a grid whose axes are all periodic."""
    bases = np.indices(window.ages.shape).reshape(3, -1)
    kinds = _top_cells(window.dimension, is_cubical)
    return np.concatenate([_cells_at(window, bases, corners) for corners in kinds])


def _offsets_of_complement(window: Window, is_cubical: bool) -> Array:
    """Two later points are connected if they share a cell."""
    return link_of(window.dimension, "T" if is_cubical else "freudenthal").offsets


def _flooded(
    window: Window, offsets: Array, seeds: Array, least: int = BETWEEN
) -> tuple[Array, bool, int, int]:
    marks, stack = np.zeros(window.ages.size, np.uint8), np.empty(window.ages.size, np.int32)
    return marks, *flood(
        steps_within(window, offsets), window.ages.ravel(), least, seeds, marks, stack
    )


def _border(window: Window, is_cubical: bool, colours: Array, twists: int) -> Array:
    """The facets between cells of different colours. Those swap at the twisted axes' seams."""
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
        bases = np.array(np.unravel_index(np.flatnonzero(is_border), is_border.shape))
        found.append(_cells_at(window, bases, corners))
    return np.concatenate(found)


def _cells_at(window: Window, bases: Array, corners: _Corners) -> Array:
    """A square's corners go around it."""
    corners = (*corners[:2], corners[3], corners[2]) if len(corners) == 4 else corners
    places = bases[:, :, None] + np.transpose(corners)[:, None]
    return np.ravel_multi_index(tuple(places), window.ages.shape, "wrap")


@functools.cache
def _top_cells(dimension: int, is_cubical: bool) -> list[_Corners]:
    """Those within the unit cube."""
    cube = tuple(itertools.product(*[(0,)] * (3 - dimension), *[(0, 1)] * dimension))
    edges = link_of(dimension, "freudenthal").offsets.tolist()

    def is_simplex(corners: _Corners) -> bool:
        return all(np.subtract(*e).tolist() in edges for e in itertools.combinations(corners, 2))

    return (
        [cube] if is_cubical else [*filter(is_simplex, itertools.combinations(cube, dimension + 1))]
    )


@functools.cache
def _facets(dimension: int, is_cubical: bool) -> dict[_Corners, list[tuple[int, tuple[int, ...]]]]:
    """Each kind of facet, with the two kinds of top cell that have it, and where in those it is."""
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
