"""This module checks the offsets of cells and faces in a mesh's XML file, before VTK reads it.

VTK's reader allocates as many entries as the offsets ask for, before it looks whether the file has
them, and it trusts the counts in a stream of faces. Either can crash the process.
"""

import base64
import contextlib
import lzma
import mmap
import re
import zlib
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ddms._input.cells import faces_in_stream
from ddms_kernels.arrays import Array

_SIZING = rb"offsets|faces|faceoffsets|face_offsets|polyhedron_offsets|polyhedron_to_faces"
_ARRAY = re.compile(rb"""<DataArray\s[^>]*?\bName\s*=\s*["'](?:%b)["'][^>]*>\s*""" % _SIZING)
_CELLS = re.compile(rb"<(Cells|Verts|Lines|Strips|Polys)\s*>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_UNDECODABLE: tuple[type[Exception], ...] = (ValueError, TypeError, LookupError, ArithmeticError)
_UNDECODABLE += (RuntimeError, ImportError, zlib.error, lzma.LZMAError)
# This size is a multiple of every value's size, and of Base64's groups of three bytes.
_BYTES_AT_ONCE = 3 * 2**22


def fault_in_offsets(data: mmap.mmap, limit: int) -> str | None:
    """Return a description of what is wrong with the file's offsets, or None if nothing is.

    No offset may exceed `limit` in magnitude. Arrays that cannot be decoded are skipped.
    """
    appended, root = _APPENDED.search(data), re.search(rb"<VTKFile[^>]*>", data)
    for cells in _CELLS.finditer(data, 0, appended.start() if appended else len(data)):
        arrays = {}
        for array in _ARRAY.finditer(data, cells.end(), data.find(b"</" + cells[1], cells.end())):
            tags = b" ".join([root[0] if root else b"", appended[1] if appended else b"", array[0]])
            attributes = {
                key.decode(): text.decode("latin-1") for key, text in _ATTRIBUTE.findall(tags)
            }
            with contextlib.suppress(*_UNDECODABLE):  # VTK reports such damage itself.
                start, is_raw = array.end(), False
                if attributes["format"] == "appended" and appended:
                    start = appended.end() + int(attributes["offset"])
                    is_raw = attributes["encoding"] == "raw"
                parts = [np.empty(0, np.uint8), *_values(data, start, is_raw, attributes)]
                arrays[attributes["Name"]] = np.concatenate(parts)
        ranges = [
            (each.min(initial=0).item(), each.max(initial=0).item()) for each in arrays.values()
        ]
        if not all(-limit <= low <= high <= limit for low, high in ranges):
            return "an offset of its cells or faces lies far beyond its end"
        if {"faces", "faceoffsets"} <= arrays.keys() and not _faces_fit(arrays):
            return "its polyhedra do not fit its list of faces"
    return None


def _faces_fit(arrays: dict[str, Array]) -> bool:
    """Return whether the faces of each polyhedron end exactly where `faceoffsets` says."""
    stream, ends = (arrays[name].astype(np.int64) for name in ("faces", "faceoffsets"))
    ends = ends[ends >= 0]  # Cells that are not polyhedra have -1.
    try:
        return np.array_equal(faces_in_stream(stream, np.append(0, ends)[:-1])[2], ends)
    except ValueError:
        return False


def _values(
    data: mmap.mmap, start: int, is_raw: bool, attributes: dict[str, str]
) -> Iterator[Array]:
    """Yield the values of the array that begins at byte `start`, a chunk at a time.

    `attributes` has the XML attributes of the array and of the file. `is_raw` is False for Base64.
    """
    if attributes["format"] == "ascii":
        yield np.array(data[start : data.find(b"<", start)].split(), float)
        return
    order: Literal["<", ">"] = ">" if attributes.get("byte_order") == "BigEndian" else "<"
    word, dtype = (
        np.dtype(name.lower()).newbyteorder(order)
        for name in (attributes.get("header_type", "UInt32"), attributes["type"])
    )
    for block in _chunks(data, start, is_raw, word, attributes.get("compressor", "")):
        yield np.frombuffer(block, dtype, len(block) // dtype.itemsize)


def _chunks(
    data: mmap.mmap, start: int, is_raw: bool, word: np.dtype[np.generic], compressor: str
) -> Iterator[bytes]:
    """Yield the decoded and decompressed bytes of an array's values, a chunk at a time.

    The array's header begins at `start`, and consists of integers of the type `word`. `compressor`
    is the name of VTK's class, or "" if the array is not compressed.
    """

    def length(count: int) -> int:
        """Return how many bytes of the file encode `count` bytes of data."""
        return count if is_raw else -(-count // 3) * 4

    def read(origin: int, first: int, count: int) -> bytes:
        """Return `count` decoded bytes, from byte `first` on, of the stream at offset `origin`."""
        if is_raw:
            return data[origin + first : origin + first + count]
        text = data[origin + first // 3 * 4 : origin + length(first + count)]
        return base64.b64decode(text)[first % 3 :][:count]

    width = word.itemsize
    # The header starts with the number of bytes, or with a compressor the number of compressed
    # blocks.
    count = int(np.frombuffer(read(start, 0, width), word)[0])
    if not compressor:
        # Padding shows that the header and the values were encoded in Base64 separately.
        is_apart = not is_raw and data[start + length(width) - 1] == ord("=")
        origin, skip = (start + length(width), 0) if is_apart else (start, width)
        for at in range(0, min(count, len(data)), _BYTES_AT_ONCE):
            yield read(origin, skip + at, min(count - at, _BYTES_AT_ONCE))
        return
    _, full, last, *sizes = np.frombuffer(read(start, 0, (3 + count) * width), word).tolist()
    origin, at = start + length((3 + count) * width), 0
    for number, size in enumerate(sizes, 1):
        yield _decompressed(read(origin, at, size), compressor, (number == count and last) or full)
        at += size


def _decompressed(block: bytes, compressor: str, size: int) -> bytes:
    """Decompress one of VTK's compressed blocks. `size` is the length of the result in bytes."""
    if "LZ4" in compressor:
        import imagecodecs

        return bytes(imagecodecs.lz4_decode(block, out=size))
    return lzma.decompress(block) if "LZMA" in compressor else zlib.decompress(block)
