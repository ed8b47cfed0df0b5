"""This module marks a result's missing points in its file: by a fill value, by NaN, or by flags.

The functions go through this rank's rows a chunk at a time. Collective functions involve only the
ranks of `volume.team`.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ddms._files.volumes.volume import Volume
from ddms._parallel.runtime import Runtime
from ddms._parallel.spill import spilling_array
from ddms_kernels.arrays import Array

_POINTS_AT_ONCE = 2**22
# Doubles hold all integers up to this one. GDAL and JSON keep a fill value in a double.
_EXACT = 2**53
_NEAR = 1e-6  # GDAL treats a float as missing if it is within a few ulps of the fill value.


def has_missing(runtime: Runtime, volume: Volume) -> bool:
    """Collective. Return whether any point of the result is missing, on any rank."""
    can_have = (
        volume.valid is not None or volume.array.dtype.kind == "f" or volume.holds == "labels"
    )
    mine = can_have and any(missing.any() for _, _, missing in _chunks(runtime, volume))
    return any(volume.team.allgather(mine))


def with_fill_value(
    runtime: Runtime, volume: Volume, must_declare: bool = False
) -> tuple[Volume, float | None]:
    """Collective. Return (the volume with a fill value at exactly its missing points, that value).

    The fill value is 0 for labels. For a field it is the input's own if possible, and else NaN or
    an end of the integers' range. Integers that use both ends get a wider type, or at 64 bits
    another unused number. The given volume's array may be overwritten.

    The value is None if there is nothing to declare: for a mask, or for a field with no missing
    point and no usable fill value of its own. With `must_declare`, such a field gets one anyway.
    """
    if volume.holds != "values":
        return volume, 0 if volume.holds == "labels" else None
    dtype, given = volume.array.dtype, volume.description.fill_value
    fill = None if given is None else _in_type(given, dtype)
    if fill is None or holds_value(runtime, volume, fill):
        if not (must_declare or has_missing(runtime, volume)):
            return volume, None
        dtype, fill = _unused_value(runtime, volume)
    return _filled(runtime, volume, dtype, fill), fill


def with_nan(runtime: Runtime, volume: Volume) -> Volume:
    """Collective. Return the volume with NaN at its missing points, perhaps by overwriting it.

    Integers become floats if any point is missing. Labels, and integers that no float holds
    exactly, get a fill value instead, with a warning that names it.
    """
    dtype = volume.array.dtype
    if (volume.holds == "values" and volume.valid is None) or not has_missing(runtime, volume):
        return volume
    if volume.holds == "values" and not _any_valid(runtime, volume, _is_inexact):
        floats = dtype if dtype.kind == "f" else np.promote_types(dtype, np.float32)
        return _filled(runtime, volume, floats, np.nan)
    volume, fill = with_fill_value(runtime, volume)
    what = "label" if volume.holds == "labels" else "value"
    volume.warn(
        f"cannot declare missing points. They have the {what} {fill}: "
        f"read it with --fill-value={fill}"
    )
    return volume


def flags_of(runtime: Runtime, volume: Volume, if_valid: int, if_missing: int) -> Array:
    """Return a flat array of bytes, with `if_valid` or `if_missing` for each point of this rank."""
    flags = spilling_array((volume.array.size,), np.uint8, volume.path.resolve().parent)
    for span, _, missing in _chunks(runtime, volume):
        flags[span] = np.where(missing, np.uint8(if_missing), np.uint8(if_valid))
    return flags


def holds_value(runtime: Runtime, volume: Volume, number: float) -> bool:
    """Collective. Return whether `number`, as a fill value, would hide a point that is valid."""
    value = volume.array.dtype.type(number)

    def is_near(values: Array) -> Array:
        if values.dtype.kind != "f" or not np.isfinite(value):
            return values == value
        with np.errstate(over="ignore"):
            return np.abs(values - value) <= _NEAR * abs(value)

    return _any_valid(runtime, volume, is_near)


def _chunks(runtime: Runtime, volume: Volume) -> Iterator[tuple[slice, Array, Array]]:
    """Yield (slice of the flattened array, values, mask of missing points) for each chunk."""
    flat = volume.array.reshape(-1)
    for start in range(0, len(flat), _POINTS_AT_ONCE):
        runtime.pause()
        values = flat[span := slice(start, start + _POINTS_AT_ONCE)]
        missing = values == 0 if volume.holds == "labels" else values != values
        if volume.valid is not None:
            missing |= ~volume.valid.reshape(-1)[span]
        yield span, values, missing


def _any_valid(runtime: Runtime, volume: Volume, test: Callable[[Array], Array]) -> bool:
    """Collective. Return whether the test holds for any value that is not missing, on any rank."""
    mine = any((test(values) & ~missing).any() for _, values, missing in _chunks(runtime, volume))
    return any(volume.team.allgather(mine))


def _is_inexact(values: Array) -> Array:
    """Return a mask of the values that are integers which a double might round."""
    if values.dtype.kind == "f" or values.itemsize < 8:
        return np.zeros(values.shape, np.bool_)
    return np.abs(values.astype(np.float64)) >= _EXACT


def _in_type(number: float, dtype: np.dtype[Any]) -> float | None:
    """Return the number as this type holds it, or None if it cannot be a fill value there."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            rounded = float(dtype.type(number))
        return None if np.isinf(rounded) else rounded
    low, high = _range_of(dtype) if dtype.kind in "iu" else (1, 0)
    return int(number) if low <= number <= high and number == int(number) else None


def _range_of(dtype: np.dtype[Any]) -> tuple[int, int]:
    """Return the least and the greatest integer of this type that can serve as a fill value."""
    return max(np.iinfo(dtype).min, 1 - _EXACT), min(np.iinfo(dtype).max, _EXACT - 1)


def _unused_value(runtime: Runtime, volume: Volume) -> tuple[np.dtype[Any], float]:
    """Collective. Return a type that holds all values, and a number that no valid point has."""
    dtype = volume.array.dtype
    if dtype.kind in "fb":
        return (dtype, np.nan) if dtype.kind == "f" else (np.dtype(np.uint8), 255)
    low, high = _range_of(dtype)
    ends = (low, high) if dtype.kind == "i" else (high, low)
    more = range(high - 1, 0, -1) if dtype.itemsize == 8 else ()
    for number in itertools.chain(ends, more):
        if not holds_value(runtime, volume, number):
            return dtype, number
    wider = np.dtype(f"i{2 * dtype.itemsize}")
    return wider, _range_of(wider)[0]


def _filled(runtime: Runtime, volume: Volume, dtype: np.dtype[Any], fill: float) -> Volume:
    """Return the volume in this type, with `fill` at its missing points.

    If the type is the volume's own, its array is overwritten.
    """
    array = volume.array
    if dtype != array.dtype:
        array = spilling_array(array.shape, dtype, volume.path.resolve().parent)
    for span, values, missing in _chunks(runtime, volume):
        if array is not volume.array:
            array.reshape(-1)[span] = values
        array.reshape(-1)[span][missing] = fill
    return volume._replace(arrays=volume.arrays | {volume.name: array})
