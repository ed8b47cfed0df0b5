"""Writing a diagram's grid as VTK's XML, with the data inline: see ddms._vtk.expat for why.

In that mode VTK's own writer crashes on a full disk. It also takes one thread, and no Ctrl-C. Its
parallel writer needs an MPI controller, which PyPI's VTK lacks.
"""

import base64
import re
import sys
import zlib
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_LINE, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import to_numpy
from ddms_kernels.arrays import Array

_BLOCK_BYTES = 2**18


def write_grid(runtime: Runtime, grid: Any, comment: str, path: Path) -> None:
    lines = grid.GetCells()
    cells = {
        "connectivity": to_numpy(lines.GetConnectivityArray()),
        "offsets": to_numpy(lines.GetOffsetsArray())[1:],
        "types": np.full(grid.GetNumberOfCells(), VTK_LINE, np.uint8),
    }
    with path.open("wb") as file:
        file.write(
            f'<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" '
            f'byte_order="{sys.byteorder.title()}Endian" compressor="vtkZLibDataCompressor">\n'
            f"<!-- {comment} -->\n<UnstructuredGrid>\n{_field_data(grid)}"
            f'<Piece NumberOfPoints="{grid.GetNumberOfPoints()}" '
            f'NumberOfCells="{grid.GetNumberOfCells()}">\n'.encode()
        )
        for tag, arrays in (_groups(grid) | {"Cells": cells}).items():
            file.write(
                b'<CellData Scalars="PairType">\n' if tag == "CellData" else f"<{tag}>\n".encode()
            )
            for name, array in arrays.items():
                _write_array(runtime, file, name, array)
            file.write(f"</{tag}>\n".encode())
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def write_index(grid: Any, pieces: list[Path], comment: str, path: Path) -> None:
    """The .pvtu file for pieces that have the arrays of this grid."""
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="1.0")
    root.append(ElementTree.Comment(f" {comment} "))
    body = ElementTree.SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    for tag, arrays in _groups(grid).items():
        group = ElementTree.SubElement(body, f"P{tag}")
        for name, array in arrays.items():
            ElementTree.SubElement(group, "PDataArray", _attributes(name, array))
    for piece in pieces:
        ElementTree.SubElement(body, "Piece", Source=piece.name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8")


def _groups(grid: Any) -> dict[str, dict[str, Array]]:
    def by_name(data: Any) -> dict[str, Array]:
        arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
        return {array.GetName(): to_numpy(array) for array in arrays}

    return {
        "PointData": by_name(grid.GetPointData()),
        "CellData": by_name(grid.GetCellData()),
        "Points": {"Points": to_numpy(grid.GetPoints().GetData())},
    }


def _attributes(name: str, array: Array) -> dict[str, str]:
    kind = array.dtype.name.capitalize().replace("Uint", "UInt")
    return {"type": kind, "Name": name, "NumberOfComponents": str((*array.shape, 1)[1])}


def _field_data(grid: Any) -> str:
    """The input's may hold any kind of array, so VTK writes it, for a grid that has no more."""
    bare, writer = vtkUnstructuredGrid(), vtkXMLUnstructuredGridWriter()
    bare.GetFieldData().PassData(grid.GetFieldData())
    writer.SetInputData(bare)
    writer.SetHeaderTypeToUInt64()
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    text = writer.GetOutputString()
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    return "".join(re.findall(r"<FieldData.*</FieldData>\n", text, re.DOTALL))


def _write_array(runtime: Runtime, file: BinaryIO, name: str, array: Array) -> None:
    """The sizes of its compressed blocks, and then those blocks, each of the two in Base64."""
    data = array.reshape(-1).view(np.uint8)
    starts = range(0, len(data), _BLOCK_BYTES)
    blocks = runtime.map(lambda at: zlib.compress(data[at : at + _BLOCK_BYTES].data, 1), starts)
    sizes = [len(blocks), _BLOCK_BYTES, len(data) % _BLOCK_BYTES, *map(len, blocks)]
    attributes = " ".join(f'{key}="{value}"' for key, value in _attributes(name, array).items())
    file.write(f'<DataArray {attributes} format="binary">\n'.encode())
    file.write(base64.b64encode(np.array(sizes, np.uint64).data))
    left = b""  # Base64 takes three bytes at a time.
    for block in blocks:
        runtime.pause()
        left += block
        whole = len(left) - len(left) % 3
        file.write(base64.b64encode(left[:whole]))
        left = left[whole:]
    file.write(base64.b64encode(left) + b"\n</DataArray>\n")
