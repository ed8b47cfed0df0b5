"""The largest offset in a mesh's XML file, found before VTK reads the file.

VTK's reader allocates as many entries as the offsets ask for, before it looks whether the file has
them. An absurd offset makes it end the process, or corrupt the heap.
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

_SIZING = rb"offsets|face_offsets|faceoffsets|polyhedron_offsets|polyhedron_to_faces"
_ARRAY = re.compile(rb"""<DataArray\s[^>]*?\bName\s*=\s*["'](?:%b)["'][^>]*>\s*""" % _SIZING)
_CELLS = re.compile(rb"<(Cells|Verts|Lines|Strips|Polys)\s*>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_UNDECODABLE: tuple[type[Exception], ...] = (ValueError, TypeError, LookupError, ArithmeticError)
_UNDECODABLE += (RuntimeError, ImportError, zlib.error, lzma.LZMAError)
_BYTES_AT_ONCE = 3 * 2**22  # Whole values, and whole groups of Base64.


def has_offset_beyond(data: mmap.mmap, limit: int) -> bool:
    """Whether an offset of the cells or the faces exceeds the limit.

    An array that cannot be decoded does not count, since VTK reports such damage itself.
    """
    appended, root = _APPENDED.search(data), re.search(rb"<VTKFile[^>]*>", data)
    for cells in _CELLS.finditer(data, 0, appended.start() if appended else len(data)):
        for array in _ARRAY.finditer(data, cells.end(), data.find(b"</" + cells[1], cells.end())):
            tags = b" ".join([root[0] if root else b"", appended[1] if appended else b"", array[0]])
            facts = {key.decode(): text.decode("latin-1") for key, text in _ATTRIBUTE.findall(tags)}
            with contextlib.suppress(*_UNDECODABLE):
                start, is_raw = array.end(), False
                if facts["format"] == "appended" and appended:
                    start = appended.end() + int(facts["offset"])
                    is_raw = facts["encoding"] == "raw"
                if any(found > limit for found in _maxima(data, start, is_raw, facts, limit)):
                    return True
    return False


def _maxima(
    data: mmap.mmap, start: int, is_raw: bool, facts: dict[str, str], limit: int
) -> Iterator[float]:
    """Some of an array's values, among which is the largest if that exceeds the limit."""
    if facts["format"] == "ascii":
        long_number = re.compile(rb"\d{%d,}|[\d.]+[eE]\+?\d+" % len(str(limit)))
        yield from map(float, long_number.findall(data, start, data.find(b"<", start)))
        return
    order: Literal["<", ">"] = ">" if facts.get("byte_order") == "BigEndian" else "<"
    word, dtype = (
        np.dtype(name.lower()).newbyteorder(order)
        for name in (facts.get("header_type", "UInt32"), facts["type"])
    )
    for block in _blocks(data, start, is_raw, word, facts.get("compressor", "")):
        yield np.frombuffer(block, dtype, len(block) // dtype.itemsize).max(initial=0).item()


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
