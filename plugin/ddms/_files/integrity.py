"""Checks for the damage that VTK's readers miss: they crash, hang, or return other values."""

import math
import mmap
import os
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

from ddms._errors import Damaged
from ddms._grid.layout import hole_error
from ddms._parallel.memory import require_memory
from ddms._vtk.pieces import box_of_extent

_EXTENT = re.compile(rb"""Extent=["']\s*((?:-?\d+\s+){5}-?\d+)\s*["']""")


def check(path: Path, extension: str) -> None:
    if extension not in _CHECKS:
        return
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            _CHECKS[extension](path, data)
    except struct.error:
        raise Damaged(path, "it ends early") from None
    except zlib.error as error:
        raise Damaged(path, error) from None


def _xml(path: Path, data: mmap.mmap) -> None:
    """Raw appended data that ends early is read as zeros."""
    if b"</VTKFile>" not in data[-4096:]:
        raise Damaged(path, "it does not end with </VTKFile>")
    _require_cover(data)


def _require_cover(data: mmap.mmap) -> None:
    """Where no piece covers the whole extent, the reader leaves the memory as it was."""
    end = data.find(b"<AppendedData")
    extents = _EXTENT.findall(data, 0, end if end >= 0 else len(data))
    boxes = [box_of_extent([int(n) for n in extent.split()]) for extent in extents]
    holes = boxes[:1]  # The whole extent comes first.
    for piece in boxes[1:]:
        holes = [rest for hole in holes for rest in hole.without(piece)]
    if missing := sum(hole.volume for hole in holes):
        raise hole_error(missing, boxes[0].volume)


def _parallel_xml(path: Path, data: mmap.mmap) -> None:
    try:
        pieces = ElementTree.fromstring(data[:]).iter("Piece")
    except ElementTree.ParseError as error:
        raise Damaged(path, error) from None
    for source in filter(None, (piece.get("Source") for piece in pieces)):
        piece = path.parent / source
        if not piece.stat().st_size:
            raise Damaged(path, f"its piece {source} is empty")
        check(piece, piece.suffix.lower())
    _require_cover(data)


def _legacy(path: Path, data: mmap.mmap) -> None:
    """The reader allocates what the header declares, and ends the process if it cannot."""
    if found := re.search(rb"(?i)DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", data[:65536]):
        points = int(found[1]) * int(found[2]) * int(found[3])
        require_memory(points, f"the values of {path}")
        if points > 64 * len(data):  # Even bits on the cells of a thin grid take more than this.
            raise Damaged(path, f"it is too short for {points:,} points")


def _png(path: Path, data: mmap.mmap) -> None:
    """The reader crashes on any damage after the header."""
    from PIL import PngImagePlugin

    try:
        with PngImagePlugin.PngImageFile(path) as image:
            require_memory(image.width * image.height, f"the values of {path}")
            image.verify()
        with PngImagePlugin.PngImageFile(path) as image:
            image.load()
    except (OSError, SyntaxError, ValueError) as error:
        raise Damaged(path, error) from None
    if data.rfind(b"IEND\xaeB`\x82") < 0:
        raise Damaged(path, "its last chunk is incomplete")


def _tiff(path: Path, data: mmap.mmap) -> None:
    """The reader stops silently at a broken link between pages, and assumes that all are alike."""
    order = {b"II": "<", b"MM": ">"}.get(data[:2])
    if order is None:
        raise Damaged(path, "it is no TIFF file")
    is_big = struct.unpack_from(f"{order}H", data, 2)[0] == 43
    count, word, entry = ("Q", "Q", 20) if is_big else ("H", "I", 12)
    pages: dict[int, set[tuple[int, int]]] = {}
    at = struct.unpack_from(order + word, data, 8 if is_big else 4)[0]
    while at and at not in pages:
        first = at + struct.calcsize(count)
        end = first + entry * struct.unpack_from(order + count, data, min(at, len(data)))[0]
        pages[at] = set()
        for start in range(first, end, entry):
            tag, kind, values = struct.unpack_from(f"{order}HH{word}", data, start)
            if tag in (256, 257, 258, 277) and values == 1:  # Width, height, bits and channels.
                form, place = "H" if kind == 3 else "I", start + 4 + struct.calcsize(word)
                pages[at].add((tag, struct.unpack_from(order + form, data, place)[0]))
        at = struct.unpack_from(order + word, data, end)[0]
    if at or not pages:
        raise Damaged(path, "its pages are not linked properly")
    if len(set(map(frozenset, pages.values()))) > 1:
        raise ValueError(f"cannot read {path}: its pages differ in size or type")
    declared = re.search(rb"ImageJ=.*\nimages=(\d+)", data[:65536])
    if declared and int(declared[1]) > len(pages):  # As ImageJ writes stacks above 4 GiB.
        raise Damaged(
            path, f"it has {len(pages)} of its {int(declared[1])} pages; try a raw export"
        )


def _metaimage(path: Path, data: mmap.mmap) -> None:
    """The reader pads compressed data that is sound but too short."""
    end = re.search(rb"ElementDataFile *= *(.*?)\r?(\n|$)", data[: 2**20])
    header = dict(re.findall(rb"(\w+) *= *(.*?)\s*\n", data[: end.start()])) if end else {}
    if not end or header.get(b"CompressedData", b"").lower() != b"true":
        return
    sides = (
        header.get(b"DimSize", b"").split() + header.get(b"ElementNumberOfChannels", b"").split()
    )
    width = _META_WIDTHS.get(header.get(b"ElementType", b"").removeprefix(b"MET_").lstrip(b"U"), 1)
    is_local = end[1].upper() == b"LOCAL"
    if not all(map(bytes.isdigit, sides)) or not (is_local or b" " not in end[1]):
        return  # The reader refuses the first. The second is a list or a pattern of files.
    stream, length = zlib.decompressobj(zlib.MAX_WBITS | 32), 0
    with (path if is_local else path.parent / os.fsdecode(end[1])).open("rb") as file:
        file.seek(end.end() if is_local else 0)
        while not stream.eof and (chunk := file.read(2**16)):
            length += len(stream.decompress(chunk))
    if length < width * math.prod(map(int, sides)):
        raise Damaged(path, "its compressed data ends early")


_META_WIDTHS = {b"SHORT": 2, b"INT": 4, b"LONG": 4, b"FLOAT": 4, b"LONG_LONG": 8, b"DOUBLE": 8}

_CHECKS: dict[str, Callable[[Path, mmap.mmap], None]] = {
    **dict.fromkeys((".vti", ".vtr", ".vts", ".vtu"), _xml),
    **dict.fromkeys((".pvti", ".pvtr", ".pvts", ".pvtu"), _parallel_xml),
    **dict.fromkeys((".tif", ".tiff"), _tiff),
    **dict.fromkeys((".mha", ".mhd"), _metaimage),
    ".vtk": _legacy,
    ".png": _png,
}
