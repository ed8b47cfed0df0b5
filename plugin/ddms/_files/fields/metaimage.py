"""Reading MetaImage (`.mha` and `.mhd`).

The format's own library, within VTK and ITK, is not used: it reads the data whole, and pads data
that ends early.
"""

import functools
import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields import contiguous
from ddms._files.fields.stored import Locator, PartReader, Reading, StoredArray, affine, in_one_go
from ddms._files.text import decoded, open_as_utf8
from ddms._input.description import Description, Space
from ddms_kernels.arrays import Array

_INTEGERS = {"CHAR": 1, "SHORT": 2, "INT": 4, "LONG": 4, "LONG_LONG": 8}
_TYPES = {"FLOAT": "f4", "DOUBLE": "f8"} | {
    prefix + name: f"{kind}{width}"
    for name, width in _INTEGERS.items()
    for prefix, kind in (("", "i"), ("U", "u"))
}
_INTENSITY = ("slope", "offset")
_PATTERN = re.compile(r"(.*%\d*d.*?)((?:\s+-?\d+){0,3})")


class _Header(dict[str, str]):
    """A header maps the name of each field, in lower case, to its text."""

    def numbers(self, *synonyms: str) -> list[float]:
        """Return the numbers in the first of these fields that is present, or an empty list."""
        return next(([*map(float, self[name].split())] for name in synonyms if name in self), [])

    def is_set(self, name: str, default: bool = False) -> bool:
        return self[name].startswith(("T", "t", "1")) if name in self else default


def read(path: Path, reading: Reading) -> list[StoredArray]:
    with open_as_utf8(path) as file:
        header = _header(file)
        offset, sizes = file.tell(), [int(n) for n in header["dimsize"].split()]
        names = _data_files(header["elementdatafile"], file, sizes[-1])
    channels = int(header.get("elementnumberofchannels", 1))
    shape = (*sizes[::-1], channels)
    if len(sizes) != int(header["ndims"]) or min(shape) < 1:
        raise ValueError("its DimSize does not match its NDims")

    def open_() -> Array | PartReader:
        slope, offset_ = (header.numbers(f"elementtointensityfunction{n}") for n in _INTENSITY)
        if slope not in ([], [1]) or offset_ not in ([], [0]):
            reading.warnings.add(f"{path.name} has an intensity function, which is not applied")
        if names is None:
            return _data(header, reading, path, shape, offset)
        paths = [path.parent / name for name in names]
        return contiguous.in_files(shape, paths, functools.partial(_data, header, reading))

    axes = ("xyzt" + "?" * len(sizes))[: len(sizes)][::-1] + "c"
    description = Description(space=Space(anatomy="LPS", is_anatomy_assumed=True))
    locate = _locator(header, len(sizes))
    return [StoredArray("MetaImage", shape, axes, open_, locate, description=description)]


def _header(file: IO[bytes]) -> _Header:
    """Read the header up to and including ElementDataFile, which is its last field."""
    header = _Header()
    while "elementdatafile" not in header:
        if not (line := file.readline(2**20)):
            raise ValueError("its header has no ElementDataFile")
        name, value, *_ = *re.split("[=:]", decoded(line).strip("\x1a"), maxsplit=1), ""
        header[name.strip().lower()] = value.strip()
    return header


def _data_files(given: str, rest: IO[bytes], slices: int) -> list[str] | None:
    """Return the names of the data files, or None if the data follows the header.

    `given` is the value of ElementDataFile, and `rest` is the file after that line. `slices` is the
    length of the slowest axis.
    """
    if given.upper() == "LOCAL":
        return None
    if re.fullmatch(r"LIST(\s+\dD?)?", given):
        names = decoded(rest.read()).strip("\x1a").splitlines()
        return [name.strip() for name in names if name.strip()]
    if not (found := _PATTERN.fullmatch(given)):
        return [given]
    numbers = [*map(int, found[2].split())]
    first = numbers[0] if numbers else 1
    last = numbers[1] if len(numbers) > 1 else first + slices - 1
    step = numbers[2] if len(numbers) > 2 else max((last - first) // max(slices - 1, 1), 1)
    return contiguous.numbered(found[1], first, last, step)[:slices]


def _data(
    header: _Header, reading: Reading, path: Path, shape: tuple[int, ...], offset: int = 0
) -> Array | PartReader:
    """Open the values of this shape in one file, whose attached header ends at byte `offset`."""
    name = header["elementtype"].upper().removeprefix("MET_").removesuffix("_ARRAY")
    if name not in _TYPES:
        raise Unreadable(path, f"the ElementType {header['elementtype']!r} is not known")
    is_big = header.is_set("binarydatabyteordermsb", header.is_set("elementbyteordermsb"))
    dtype, is_local = np.dtype("<>"[is_big] + _TYPES[name]), offset > 0
    offset = int(header.get("headersize", 0)) or offset

    def decode() -> Array:
        with open_as_utf8(path) as file:
            file.seek(offset or file.tell())
            return contiguous.from_text(file.read(), shape, dtype.newbyteorder("="))

    def inflated() -> Any:
        file = path.open("rb")
        packed = int(header.get("compresseddatasize", 0))
        file.seek(offset if offset >= 0 else packed and path.stat().st_size - packed)
        return contiguous.Inflated(file)

    if not header.is_set("binarydata", default=True):
        return in_one_go(shape, decode)
    if header.is_set("compresseddata"):
        return contiguous.streamed(inflated, 0, shape, dtype)
    return contiguous.mapped(path, offset, shape, dtype, reading.warnings if is_local else None)


def _locator(header: _Header, ndim: int) -> Locator:
    spacing = header.numbers("elementspacing", "elementsize") or [1.0] * ndim
    given = header.numbers("transformmatrix", "rotation", "orientation")
    directions = np.reshape(given, (ndim, ndim)) if any(given) else np.eye(ndim)
    steps = {ndim - 1 - axis: directions[axis] * spacing[axis] for axis in range(min(ndim, 3))}
    return affine(header.numbers("offset", "position", "origin"), steps)
