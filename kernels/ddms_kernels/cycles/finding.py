"""The cycles of a pair, for any construction, from one window.

A window can mislead about a loop: beyond it, the loop may be filled earlier. That cannot be if
every loop born at its birth lives as long, or if every loop that its death fills is a known pair.

Several pairs may be born at one point. A loop through it may then be a short-lived one of those
plus an older loop with the wanted death. It would be no new class, so it is passed over.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple
from ddms_kernels.cycles import surfaces, voxels
from ddms_kernels.cycles.loops import lasting_classes, loops_in
from ddms_kernels.cycles.window import BIRTH, DEATH, Window
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.grid.links import components, link_of, slots_in
from ddms_kernels.grid.star import as_bits

_COMPLEMENTS = {"freudenthal": "freudenthal", "V": "T", "T": "V"}  # What connects later points.


class Wanted(NamedTuple):
    construction: str
    dimension: int
    twins: int  # The pairs with the same birth and death.
    born_alike: int  # The known pairs with this birth that live at least as long, twins included.
    dying_alike: int  # Those with this death.
    elders: int  # Those with this death and an earlier birth. Essential classes share a death.
    is_periodic: bool  # Whether the grid has a periodic axis.


def can_tell(window: Window, wanted: Wanted) -> bool:
    """Whether a cycle that is found in less than the whole grid is right."""
    if wanted.dimension != window.dimension - 2:
        return wanted.dimension < window.dimension
    if len(_lower_components(window, wanted.construction)) - 1 == wanted.born_alike:
        return True
    if window.death is None:
        return False
    return _sides_of(window.death, DEATH, window, wanted.construction) - 1 == wanted.dying_alike


def cycles_in(workspace: Workspace, window: Window, wanted: Wanted, is_whole: bool) -> list[Array]:
    """Their cells, as indices into the window. If there are too few, the window is too small.

    Raises `OverBudget` if the search needs more memory than the workspace has left.
    """
    is_cubical, has_voxels = wanted.construction != "freudenthal", wanted.construction == "T"
    if wanted.dimension == window.dimension:
        cells = surfaces.all_cells(workspace, window, is_cubical)
        return [voxels.as_simplices(workspace, cells) if has_voxels else cells]
    fine = voxels.refined(window) if has_voxels else window
    if wanted.dimension == window.dimension - 2:
        classes = _classes_of_ways(workspace, window, fine, wanted, is_whole)
        if classes is None:
            return []
        found = loops_in(workspace, fine, is_cubical)
    elif window.death is not None:
        found = surfaces.cavity_of_death(workspace, fine, is_cubical)
    else:
        sides = _sides_of(window.birth, BIRTH, window, wanted.construction)
        found = surfaces.holes(
            workspace, fine, is_cubical, is_whole, sides if wanted.is_periodic else None
        )
        if is_whole and any(window.wraps):
            found = itertools.chain(found, surfaces.winding_surfaces(workspace, fine, is_cubical))
    if has_voxels:
        found = (voxels.through_voxels(workspace, cells, fine, window) for cells in found)
        if wanted.dimension == 1:
            found = (voxels.straightened(workspace, edges, window) for edges in found)
    if wanted.dimension == window.dimension - 2:
        assert classes is not None
        found = _born_at_the_birth(found, window, wanted.construction, classes)
    found = (cells for cells in found if (cells == window.index_of(window.birth)).any())
    return list(itertools.islice(found, wanted.twins))


def _sides_of(point: Triple, age: int, window: Window, construction: str) -> int:
    """The number of components of a point's neighbours that come after an age, or are outside."""
    link = link_of(window.dimension, _COMPLEMENTS[construction])
    around = window.neighbours(window.index_of(point), link.offsets)
    is_later = (around < 0) | (window.ages.flat[around] > age)
    return len(components(link, int(as_bits(is_later))))


def _lower_components(window: Window, construction: str) -> list[int]:
    """The components of the birth's lower neighbours, each as the bits of its slots in the link."""
    link = link_of(3, construction)
    around = window.neighbours(window.index_of(window.birth), link.offsets)
    return components(link, int(as_bits((around >= 0) & (window.ages.flat[around] <= BIRTH))))


def _classes_of_ways(
    workspace: Workspace, window: Window, fine: Window, wanted: Wanted, is_whole: bool
) -> list[int] | None:
    """Return a vector modulo 2 for each lower component, or None if the window is too small.

    Loops that live until the death are independent of all older ones if the sums of the vectors of
    their components are independent. Any independent vectors will do if no loop that is born here
    dies earlier, or if no older loop has the same death.
    """
    link, groups = link_of(3, wanted.construction), _lower_components(window, wanted.construction)
    if len(groups) - 1 == wanted.born_alike or not wanted.elders:
        return [1 << number for number in range(len(groups))]
    offsets = link.offsets[[slots_in(group & link.edges)[0] for group in groups]]
    if wanted.construction == "T":
        paths = [voxels.path_from_birth(fine, offset) for offset in offsets]
    else:
        birth = window.index_of(window.birth)
        paths = [
            np.array([[birth, other]], np.int64) for other in window.neighbours(birth, offsets)
        ]
    classes, elders = lasting_classes(workspace, fine, wanted.construction != "freudenthal", paths)
    return classes if is_whole or elders == wanted.elders else None


def _born_at_the_birth(
    loops: Iterator[Array], window: Window, construction: str, classes: list[int]
) -> Iterator[Array]:
    """Yield the loops whose ways through the birth are independent, by `_classes_of_ways`."""
    birth = window.index_of(window.birth)
    around = window.neighbours(birth, link_of(3, construction).offsets)
    groups = [{*around[slots_in(g)].tolist()} for g in _lower_components(window, construction)]
    spanned = {0}
    for loop in loops:
        ends = {*loop[(loop == birth).any(axis=1)].ravel().tolist()} if len(loop) else set()
        way = 0
        for group, vector in zip(groups, classes, strict=True):
            way ^= vector * (len(ends & group) % 2)
        if way not in spanned:
            spanned |= {each ^ way for each in spanned}
            yield loop
