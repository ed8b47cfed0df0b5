"""This module checks VTK's files for damage that VTK's own readers do not notice.

On such a file a reader would crash, hang, or return wrong values.
"""

import contextlib
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from ddms._domains.grid.layout import hole_error
from ddms._errors import Damaged
from ddms._files.vtk_offsets import fault_in_offsets
from ddms._parallel.memory import host_memory, require_memory
from ddms._parallel.team import Team

_EXTENT = re.compile(rb"""Extent=["']\s*((?:-?\d+\s+){5}-?\d+)\s*["']""")
_COUNT = re.compile(
    rb"""NumberOf(Points|Cells|Verts|Lines|Strips|Polys|Tuples)\s*=\s*["']([^"']*)"""
)
_MOST_PER_BYTE = 2**13  # None of VTK's compressors shrinks even constant bytes by more.


def check_xml(path: Path, team: Team) -> None:
    """Raise if one of VTK's XML files is damaged.

    The ranks divide the pieces of a parallel file among them, and rank 0 checks a single file. Only
    a rank that finds damage raises.
    """
    with _mapped(path) as data:
        if path.suffix.lower().startswith(".pvt"):
            _parallel_xml(path, data, team)
        elif team.rank == 0:
            _xml(path, data)


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _xml(path: Path, data: mmap.mmap) -> None:
    """Raise if a single XML file is truncated, has impossible counts, or has holes in its extent.

    The closing tag is checked because VTK reads raw appended data that ends early as zeros.
    """
    if b"</VTKFile>" not in data[-4096:]:
        raise Damaged(path, "it does not end with </VTKFile>")
    _require_possible_counts(path, data)
    _require_cover(data)


def _require_possible_counts(path: Path, data: mmap.mmap) -> None:
    """Raise if the file declares a count or an offset that is too large for its size.

    VTK's reader allocates what each piece declares, and crashes if it cannot.
    """
    limit = _MOST_PER_BYTE * len(data)
    end = data.find(b"<AppendedData")
    for name, text in _COUNT.findall(data, 0, end if end >= 0 else len(data)):
        count = int(found[0]) if (found := re.match(rb"\s*[-+]?\d{1,30}", text)) else 0
        if not 0 <= count <= limit:
            raise Damaged(path, f"it cannot hold {count:,} {name.decode().lower()}")
    if fault := fault_in_offsets(data, int(min(limit, host_memory()))):
        raise Damaged(path, fault)


def _require_cover(data: mmap.mmap) -> None:
    """Raise if the pieces of a grid do not cover its whole extent.

    VTK's reader would leave uninitialised memory at the points that no piece covers.
    """
    from ddms._vtk.lattice import box_of_extent  # Formats that need no VTK import this module too.

    end = data.find(b"<AppendedData")
    extents = _EXTENT.findall(data, 0, end if end >= 0 else len(data))
    boxes = [box_of_extent([int(n) for n in extent.split()]) for extent in extents]
    holes = boxes[:1]  # The whole extent comes first.
    for piece in boxes[1:]:
        holes = [rest for hole in holes for rest in hole.without(piece)]
    if missing := sum(hole.volume for hole in holes):
        raise hole_error(missing, boxes[0].volume)


def _parallel_xml(path: Path, data: mmap.mmap, team: Team) -> None:
    """Check this rank's share of an index's pieces, and on rank 0 that they cover the extent."""
    try:
        pieces = ElementTree.fromstring(data[:]).iter("Piece")
    except ElementTree.ParseError as error:
        raise Damaged(path, error) from None
    sources = [source for piece in pieces if (source := piece.get("Source"))]
    for source in sources[team.rank :: team.size]:
        piece = path.parent / source
        if not piece.stat().st_size:
            raise Damaged(path, f"its piece {source} is empty")
        with _mapped(piece) as its_data:
            _xml(piece, its_data)
    if team.rank == 0:
        _require_cover(data)


def check_legacy(path: Path) -> None:
    """Raise if a legacy .vtk grid declares more points than the memory or the file can hold.

    VTK's reader allocates what the header declares, and ends the process if it cannot.
    """
    with _mapped(path) as data:
        start, size = data[:65536], len(data)
    if found := re.search(rb"(?i)DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", start):
        points = int(found[1]) * int(found[2]) * int(found[3])
        require_memory(points, f"the values of {path}")
        if points > 64 * size:  # Even one bit for each cell of a thin grid needs a larger file.
            raise Damaged(path, f"it is too short for {points:,} points")
