"""SLC volumes.

VTK's reader trusts the run lengths. It writes past its buffer if they are too long, and returns
uninitialised memory if they are short. In some public files each slice is short by one value,
which is 0 here.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import Damaged
from ddms._parallel.memory import require_memory
from ddms._vtk.arrays import new_image

_HEADER = re.compile(
    rb"11111\s+(\d+) +(\d+) +(\d+) +8\s+"  # The size, and 8 bits a value.
    rb"(\S+) +(\S+) +(\S+)\s+"  # The spacing.
    rb"\d+ +\d+ +\d+ +([01])\s+"  # The last says whether the slices are run-length coded.
    rb"(\d+) +(\d+) X"  # The size of an icon, which follows.
)
_SLICE = re.compile(rb"\s*(\d+) X")


def read_slc(path: Path) -> Any:
    data = path.read_bytes()
    if not (header := _HEADER.match(data)):
        raise Damaged(path, "its header is not that of an 8-bit SLC file")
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
    image = new_image(values.reshape(depth, height, width), "SLCImage")
    image.SetSpacing(*map(float, header.group(4, 5, 6)))
    return image


def _decode(runs: bytes) -> bytes:
    """A run is a count and one value, or with its top bit set that many values. Zero ends them."""
    at, parts = 0, []
    while at < len(runs) and (count := runs[at] & 0x7F):
        stored, repeats = (count, 1) if runs[at] & 0x80 else (1, count)
        parts.append(runs[at + 1 : at + 1 + stored] * repeats)
        at += 1 + stored
    return b"".join(parts)


class SLCReader(VTKPythonAlgorithmBase):
    """For the examples, since ParaView has no reader for this format."""

    def __init__(self) -> None:
        super().__init__(nInputPorts=0, outputType="vtkImageData")
        self._path = ""

    def SetFileName(self, path: str) -> None:
        self._path = path
        self.Modified()

    def RequestInformation(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        with open(self._path, "rb") as file:
            header = _HEADER.match(file.read(1024))
        sides = map(int, header.group(1, 2, 3)) if header else (0, 0, 0)
        extent = [end for side in sides for end in (0, side - 1)]
        outputs.GetInformationObject(0).Set(Pipeline.WHOLE_EXTENT(), extent, 6)
        return 1

    def RequestData(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        self.GetOutputData(outputs, 0).ShallowCopy(read_slc(Path(self._path)))
        return 1
