"""The cycles of a pair, for any construction, from one window.

A window can mislead about a loop: beyond it, the loop may be filled earlier. That cannot be if
every loop born at its birth lives as long, or if every loop that its death fills is a known pair.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.cycles import surfaces, voxels
from ddms_kernels.cycles.loops import loops_in
from ddms_kernels.cycles.window import BIRTH, DEATH, MISSING, Window
from ddms_kernels.grid.links import components, link_of, slots_in
from ddms_kernels.grid.star import as_bits
from ddms_kernels.scratch import Scratch

_COMPLEMENTS = {"freudenthal": "freudenthal", "V": "T", "T": "V"}  # What connects later points.


class Wanted(NamedTuple):
    construction: str
    dimension: int
    twins: int  # The pairs with the same birth and death.
    born_alike: int  # The known pairs with this birth that live at least as long, twins included.
    dying_alike: int  # Those with this death.
    most_missing: float  # If all axes are periodic, the grid's. A hole with all of them is none.


def can_tell(window: Window, wanted: Wanted) -> bool:
    """Whether a cycle that is found in less than the whole grid is right."""
    if wanted.dimension != window.dimension - 2:
        return wanted.dimension < window.dimension
    if len(_lower_components(window, wanted.construction)) - 1 == wanted.born_alike:
        return True
    if window.death is None:
        return False
    link = link_of(3, _COMPLEMENTS[wanted.construction])
    around = window.neighbours(window.index_of(window.death), link.offsets)
    is_later = (around < 0) | (window.ages.flat[around] > DEATH)
    return len(components(link, int(as_bits(is_later)))) - 1 == wanted.dying_alike


def cycles_in(
    scratch: Scratch, window: Window, wanted: Wanted, is_whole: bool, pause: Callable[[], None]
) -> list[Array]:
    """Their cells, as indices into the window. If there are too few, the window is too small."""
    is_cubical, has_voxels = wanted.construction != "freudenthal", wanted.construction == "T"
    if wanted.dimension == window.dimension:
        cells = surfaces.all_cells(window, is_cubical)
        return [voxels.as_simplices(cells) if has_voxels else cells]
    fine = voxels.refined(window) if has_voxels else window
    if wanted.dimension == window.dimension - 1:
        most = wanted.most_missing
        most = int(np.sum(fine.ages == MISSING)) if is_whole and most < np.inf else most
        found = surfaces.enclosing_surfaces(fine, is_cubical, most)
        if is_whole and window.death is None and any(window.wraps):
            found = itertools.chain(found, surfaces.winding_surfaces(fine, is_cubical))
    else:
        found = loops_in(scratch, fine, is_cubical, pause)
    if has_voxels:
        found = (voxels.through_voxels(cells, fine, window) for cells in found)
        found = (voxels.straightened(c, window) if wanted.dimension == 1 else c for c in found)
    if wanted.dimension == window.dimension - 2:
        found = _born_at_the_birth(found, window, wanted.construction)
    found = (cells for cells in found if (cells == window.index_of(window.birth)).any())
    return list(itertools.islice(found, wanted.twins))


def _lower_components(window: Window, construction: str) -> list[set[int]]:
    """Of the birth's lower neighbours."""
    link = link_of(3, construction)
    around = window.neighbours(window.index_of(window.birth), link.offsets)
    is_lower = (around >= 0) & (window.ages.flat[around] <= BIRTH)
    sets = components(link, int(as_bits(is_lower)))
    return [{*around[slots_in(slots)].tolist()} for slots in sets]


def _born_at_the_birth(
    loops: Iterator[Array], window: Window, construction: str
) -> Iterator[Array]:
    """Those that pass through it from one component to another, each in a new way."""
    groups = _lower_components(window, construction)
    birth = window.index_of(window.birth)
    spanned = {0}
    for loop in loops:
        ends = {*loop[(loop == birth).any(axis=1)].ravel().tolist()} if len(loop) else set()
        way = sum(len(ends & group) % 2 << number for number, group in enumerate(groups))
        if way not in spanned:
            spanned |= {each ^ way for each in spanned}
            yield loop
