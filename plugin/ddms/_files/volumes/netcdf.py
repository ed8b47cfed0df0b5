"""This module writes netCDF-4 by the CF conventions, which can describe any grid.

Rank 0 writes the file, a chunk at a time.
"""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ddms._files.atomic import replacing_together
from ddms._files.fields.cf import DEFAULT_FILLS
from ddms._files.volumes import missing
from ddms._files.volumes.coordinates import coordinates_of
from ddms._files.volumes.losses import warn_of_control_points
from ddms._files.volumes.volume import Orientation, Volume
from ddms._input.description import CRS, CfCoordinates
from ddms._input.lazy import STORAGE_LOCK, LazyArray
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_VALUES_AT_ONCE = 2**20
# These attributes are dropped. They describe how a coordinate was stored, or refer to variables
# that are not copied.
_NOT_COPIED = re.compile(
    r"_.*|scale_factor|add_offset|missing_value|valid_(range|min|max)|bounds|climatology|edges"
    r"|formula_terms|coordinates|grid_mapping|CLASS|NAME|(REFERENCE|DIMENSION)_(LIST|LABELS)"
)


def orient(stored: Orientation, _: Path) -> Orientation:
    """Return the input's own orientation, which netCDF can always keep."""
    return stored


def write(runtime: Runtime, volume: Volume) -> None:
    """Collective. Write the file on rank 0.

    The other ranks take part because the points of a structured grid come from the ranks that hold
    them.
    """
    warn_of_control_points(volume)
    # Readers treat netCDF's default fill value as missing, unless another one is declared.
    default = DEFAULT_FILLS[volume.array.dtype.str[1:]]
    holds_default = missing.holds_value(runtime, volume, default)
    volume, fill = missing.with_fill_value(runtime, volume, must_declare=holds_default)
    cf, is_writer = coordinates_of(runtime, volume.orientation), volume.team.rank == 0
    with replacing_together(volume.team, volume.path) as draft, contextlib.ExitStack() as stack:
        targets: list[Any] = [None] * (len(cf.variables) + 1)
        if is_writer:
            targets = _define(stack.enter_context(_created(draft)), volume, cf, fill)
        for target, coordinate in zip(targets, cf.variables, strict=False):
            _copy(runtime, coordinate.values, target)
        if is_writer:  # The dimensions that only place the grid have length 1, and come first.
            _copy(runtime, volume.array, targets[-1], targets[-1].ndim - volume.array.ndim)


@contextlib.contextmanager
def _created(path: Path) -> Iterator[Any]:
    """Yield a new netCDF4 Dataset, which is closed and forced to the disk on leaving.

    The library's errors become `OSError`.
    """
    try:
        with STORAGE_LOCK, netCDF4.Dataset(path, "w") as file:
            yield file
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(0, f"{error}. The disk may be full") from None
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def _define(file: Any, volume: Volume, cf: CfCoordinates, fill: float | None) -> list[Any]:
    """Create the dimensions and variables. Return the coordinates' variables, then the field's."""
    names = [_legal(name) for name in cf.dimensions]
    shape = (1,) * (len(names) - len(volume.shape)) + volume.shape
    for name, length in dict(zip(names, shape, strict=True)).items():
        file.createDimension(name, length)
    file.Conventions = "CF-1.9"

    def create(name: str, dtype: Any, axes: Any, attributes: Any, fill: Any = False) -> Any:
        name, spanned = _legal(name), [names[axis] for axis in axes]
        while name in file.variables or (name in names and spanned != [name]):
            name += "_"
        variable = file.createVariable(name, dtype, spanned, fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts(_copied(attributes))
        return variable

    created = [create(c.name, _type_of(c.values), c.axes, c.attributes) for c in cf.variables]
    attributes = {"units": volume.value_unit, **volume.description.space.attributes()}
    attributes.pop(CRS, None)  # The grid mapping holds the CRS.
    attributes |= volume.description.value_names if volume.holds == "values" else {}
    name = volume.name + "_" * (names == [_legal(volume.name)])
    fill_value = False if fill is None else volume.array.dtype.type(fill)
    field = create(name, volume.array.dtype, range(len(names)), attributes, fill_value)
    if auxiliary := [each.name for each in created if each.dimensions != (each.name,)]:
        field.coordinates = " ".join(auxiliary)
    if cf.grid_mapping:
        (mapping := create("crs", np.int32, (), cf.grid_mapping))[...] = 0
        field.grid_mapping = mapping.name
    return [*created, field]


def _legal(name: str) -> str:
    """Return the name in a form that netCDF allows, and that can stand in a list of words."""
    name = re.sub(r"[^\w.+@-]+", "_", name.rpartition("/")[2]).strip("_.+@-")
    return name or "field"


def _copied(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that are texts, numbers or lists of numbers, and that still apply."""

    def is_plain(value: Any) -> bool:
        numbers = value if isinstance(value, list | np.ndarray) else [value]
        is_numeric = all(isinstance(n, int | float | np.number) and n is not True for n in numbers)
        return bool(value) if isinstance(value, str) else is_numeric and len(numbers) > 0

    return {
        key: int(value) if isinstance(value, bool) else value
        for key, value in attributes.items()
        if key == _legal(key) and not _NOT_COPIED.fullmatch(key) and is_plain(value)
    }


def _type_of(values: Any) -> np.dtype[Any]:
    """Return the type in which netCDF holds a coordinate: its own if possible, else float64."""
    dtype: np.dtype[Any] = values.dtype.newbyteorder("=")
    return dtype if dtype.str[1:] in DEFAULT_FILLS else np.dtype(np.float64)


def _copy(runtime: Runtime, values: Any, target: Any, leading: int = 0) -> None:
    """Copy an array to the netCDF variable `target`, in chunks along its first axis.

    The target has `leading` more axes of length 1 in front. If it is None, the chunks are still
    read, since reading them may be collective.
    """
    rows = max(_VALUES_AT_ONCE // int(np.prod(values.shape[1:])), 1)
    spans = (
        [(slice(n, n + rows),) for n in range(0, values.shape[0], rows)] if values.shape else [()]
    )
    for span in spans:
        runtime.pause()
        part = values[span]
        chunk: Array = part.read() if isinstance(part, LazyArray) else part
        if target is not None:
            hole = np.nan if target.dtype.kind == "f" else DEFAULT_FILLS[target.dtype.str[1:]]
            target[(0,) * leading + span or ...] = np.ma.filled(chunk.astype(target.dtype), hole)
