"""Finding the cycles of a pair in one window, for any construction of the complex.

A window can mislead about a loop, because cells outside the window may fill the loop before the
death. That cannot happen if every loop that is born at the same point lives at least as long, or if
every loop that the death fills belongs to a known pair. The *known* pairs are those of dimension 1
that were chosen to get cycles.

Several pairs may be born at one point. A loop through that point may then be the sum of a
short-lived loop that is born there and an older loop with the wanted death. Such a loop is not a
new class, so it is skipped.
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

# Each construction maps to the one that says which points are connected in the complement of a
# sublevel set.
_COMPLEMENTS = {"freudenthal": "freudenthal", "V": "T", "T": "V"}


class Wanted(NamedTuple):
    """What the search knows about the pair whose cycles it seeks, and about related pairs."""

    construction: str
    dimension: int
    alike: int  # This counts the pairs with this birth and this death, each of which needs a cycle.
    # This counts the known pairs with this birth that live at least as long, the wanted ones
    # included.
    born_alike: int
    dying_alike: int  # This counts the known pairs with this death.
    # This counts the known pairs with this death and an earlier birth. All essential classes count
    # as having the same death.
    elders: int
    is_periodic: bool  # This says whether the grid has a periodic axis.


def can_tell(window: Window, wanted: Wanted) -> bool:
    """Return whether a cycle from this window is sure to be valid, though the grid is larger."""
    if wanted.dimension != window.dimension - 2:
        return wanted.dimension < window.dimension
    if len(_lower_components(window, wanted.construction)) - 1 == wanted.born_alike:
        return True
    if window.death is None:
        return False
    return _sides_of(window.death, DEATH, window, wanted.construction) - 1 == wanted.dying_alike


def cycles_in(workspace: Workspace, window: Window, wanted: Wanted, is_whole: bool) -> list[Array]:
    """Return a cycle for each of the pairs with the window's birth and death.

    Each cycle is an array [cell, corner] of indices into the window. If the list is shorter than
    the number of those pairs, the window is too small. `is_whole` says that the window is the whole
    grid.

    Raises `OverBudget` if the search needs more memory than the workspace has left.
    """
    is_cubical, has_voxels = wanted.construction != "freudenthal", wanted.construction == "T"
    if wanted.dimension == window.dimension:
        cells = surfaces.all_cells(workspace, window, is_cubical)
        return [voxels.as_simplices(workspace, cells) if has_voxels else cells]
    fine = voxels.refined(window) if has_voxels else window
    if wanted.dimension == window.dimension - 2:
        classes = _classes_of_components(workspace, window, fine, wanted, is_whole)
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
    return list(itertools.islice(found, wanted.alike))


def _sides_of(point: Triple, age: int, window: Window, construction: str) -> int:
    """Count the components of a point's neighbours that come after `age` or lie outside."""
    link = link_of(window.dimension, _COMPLEMENTS[construction])
    around = window.neighbours(window.index_of(point), link.offsets)
    is_later = (around < 0) | (window.ages.flat[around] > age)
    return len(components(link, int(as_bits(is_later))))


def _lower_components(window: Window, construction: str) -> list[int]:
    """Return the components of the birth's lower link, each as the bits of its slots."""
    link = link_of(3, construction)
    around = window.neighbours(window.index_of(window.birth), link.offsets)
    return components(link, int(as_bits((around >= 0) & (window.ages.flat[around] <= BIRTH))))


def _classes_of_components(
    workspace: Workspace, window: Window, fine: Window, wanted: Wanted, is_whole: bool
) -> list[int] | None:
    """Return a vector modulo 2, as bits, for each component of the birth's lower link.

    The result is None if the window is too small to tell. `fine` is the window in which loops are
    sought: the refined one for the T-construction, and else `window` itself.

    The vector of a loop is the sum of the vectors of the components through which it enters and
    leaves the birth. Loops that live until the death are independent of all older loops if their
    vectors are independent. Any independent vectors will do for the components if no loop that is
    born here dies earlier, or if no older loop has the same death.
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
    """Yield each loop whose vector is not in the span of those of the loops yielded so far.

    `classes` comes from `_classes_of_components`, which also defines the vector of a loop.
    """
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
