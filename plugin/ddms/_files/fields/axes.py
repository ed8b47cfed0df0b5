"""Deciding which axes of a stored array make the grid, and which time step and channel to take.

An axis that the file marks as time or as channels is spatial only if --axes says so.
"""

import contextlib
import re
from dataclasses import replace
from typing import Any, NamedTuple

from ddms._files.fields.stored import Reading, StoredArray
from ddms._input.box import triple
from ddms._input.piece import Sliceable, check_component
from ddms._options import Selection
from ddms_kernels.arrays import Array, Triple


class View(NamedTuple):
    """A view maps a stored array to the grid, by naming, fixing and reversing its axes."""

    stored: StoredArray
    # The letters are as in `StoredArray.axes`, but only ? may repeat, and a ? has length 1.
    axes: str
    # [t, ? or c] -> the index that is taken along that axis. For the magnitude, c has no entry.
    chosen: dict[str, int]
    flipped: str  # The axes with these letters are reversed.

    @property
    def shape(self) -> Triple:
        """Return the grid's shape (z, y, x), with 1 for each axis that the array lacks."""
        return triple(map(dict(zip(self.axes, self.stored.shape, strict=True)).get, "zyx", [1] * 3))

    def of(self, array: Sliceable) -> Sliceable:
        """Return a view of the stored values as [z, y, x], with a last axis c for a magnitude."""
        lacking = [axis for axis in "zyx" if axis not in self.axes]
        steps = [-1 if axis in self.flipped else 1 for axis in self.axes]
        index = map(self.chosen.get, self.axes, [slice(None, None, step) for step in steps])
        left = lacking + [axis for axis in self.axes if axis not in self.chosen]
        turn = [left.index(axis) for axis in "zyxc" if axis in left]
        return array[(*[None] * len(lacking), *index)].transpose(*turn)

    def stored_index(self, z: Array, y: Array, x: Array) -> list[Any]:
        """Return, for each stored axis, the indices of the grid's points (z, y, x) along it."""
        along = {"z": z, "y": y, "x": x}
        index = [along.get(axis, 0 * x + self.chosen.get(axis, 0)) for axis in self.axes]
        per_axis = zip(index, self.axes, self.stored.shape, strict=True)
        return [n - 1 - i if axis in self.flipped else i for i, axis, n in per_axis]


def view_of(stored: StoredArray, reading: Reading) -> View:
    """Return the view that the user's options select. Raises ValueError if they do not fit."""
    if 0 in stored.shape:
        raise ValueError("the grid has no points")
    axes, name = _axes(stored, reading), f"array {stored.name!r}"
    lengths = dict(zip(axes, stored.shape, strict=True))
    steps, channels = lengths.get("t", 1), lengths.get("c", 1)
    time, component = reading.time, reading.selection.component
    if component is None and channels > 1 and reading.axes is None:
        component = stored.default_channel
    if stored.steps_are_components and time is None and steps > 1:
        if isinstance(component, int):
            time, component = divmod(component, channels)
        elif component == "magnitude" and channels == 1:
            axes, steps, channels = axes.replace("c", "?").replace("t", "c"), 1, steps
    if (time is None and steps > 1) or not 0 <= (time or 0) < steps:
        raise ValueError(
            f"{name} has {steps} time step{'s' * (steps > 1)}: "
            f"choose one from 0 to {steps - 1} with --time{_hint(stored, axes)}"
        )
    chosen = {"t": time or 0, "?": 0}
    if component != "magnitude" or channels == 1:
        component = None if component == "magnitude" else component
        try:
            chosen["c"] = check_component(channels, component, name)
        except ValueError as error:
            raise ValueError(f"{error}, with --channel{_hint(stored, axes)}") from None
    return View(stored, axes, chosen, "" if reading.file_order else stored.flipped)


def companion_view(stored: StoredArray, main: View, reading: Reading) -> View:
    """Return the view of a mask or an order array that accompanies the field's view, `main`.

    Such an array may lack the time axis. Raises ValueError if its grid has another shape.
    """
    is_alike = stored.shape == main.stored.shape and "c" not in main.axes
    if is_alike:
        return main._replace(stored=stored)
    time = reading.time if "t" in stored.axes else None
    view = view_of(stored, replace(Reading(), time=time, file_order=reading.file_order))
    if view.shape != main.shape:
        raise ValueError(f"array {stored.name!r} has the shape {view.shape}, not {main.shape}")
    return view


def measured_view(stored: StoredArray, main: View, reading: Reading) -> View:
    """Return the view of an array to measure, which keeps all its components.

    `main` is the field's view. The array may lack the time axis, and have components where the
    field has none, or the reverse. Raises ValueError if its grid has another shape.
    """
    chosen = {axis: index for axis, index in main.chosen.items() if axis != "c"}
    flipped = "" if reading.file_order else stored.flipped
    own = list(zip(stored.axes, stored.shape, strict=True))
    # Axes that are stored as the field's are mean the same, whatever --axes has made of those.
    for lacking in "", "c", "t", "ct":
        kept = [at for at, axis in enumerate(main.axes) if axis not in lacking]
        axes = "".join(main.axes[at] for at in kept)
        theirs = [(main.stored.axes[at], main.stored.shape[at]) for at in kept]
        if own == theirs:
            return View(stored, axes, chosen, flipped)
        if own[:-1] == theirs and own[-1][0] in "?c" and own[-1][1] and "c" not in axes:
            return View(stored, axes + "c", chosen, flipped)
    plain = Reading(
        Selection(component="magnitude" if "c" in stored.axes else None),
        time=reading.time if "t" in stored.axes else None,
        file_order=reading.file_order,
    )
    with contextlib.suppress(ValueError):
        if reading.axes is None and (view := view_of(stored, plain)).shape == main.shape:
            return view
    raise ValueError(
        f"cannot measure {stored.name!r}: it has the shape {stored.shape}, which does not go with "
        f"the field's, {main.stored.shape}"
    )


def _axes(stored: StoredArray, reading: Reading) -> str:
    """Return the letter of each stored axis, as in `View.axes`.

    An unnamed last axis holds the channels if one is asked for, and the first unnamed axis is time
    if a step is asked for. The other unnamed axes take the unused of x, y and z, fastest first.
    """
    axes = list(stored.axes if reading.axes is None else _given(stored, reading.axes))
    if reading.selection.component is not None and axes[-1] == "?" and "c" not in axes:
        axes[-1] = "c"
    if reading.time is not None and "?" in axes and "t" not in axes:
        axes[axes.index("?")] = "t"
    # An axis of length 1 gives way to others that need its letter, and is marked "1" meanwhile.
    for at, axis in enumerate(axes):
        is_crowded = axis == "?" and sum(a in "zyx?" for a in axes) > 3
        if stored.shape[at] == 1 and (is_crowded or (axis != "?" and axes.count(axis) > 1)):
            axes[at] = "1"
    free = [axis for axis in "zyx" if axis not in axes]
    for at in reversed(range(len(axes))):
        if axes[at] == "?" and free:
            axes[at] = free.pop()
    if "?" in axes or any(axes.count(axis) > 1 for axis in "tczyx") or not {*"zyx"} & {*axes}:
        raise ValueError(
            f"array {stored.name!r} of shape {stored.shape} must have 1 to 3 axes in space: choose "
            "in the first with --time or the last with --channel, or name all, as in --axes tczyx"
        )
    return "".join(axes).replace("1", "?")


def _given(stored: StoredArray, axes: str) -> str:
    """Check the letters of --axes, and return one for each stored axis.

    The user may leave out all the axes of length 1, which then get "1".
    """
    long = sum(n > 1 for n in stored.shape)
    if not re.fullmatch("[tczyx]+", axes) or len(axes) not in (long, len(stored.shape)):
        raise ValueError(
            f"--axes needs one of the letters t, c, z, y and x for each axis of the shape "
            f"{stored.shape}, not {axes!r}"
        )
    letters = iter(axes)
    return (
        axes if len(axes) > long else "".join(next(letters) if n > 1 else "1" for n in stored.shape)
    )


def _hint(stored: StoredArray, axes: str) -> str:
    """Return the end of an error message, which says how the axes were understood."""
    return f". The shape {stored.shape} is taken as {axes}; --axes can say otherwise"
