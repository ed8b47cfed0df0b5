"""The offsets of the cells and faces in a mesh's XML file, checked before VTK reads the file.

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
_BYTES_AT_ONCE = 3 * 2**22  # Whole values, and whole groups of Base64.


def fault_in_offsets(data: mmap.mmap, limit: int) -> str | None:
    """What is wrong with the file's offsets, if anything. None of them may exceed the limit."""
    appended, root = _APPENDED.search(data), re.search(rb"<VTKFile[^>]*>", data)
    for cells in _CELLS.finditer(data, 0, appended.start() if appended else len(data)):
        arrays = {}
        for array in _ARRAY.finditer(data, cells.end(), data.find(b"</" + cells[1], cells.end())):
            tags = b" ".join([root[0] if root else b"", appended[1] if appended else b"", array[0]])
            facts = {key.decode(): text.decode("latin-1") for key, text in _ATTRIBUTE.findall(tags)}
            with contextlib.suppress(*_UNDECODABLE):  # VTK reports such damage itself.
                start, is_raw = array.end(), False
                if facts["format"] == "appended" and appended:
                    start = appended.end() + int(facts["offset"])
                    is_raw = facts["encoding"] == "raw"
                parts = [np.empty(0, np.uint8), *_values(data, start, is_raw, facts)]
                arrays[facts["Name"]] = np.concatenate(parts)
        ranges = [
            (each.min(initial=0).item(), each.max(initial=0).item()) for each in arrays.values()
        ]
        if not all(-limit <= low <= high <= limit for low, high in ranges):
            return "an offset of its cells or faces lies far beyond its end"
        if {"faces", "faceoffsets"} <= arrays.keys() and not _faces_fit(arrays):
            return "its polyhedra do not fit its list of faces"
    return None


def _faces_fit(arrays: dict[str, Array]) -> bool:
    """Whether the faces of each polyhedron end just where `faceoffsets` says."""
    stream, ends = (arrays[name].astype(np.int64) for name in ("faces", "faceoffsets"))
    ends = ends[ends >= 0]  # The other cells have -1.
    try:
        return np.array_equal(faces_in_stream(stream, np.append(0, ends)[:-1])[2], ends)
    except ValueError:
        return False


def _values(data: mmap.mmap, start: int, is_raw: bool, facts: dict[str, str]) -> Iterator[Array]:
    """An array's values, a part at a time. `facts` has its attributes, and those of the file."""
    if facts["format"] == "ascii":
        yield np.array(data[start : data.find(b"<", start)].split(), float)
        return
    order: Literal["<", ">"] = ">" if facts.get("byte_order") == "BigEndian" else "<"
    word, dtype = (
        np.dtype(name.lower()).newbyteorder(order)
        for name in (facts.get("header_type", "UInt32"), facts["type"])
    )
    for block in _blocks(data, start, is_raw, word, facts.get("compressor", "")):
        yield np.frombuffer(block, dtype, len(block) // dtype.itemsize)


def _blocks(
    data: mmap.mmap, start: int, is_raw: bool, word: np.dtype[np.generic], compressor: str
) -> Iterator[bytes]:
    """The bytes of an array's values, a part at a time. Its header begins at `start`."""

    def length(count: int) -> int:
        """What so many bytes take in the file."""
        return count if is_raw else -(-count // 3) * 4

    def read(origin: int, first: int, count: int) -> bytes:
        """So many bytes of a stream, from its byte `first` on."""
        if is_raw:
            return data[origin + first : origin + first + count]
        text = data[origin + first // 3 * 4 : origin + length(first + count)]
        return base64.b64decode(text)[first % 3 :][:count]

    width = word.itemsize
    count = int(np.frombuffer(read(start, 0, width), word)[0])  # Of bytes, or else of blocks.
    if not compressor:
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
    if "LZ4" in compressor:
        import imagecodecs

        return bytes(imagecodecs.lz4_decode(block, out=size))
    return lzma.decompress(block) if "LZMA" in compressor else zlib.decompress(block)
