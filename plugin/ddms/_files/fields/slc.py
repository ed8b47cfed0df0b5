"""Reading SLC volumes, without VTK.

VTK's reader trusts the run lengths. It writes past its buffer if they are too long, and returns
uninitialised memory if they are too short. In some public files each slice is short by one value,
which is read as 0 here.
"""

import re
from pathlib import Path

import numpy as np

from ddms._errors import Damaged
from ddms._files.fields.stored import Reading, StoredArray, in_one_go
from ddms._parallel.memory import require_memory
from ddms_kernels.arrays import Array

_HEADER = re.compile(
    rb"11111\s+(\d+) +(\d+) +(\d+) +8\s+"  # The header gives the size, and 8 bits a value.
    rb"(\S+) +(\S+) +(\S+)\s+"  # The spacing follows.
    rb"\d+ +\d+ +\d+ +([01])\s+"  # The last number says whether slices are run-length coded.
    rb"(\d+) +(\d+) X"  # This is the size of an icon, whose pixels follow.
)
_SLICE = re.compile(rb"\s*(\d+) X")


def read(path: Path, _: Reading) -> list[StoredArray]:
    with path.open("rb") as file:
        if not (header := _HEADER.match(file.read(1024))):
            raise Damaged(path, "its header is not that of an 8-bit SLC file")
    shape, spacing = tuple(map(int, header.group(3, 2, 1))), [*map(float, header.group(4, 5, 6))]
    if not np.isfinite(spacing).all():
        raise Damaged(path, "its spacing is not finite")
    parts = in_one_go(shape, lambda: _values(path, header))
    return [StoredArray("SLCImage", shape, "zyx", lambda: parts, spacing=spacing)]


def _values(path: Path, header: re.Match[bytes]) -> Array:
    """Read and decode the whole volume, and return it as uint8, indexed [z, y, x]."""
    data = path.read_bytes()
    width, height, depth, is_coded, icon_width, icon_height = map(
        int, header.group(1, 2, 3, 7, 8, 9)
    )
    require_memory(2 * width * height * depth, f"the values of {path}")
    values = np.zeros((depth, height * width), np.uint8)
    at = header.end() + 3 * icon_width * icon_height
    for z, plane in enumerate(values):
        size = len(plane)
        if is_coded:
            if not (found := _SLICE.match(data, at)):
                raise Damaged(path, f"slice {z} is missing")
            at, size = found.end(), int(found[1])
        stored, at = data[at : at + size], at + size
        decoded = _decode(stored) if is_coded else stored
        if len(stored) < size or not 0 <= len(plane) - len(decoded) <= 1:
            raise Damaged(path, f"slice {z} has the wrong length")
        plane[: len(decoded)] = np.frombuffer(decoded, np.uint8)
    return values.reshape(depth, height, width)


def _decode(runs: bytes) -> bytes:
    """Decode one run-length coded slice.

    A run starts with a byte whose low seven bits are a count. If its top bit is set, that many
    values follow. Otherwise one value follows, to be repeated. A count of zero ends the slice.
    """
    at, parts = 0, []
    while at < len(runs) and (count := runs[at] & 0x7F):
        stored, repeats = (count, 1) if runs[at] & 0x80 else (1, count)
        parts.append(runs[at + 1 : at + 1 + stored] * repeats)
        at += 1 + stored
    return b"".join(parts)
