"""Deriving a grid's placement and `Description` from what the file says about a stored array."""

from dataclasses import replace
from typing import Any

import numpy as np

from ddms._files.fields.axes import View
from ddms._files.fields.stored import AffineLocator, Reading
from ddms._input.affine import Affine, Placement, places_at
from ddms._input.description import CfCoordinates, Description
from ddms_kernels.arrays import Array


def placement_of(view: View) -> Placement:
    """Return the function that gives the coordinates of the grid's points.

    If --axes makes a time or channel axis spatial, its indices serve as its coordinates.
    """
    stated, added = _stated_placement(view), _added_steps(view)

    def place(z: Array, y: Array, x: Array) -> tuple[Any, ...]:
        moves = (sum(n * i for n, i in zip(way, (z, y, x), strict=True) if n) for way in added.T)
        return tuple(at + move for at, move in zip(stated(z, y, x), moves, strict=True))

    return place if added.any() else stated


def description_of(view: View, reading: Reading) -> Description:
    """Return the stored array's description, narrowed to the chosen time step and channel."""
    given, selection = view.stored.description, reading.selection
    axes, flipped = (
        tuple("zyx".index(a) for a in each if a in "zyx") for each in (view.axes, view.flipped)
    )
    declared = given.fill_value if selection.use_blanking else None
    return replace(
        given,
        axes=axes,
        flipped=flipped,
        affine=_stated_affine(view),
        cf=given.cf and _narrowed(given.cf, view),
        fill_value=selection.fill_value if declared is None else declared,
    )


def _stated_placement(view: View) -> Placement:
    """Return the placement that the file itself gives, by its locator or else by its spacing."""
    locate, spacing = view.stored.locate, view.stored.spacing

    def place(z: Array, y: Array, x: Array) -> tuple[Any, ...]:
        if locate:
            return locate(view.stored_index(z, y, x))
        return x * spacing[0], y * spacing[1], z * spacing[2]

    return place


def _added_steps(view: View) -> Array:
    """Return [axis of the grid, (x, y, z)]: a unit step for each axis that --axes makes spatial.

    The step is along the first direction that the file's own coordinates leave unused. The rows of
    all other axes are zero.
    """
    added, axes = np.zeros((3, 3)), zip(view.axes, view.stored.axes, view.stored.shape, strict=True)
    taken = ["zyx".index(now) for now, was, n in axes if now in "zyx" and was in "tc" and n > 1]
    if taken and view.stored.locate:
        corners = np.vstack([np.zeros(3, np.int64), np.diag(np.subtract(view.shape, 1))])
        origin, *ends = places_at(_stated_placement(view), corners)
        moves = np.array(ends, np.float64) != origin
        unplaced = [axis for axis in taken[::-1] if not moves[axis].any()]
        for axis, way in zip(unplaced, np.flatnonzero(~moves.any(axis=0)), strict=False):
            added[axis, way] = 1
    return added


def _stated_affine(view: View) -> Affine | None:
    """Return the file's own origin and steps, or None if its locator is not affine.

    The steps along axes of length 1 are included.
    """
    locate = view.stored.locate
    if locate is None:
        return Affine(np.zeros(3), np.diag(np.array(view.stored.spacing, float))[::-1])
    if not isinstance(locate, AffineLocator):
        return None
    steps = _added_steps(view)
    for number, step in locate.steps.items():
        if (letter := view.axes[number]) in "zyx":
            steps["zyx".index(letter)] += -step if letter in view.flipped else step
    return Affine(places_at(_stated_placement(view), np.zeros((1, 3), np.int64))[0], steps)


def _narrowed(cf: CfCoordinates, view: View) -> CfCoordinates:
    """Return the CF coordinates with only the grid's spatial axes left.

    The coordinate of the chosen time step or channel becomes a scalar.
    """
    kept = [number for number, letter in enumerate(view.axes) if letter in "zyx"]
    variables = []
    for each in cf.variables:
        letters = [view.axes[axis] for axis in each.axes]
        if "c" not in letters or "c" in view.chosen:  # A magnitude has no channel's coordinate.
            index = tuple(view.chosen.get(letter, slice(None)) for letter in letters)
            axes = tuple(kept.index(axis) for axis in each.axes if axis in kept)
            variables.append(each._replace(axes=axes, values=each.values[index]))
    names = tuple(cf.dimensions[number] for number in kept)
    return cf._replace(dimensions=names, variables=tuple(variables))
