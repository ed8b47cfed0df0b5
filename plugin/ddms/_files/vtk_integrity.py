"""Checks for the damage that VTK's readers miss: they crash, hang, or return other values."""

import mmap
import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

from ddms._errors import Damaged
from ddms._grid.layout import hole_error
from ddms._parallel.memory import require_memory
from ddms._vtk.lattice import box_of_extent

_EXTENT = re.compile(rb"""Extent=["']\s*((?:-?\d+\s+){5}-?\d+)\s*["']""")


def check(path: Path, extension: str) -> None:
    if extension in _CHECKS:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            _CHECKS[extension](path, data)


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


_CHECKS: dict[str, Callable[[Path, mmap.mmap], None]] = {
    **dict.fromkeys((".vti", ".vtr", ".vts", ".vtu", ".vtp"), _xml),
    **dict.fromkeys((".pvti", ".pvtr", ".pvts", ".pvtu", ".pvtp"), _parallel_xml),
    ".vtk": _legacy,
}
