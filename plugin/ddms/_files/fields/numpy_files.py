"""Reading NumPy's `.npy` and `.npz` files, and raw files."""

import dataclasses
import functools
import math
import re
import struct
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields.contiguous import mapped, streamed
from ddms._files.fields.stored import PartReader, Reading, StoredArray
from ddms_kernels.arrays import Array

# The Open SciVis data sets give shape and type in their names, as in backpack_512x512x373_uint16.
_OPEN_SCIVIS = re.compile(r"(?:^|_)(\d+(?:x\d+){0,2})_(u?int(?:8|16|32|64)|float(?:16|32|64))$")
# The local header of a zip member ends with the lengths of its name and of its extra field.
_LOCAL_HEADER = struct.Struct("<26xHH")
# An uncompressed member of more bytes than this is memory-mapped, and its checksum is not checked.
_MOST_TO_COPY = 2**28


def read_npy(path: Path, _: Reading) -> list[StoredArray]:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            raise Unreadable(path, "it is not a NumPy array file")
        file.seek(0)
        shape, is_fortran, dtype = _header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise Unreadable(path, "it holds pickled objects, not numbers")
    open_ = functools.partial(_map, path, offset, shape, is_fortran, dtype)
    return [StoredArray(path.name, shape, "?" * len(shape), open_)]


def read_npz(path: Path, _: Reading) -> list[StoredArray]:
    archive, arrays = zipfile.ZipFile(path), []
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, _order, dtype = header = _header(file)
                open_ = functools.partial(_member, path, archive, member, file.tell(), *header)
            if shape and dtype.kind in "biuf":
                arrays.append(StoredArray(member.filename[:-4], shape, "?" * len(shape), open_))
    return arrays


def _header(file: IO[bytes]) -> Any:
    """Read a `.npy` header, and return (shape, whether the order is Fortran's, dtype)."""
    if np.lib.format.read_magic(file) == (1, 0):
        header = np.lib.format.read_array_header_1_0(file)
    else:
        header = np.lib.format.read_array_header_2_0(file)
    if any(size < 0 or isinstance(size, bool) for size in header[0]):
        raise ValueError(f"its header has the impossible shape {header[0]}")
    return header


def _map(path: Path, offset: int, shape: tuple[int, ...], is_fortran: bool, dtype: Any) -> Array:
    if is_fortran:
        return mapped(path, offset, shape[::-1], dtype).T
    return mapped(path, offset, shape, dtype)


def _member(
    path: Path,
    archive: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    skip: int,
    shape: tuple[int, ...],
    is_fortran: bool,
    dtype: Any,
) -> Array | PartReader:
    """Open the array in a member of a `.npz` file. `skip` is the length of its `.npy` header."""
    if member.compress_type == zipfile.ZIP_STORED and member.file_size > _MOST_TO_COPY:
        with path.open("rb") as file:
            file.seek(member.header_offset)
            extra = sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size)))
            return _map(path, file.tell() + extra + skip, shape, is_fortran, dtype)
    parts = streamed(lambda: archive.open(member), skip, shape[:: -1 if is_fortran else 1], dtype)
    if is_fortran:
        return dataclasses.replace(parts, shape=shape, read=lambda index: parts[index[::-1]].T)
    return parts


def read_raw(path: Path, reading: Reading) -> list[StoredArray]:
    """Return a raw file's one array, whose shape and type come from `reading` or from its name."""
    named = _OPEN_SCIVIS.search(path.stem.lower())
    size = reading.size or (tuple(map(int, named[1].split("x"))) if named else None)
    type_name = reading.dtype or (named[2] if named else None)
    if size is None or type_name is None:
        raise Unreadable(
            path,
            "it does not say what it holds. As it is raw, give --shape and --dtype, "
            "or name it like backpack_512x512x373_uint16.raw",
        )
    dtype, header = _number_type(path, type_name, reading.big_endian), reading.header_bytes
    expected, found = math.prod(size) * dtype.itemsize, path.stat().st_size
    if found != expected + header or header < 0:
        fault = f"{found:,} bytes, where {'x'.join(map(str, size))} points of {dtype.name} take"
        hint = f". If the rest is a header, give --header-bytes {found - expected}"
        raise Unreadable(
            path, f"it has the wrong size: {fault} {expected:,}{hint * (found > expected)}"
        )
    shape = size[::-1]
    return [
        StoredArray(path.name, shape, "?" * len(shape), lambda: mapped(path, header, shape, dtype))
    ]


def _number_type(path: Path, name: str, big_endian: bool) -> np.dtype[Any]:
    try:
        dtype = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        dtype = None
    if dtype is None or dtype.kind not in "biuf":
        raise Unreadable(path, f"{name!r} is no number type: use one like uint8, int16 or float32")
    return dtype.newbyteorder(">" if big_endian or name.startswith(">") else "<")
