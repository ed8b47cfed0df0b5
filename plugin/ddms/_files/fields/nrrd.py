"""Reading NRRD.

pynrrd parses the header. The data is read here, since pynrrd would read it whole, and from one file
only.
"""

import bz2
import functools
import gzip
import io
import math
import re
from pathlib import Path
from typing import IO, Any

import nrrd
import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields import contiguous
from ddms._files.fields.stored import Locator, PartReader, Reading, StoredArray, affine, in_one_go
from ddms._files.fields.units import unit_named
from ddms._files.text import decoded, open_as_utf8
from ddms._input.description import Description, Space
from ddms_kernels.arrays import Array

# [NRRD's kind of axis] -> its letter. All other kinds hold components, "c".
_KINDS = {"domain": "?", "space": "?", "???": "?", "none": "?", "time": "t"}
_DECOMPRESSORS: dict[str, Any] = {"gz": gzip.open, "bz": bz2.open}
_PATTERN = re.compile(r"(.*%\d*d.*?)\s+(-?\d+)\s+(-?\d+)\s+(-?\d+)(\s+\d+)?")
_SPACED_NAMES = {
    name.replace(" ", ""): name
    for name in (
        "axis mins", "axis maxs", "byte skip", "line skip", "data file", "old min", "old max",
        "space directions", "space origin", "space dimension", "space units", "measurement frame",
    )
}  # fmt: skip
_ANATOMIES = {
    name: letters
    for letters, words in (
        ("RAS", "right-anterior-superior"),
        ("LAS", "left-anterior-superior"),
        ("LPS", "left-posterior-superior"),
    )
    for name in (letters.lower(), f"{letters.lower()}t", words, f"{words}-time")
}
# If over three axes seem spatial, a first axis up to this length holds components.
_MOST_COMPONENTS = 4


def read(path: Path, reading: Reading) -> list[StoredArray]:
    with open_as_utf8(path) as file:
        lines, names = _header_lines(file)
        offset = file.tell()
    header = {name.lower(): value for name, value in nrrd.read_header(lines).items()}
    shape = tuple(map(int, header["sizes"][::-1]))
    if len(shape) != header["dimension"] or min(shape) < 1:
        raise ValueError("its sizes do not match its dimension")
    if (data := header.get("data file")) and not names:
        found = _PATTERN.fullmatch(data)
        names = contiguous.numbered(found[1], *map(int, found.group(2, 3, 4))) if found else [data]

    def open_() -> Array | PartReader:
        if np.isfinite([header.get(f"old {end}", np.nan) for end in ("min", "max")]).all():
            reading.warnings.add(f"{path.name} is quantized: its old min and max are not applied")
        if not names:
            return _data(header, reading, path, shape, offset)
        paths = [path.parent / name for name in names]
        return contiguous.in_files(shape, paths, functools.partial(_data, header, reading))

    axes = _axes(header)
    return [
        StoredArray(
            "ImageFile",
            shape,
            axes[::-1],
            open_,
            _locator(header, axes),
            steps_are_components=True,
            description=Description(space=_space(header, axes)),
        )
    ]


def _header_lines(file: IO[bytes]) -> tuple[list[str], list[str]]:
    """Read the header, and return its lines for pynrrd, and the names in a LIST of data files.

    The names are read here because pynrrd would drop their accented letters.
    """
    lines: list[str] = []
    while (line := file.readline(2**20)) and (
        (text := decoded(line).strip("\x1a").strip()) or not lines
    ):
        if re.fullmatch(r"(?i)data ?file:\s*LIST(\s+\d+)?", text):
            names = decoded(file.read()).strip("\x1a").splitlines()
            return lines, [name.strip() for name in names if name.strip()]
        if text and ":=" not in text.split(": ")[0]:  # Custom key:=value pairs are skipped.
            lines.append(_as_pynrrd_wants_it(text) if lines else text)
    return lines, []


def _as_pynrrd_wants_it(line: str) -> str:
    """Return a header line in the spelling that pynrrd parses.

    The format allows a field's name without its spaces, and a vector with spaces in it.
    """
    name, colon, value = line.partition(":")
    name = _SPACED_NAMES.get(name.lower(), name.lower())
    if name in ("space directions", "space origin", "measurement frame"):
        value = re.sub(r"\(.*?\)", lambda vector: "".join(vector[0].split()) + " ", value)
    return name + colon + value.rstrip()


def _data(
    header: dict[str, Any], reading: Reading, path: Path, shape: tuple[int, ...], offset: int = 0
) -> Array | PartReader:
    """Open the values of this shape in one file, whose attached header ends at byte `offset`."""
    encoding, skip = header["encoding"].lower(), header.get("byte skip", 0)
    is_text = encoding in ("ascii", "text", "txt")
    dtype = _dtype(header | ({"endian": "little"} if is_text else {}))

    def at_start() -> IO[bytes]:
        file = open_as_utf8(path) if is_text or encoding == "hex" else path.open("rb")
        file.seek(offset or file.tell())
        for _ in range(min(header.get("line skip", 0), 2**20)):
            file.readline()
        return file

    def decode() -> Array:
        with at_start() as file:
            text = file.read()[max(skip, 0) :]
        if is_text:
            return contiguous.from_text(text, shape, dtype.newbyteorder("="))
        return np.frombuffer(bytes.fromhex("".join(text.decode().split())), dtype).reshape(shape)

    if is_text or encoding == "hex":
        return in_one_go(shape, decode)
    if encoding == "raw":
        with at_start() as file:
            start = skip + file.tell() * (skip >= 0)
        return contiguous.mapped(path, start, shape, dtype, reading.warnings)
    if encoding not in ("gz", "gzip", "bz2", "bzip2"):
        raise Unreadable(path, f"the encoding {encoding!r} is not known")
    stream = functools.partial(lambda open_: open_(at_start()), _DECOMPRESSORS[encoding[:2]])
    if skip < 0:
        with stream() as whole:
            skip = max(whole.seek(0, io.SEEK_END) - math.prod(shape) * dtype.itemsize, 0)
    return contiguous.streamed(stream, skip, shape, dtype)


def _dtype(header: dict[str, Any]) -> np.dtype[Any]:
    """Return the values' type. pynrrd, which knows each type's many names, reads a dummy value."""
    named = {name: header[name].lower() for name in ("type", "endian") if name in header}
    one_value = named | {"encoding": "raw", "dimension": 1, "sizes": np.ones(1, np.int64)}
    return np.dtype(nrrd.read_data(one_value, io.BytesIO(bytes(8))).dtype)


def _axes(header: dict[str, Any]) -> str:
    """Return the letter of each axis, as in `StoredArray.axes`, but with the fastest first."""
    sizes = header["sizes"]
    axes = [_KINDS.get(kind.lower(), "c") for kind in header.get("kinds", ["none"] * len(sizes))]
    if len(axes) != len(sizes):
        raise ValueError("its kinds do not match its dimension")
    for axis, direction in enumerate(header.get("space directions", ())):
        if axes[axis] == "?" and (direction is None or np.isnan(direction).all()):
            axes[axis] = "c" if axis == 0 else "t"
    if axes.count("?") > 3 and axes[0] == "?" and sizes[0] <= _MOST_COMPONENTS and "c" not in axes:
        axes[0] = "c"
    letters = iter("xyzt" + "?" * len(axes))
    return "".join(next(letters) if axis == "?" else axis for axis in axes)


def _space(header: dict[str, Any], axes: str) -> Space:
    """Return the units and anatomical directions. Without the latter, LPS is assumed, as in ITK."""
    of_axes = dict(zip(axes, header.get("units", ()), strict=False))
    names = header.get("space units") or [of_axes.get(axis, "") for axis in "xyz"]
    anatomy = _ANATOMIES.get(header.get("space", "").lower())
    units = tuple(map(unit_named, [*names, "", ""][:3]))
    return Space(units, anatomy=anatomy or "LPS", is_anatomy_assumed=not anatomy)


def _locator(header: dict[str, Any], axes: str) -> Locator:
    """Return the affine locator that the header gives. `axes` has the fastest axis first."""
    origin, steps = np.nan_to_num(header.get("space origin", np.zeros(3))), {}
    for axis, letter in enumerate(axes):
        if letter not in "xyz":
            continue
        unit = np.eye(3)["xyz".index(letter)]
        if "space directions" in header:
            steps[len(axes) - 1 - axis] = header["space directions"][axis]
            continue
        spacing, low, high = (
            header[name][axis] if name in header else np.nan
            for name in ("spacings", "axis mins", "axis maxs")
        )
        is_cell = header.get("centerings", header.get("centers", [""] * len(axes)))[axis] == "cell"
        spread = (high - low) / max(header["sizes"][axis] - 1 + is_cell, 1)
        spacing = next(n for n in (spacing, spread, 1.0) if np.isfinite(n))
        steps[len(axes) - 1 - axis] = unit * spacing
        if "space origin" not in header and np.isfinite(low):
            origin = origin + unit * (low + is_cell * spacing / 2)
    return affine(origin.tolist(), steps)
