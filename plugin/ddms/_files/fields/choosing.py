"""From a file's arrays to this rank's piece of the field: which array, step, channel and slab."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ddms._engine.planning import require_room_for_tiles
from ddms._files.fields.axes import View, companion_view, view_of
from ddms._files.fields.stored import Index, Parts, Reading, Stored, naming_damage
from ddms._grid.box import Box, triple
from ddms._grid.field import Field, Sliceable, require_numbers
from ddms._grid.lazy import LazyArray
from ddms._grid.source import Placement, Source
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_MOST_LISTED = 20


def source_of_stored(team: Team, path: Path, arrays: list[Stored], reading: Reading) -> Source:
    selection = reading.selection
    stored = _named(arrays, selection.array)
    view = view_of(stored, reading)
    require_room_for_tiles(math.prod(view.shape))
    values, is_sequential = _opened(path, view, reading)
    slab = _slab(team, values)

    def piece(array: Sliceable, is_sequential: bool, name: str) -> Sliceable:
        array = array[tuple(map(slice, *slab))]
        if is_sequential and isinstance(array, LazyArray):
            array = array.read()
        return require_numbers(array, f"array {name!r}")

    def companion(name: str) -> Sliceable:
        other = companion_view(_named(arrays, name), view, reading)
        return piece(*_opened(path, other, reading), name)

    fields = []
    if slab.volume:
        field = Field(
            piece(values, is_sequential, stored.name),
            slab.low,
            order=None if selection.order_array is None else companion(selection.order_array),
            valid=() if selection.mask_array is None else (companion(selection.mask_array),),
            fill_value=selection.fill_value,
        )
        fields.append(field)
    return Source(fields, view.shape, _placement(view), stored.name)


def _named(arrays: list[Stored], name: str | None) -> Stored:
    main = [each for each in arrays if not each.is_auxiliary] or arrays
    found = main if name is None else [a for a in arrays if a.name.strip("/") == name.strip("/")]
    if len(found) == 1:
        return found[0]
    if not arrays:
        raise ValueError("the file has no array of numbers")
    listed = [f"{each.name!r} {each.shape}" for each in main[:_MOST_LISTED]]
    listed += [f"and {len(main) - _MOST_LISTED:,} more"] * (len(main) > _MOST_LISTED)
    fault = "choose an array with --array" if name is None else f"no array is named {name!r}"
    raise ValueError(f"{fault}; the file has {', '.join(listed)}")


def _opened(path: Path, view: View, reading: Reading) -> tuple[Sliceable, bool]:
    """The whole grid, of which nothing is read yet, and whether its parts are sequential."""
    with naming_damage(path):
        source = view.stored.open()
    slope, intercept = (1, 0) if reading.stored_values else view.stored.scale
    fills = view.stored.fills if reading.selection.use_blanking else ()
    is_scaled = (slope, intercept) != (1, 0)
    if isinstance(source, np.ndarray) and not is_scaled and not fills:
        return view.of(source), False

    def read(index: Index) -> Array:
        with naming_damage(path):
            part = source[index]
            is_fill = np.isin(part, np.array(fills).astype(part.dtype)) if fills else None
            part = part.astype(np.float64) * slope + intercept if is_scaled else part
        return part if is_fill is None else np.ma.array(part, mask=is_fill)

    parts = replace(source, read=read) if isinstance(source, Parts) else Parts(source.shape, read)
    return view.of(LazyArray(parts)), parts.is_sequential


def _slab(team: Team, values: Sliceable) -> Box:
    """Of whole chunks, across the axis that is slowest in the file, if that has enough of them."""
    shape = triple(values.shape[:3])
    chunks = values.chunks[:3] if isinstance(values, LazyArray) else [(1, 0)] * 3
    counts = [
        -(-(n + -start % size) // size) for n, (size, start) in zip(shape, chunks, strict=True)
    ]
    axis = max(Field(values).slowest_first, key=lambda a: min(counts[a], 2 * team.size))
    (size, start), low, high = chunks[axis], [0, 0, 0], list(shape)
    low[axis], high[axis] = (
        min(max(counts[axis] * rank // team.size * size - -start % size, 0), shape[axis])
        for rank in (team.rank, team.rank + 1)
    )
    return Box(triple(low), triple(high))


def _placement(view: View) -> Placement:
    locate, spacing = view.stored.locate, view.stored.spacing

    def place(z: Array, y: Array, x: Array) -> tuple[Any, ...]:
        if locate:
            return locate(view.stored_index(z, y, x))
        return x * spacing[0], y * spacing[1], z * spacing[2]

    return place
