"""Fields in `.npy` and `.raw` files. They are mapped, so a rank reads only what it touches."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ddms._errors import Damaged
from ddms._grid.box import Box, triple
from ddms._grid.given import field_of
from ddms._grid.source import Source, by_index
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_OPEN_SCIVIS = re.compile(r"(?:^|_)(\d+(?:x\d+){0,2})_(u?int(?:8|16|32|64)|float(?:16|32|64))$")


@dataclass(frozen=True)
class RawFormat:
    """What a raw file does not say about itself."""

    size: tuple[int, ...] | None = None  # x first, the fastest axis.
    dtype: str | None = None
    big_endian: bool = False


def map_npy(path: Path) -> Array:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            raise OSError(f"cannot read {path}: it is not a NumPy array file")
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except Exception as error:  # A damaged header can fail in the tokenizer, among other places.
        if "objects" in str(error):
            raise OSError(f"cannot read {path}: it holds pickled objects, not numbers") from None
        raise Damaged(path, error) from None


def map_raw(path: Path, raw: RawFormat) -> Array:
    named = _OPEN_SCIVIS.search(path.stem.lower())
    size = raw.size or (tuple(map(int, named[1].split("x"))) if named else None)
    type_name = raw.dtype or (named[2] if named else None)
    if size is None or type_name is None:
        raise ValueError(
            f"{path} does not say what it holds: give --shape and --dtype, "
            "or name it like backpack_512x512x373_uint16.raw"
        )
    dtype = _number_type(type_name, raw.big_endian)
    expected, found = math.prod(size) * dtype.itemsize, path.stat().st_size
    if found != expected or not found:
        raise OSError(
            f"{path} has the wrong size: {found:,} bytes, where "
            f"{'x'.join(map(str, size))} points of {dtype.name} take {expected:,}"
        )
    return np.asarray(np.memmap(path, dtype, "r", shape=size[::-1]))


def _number_type(name: str, big_endian: bool) -> np.dtype[Any]:
    try:
        dtype = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        dtype = None
    if dtype is None or dtype.kind not in "biuf":
        raise ValueError(f"{name!r} is no number type: use one like uint8, int16 or float32")
    return dtype.newbyteorder(">" if big_endian or name.startswith(">") else "<")


def source_of_array(team: Team, values: Array, name: str, selection: Selection) -> Source:
    """Each rank takes a slab across the longest axis, the first of equals."""
    for array in (selection.array, selection.order_array, selection.mask_array):
        if array is not None:
            raise ValueError(f"no array is named {array!r}; {name} holds one array, without a name")
    field, _ = field_of(values, None, selection.fill_value, None, selection.component)
    shape = field.box.shape
    axis, low, high = shape.index(max(shape)), [0, 0, 0], list(shape)
    low[axis], high[axis] = (shape[axis] * rank // team.size for rank in (team.rank, team.rank + 1))
    slab = Box(triple(low), triple(high))
    return Source(field.cropped(slab), shape, by_index, name)
