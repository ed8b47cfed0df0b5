"""Making this rank's piece from a file's arrays: choosing the array, time step, channel and slab.

A *slab* is the range along one axis of the grid that a rank reads.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddms._domains.grid.tiles.planning import require_room_for_tiles
from ddms._files.fields.axes import View, companion_view, measured_view, view_of
from ddms._files.fields.describing import description_of, placement_of
from ddms._files.fields.stored import Index, Reading, StoredArray, naming_damage
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput
from ddms._input.lazy import LazyArray
from ddms._input.piece import Piece, Sliceable, require_numbers
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_MOST_LISTED = 20  # An error message lists at most this many arrays.


def input_of_stored(
    team: Team, path: Path, arrays: list[StoredArray], reading: Reading
) -> GridInput:
    """Return this rank's input: its slab of the array that `reading` selects among `arrays`.

    The input has one piece, or none if the slab is empty. A sequential array is read here, and any
    other array is read later, a part at a time.
    """
    selection = reading.selection
    stored = _named(arrays, selection.array)
    view = view_of(stored, reading)
    to_measure = {n: measured_view(_named(arrays, n), view, reading) for n in selection.measured}
    require_room_for_tiles(math.prod(view.shape))
    values, is_sequential = _opened(path, view)
    slab = _slab(team, values)

    def own_slab(array: Sliceable, is_sequential: bool, name: str) -> Sliceable:
        array = array[tuple(map(slice, *slab))]
        if is_sequential and isinstance(array, LazyArray):
            array = array.read()
        return require_numbers(array, f"array {name!r}")

    def companion(name: str) -> Sliceable:
        other = companion_view(_named(arrays, name), view, reading)
        return own_slab(*_opened(path, other), name)

    def measured(name: str) -> Sliceable:
        """Return an array to measure as [z, y, x, component]. Its fill values omit no point."""
        left_out = reading.left_out.copy()
        array = own_slab(*_opened(path, to_measure[name]), name)
        reading.left_out.clear()
        reading.left_out.update(left_out)
        return array if array.ndim == 4 else array[..., None]

    pieces = []
    if slab.volume:
        mask = selection.mask_array
        piece = Piece(
            own_slab(values, is_sequential, stored.name),
            slab.low,
            order=None if selection.order_array is None else companion(selection.order_array),
            valid={} if mask is None else {f"the mask {mask!r}": companion(mask)},
            fill_value=selection.fill_value,
            left_out=reading.left_out,
            measured={name: measured(name) for name in to_measure},
        )
        pieces.append(piece)
    return GridInput(
        pieces,
        view.shape,
        placement_of(view),
        description_of(view, reading),
        name=stored.name,
        warnings=reading.warnings,
        component_suffix=_component_suffix(view, reading),
    )


def _component_suffix(view: View, reading: Reading) -> str:
    """Return what the filters append to the array's name, such as "_0" or "_Magnitude".

    The suffix is empty unless the user has chosen among several channels.
    """
    channels = dict(zip(view.axes, view.stored.shape, strict=True)).get("c", 1)
    if channels == 1 or reading.selection.component is None:
        return ""
    return f"_{view.chosen.get('c', 'Magnitude')}"


def _named(arrays: list[StoredArray], name: str | None) -> StoredArray:
    """Return the array with this name or alias, or for None the only one that is not auxiliary.

    If there is not exactly one such array, raises a ValueError that lists the choices.
    """
    main = [each for each in arrays if not each.is_auxiliary] or arrays
    found = main
    if name is not None:
        found = [each for each in arrays if name.strip("/") in (each.name.strip("/"), each.alias)]
    if len(found) == 1:
        return found[0]
    if not arrays:
        raise ValueError("the file has no array of numbers")
    largest_first = sorted(main, key=lambda each: -math.prod(each.shape))
    listed = [f"{each.name!r} {each.shape}" for each in largest_first[:_MOST_LISTED]]
    listed += [f"and {len(main) - _MOST_LISTED:,} more"] * (len(main) > _MOST_LISTED)
    fault = "choose an array with --array" if name is None else f"no array is named {name!r}"
    raise ValueError(f"{fault}; the file has {', '.join(listed)}")


def _opened(path: Path, view: View) -> tuple[Sliceable, bool]:
    """Return the whole grid's values as `View.of` gives them, and `PartReader.is_sequential`.

    No values are read yet.
    """
    with naming_damage(path):
        opened = view.stored.open()
    if isinstance(opened, np.ndarray):
        return view.of(opened), False

    def read(index: Index) -> Array:
        with naming_damage(path):
            return opened[index]

    return view.of(LazyArray(replace(opened, read=read))), opened.is_sequential


def _slab(team: Team, values: Sliceable) -> Box:
    """Return the box of this rank's slab, which consists of whole chunks and may be empty.

    The grid is cut along the slowest axis in the file that has at least two chunks for each rank,
    or failing that, along the axis with the most chunks.
    """
    shape = triple(values.shape[:3])
    chunks = values.chunks[:3] if isinstance(values, LazyArray) else [(1, 0)] * 3
    counts = [
        -(-(n + -start % size) // size) for n, (size, start) in zip(shape, chunks, strict=True)
    ]
    axis = max(Piece(values).slowest_first, key=lambda a: min(counts[a], 2 * team.size))
    (size, start), low, high = chunks[axis], [0, 0, 0], list(shape)
    low[axis], high[axis] = (
        min(max(counts[axis] * rank // team.size * size - -start % size, 0), shape[axis])
        for rank in (team.rank, team.rank + 1)
    )
    return Box(triple(low), triple(high))
