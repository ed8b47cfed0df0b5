"""Fields that VTK reads. A rank reads only its piece where the reader can; else rank 0 reads."""

import functools
import importlib
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import VTK_CHAR, vtkDataArray
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkImageData
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import Damaged
from ddms._files import integrity
from ddms._files.guard import complaints_raise
from ddms._grid.source import Source
from ddms._options import Selection
from ddms._parallel.memory import require_memory
from ddms._parallel.team import Team
from ddms._vtk.pieces import box_of_extent, source_of

# Extension: VTK's module, its reader, and whether that reads a part of a file correctly.
READERS = {
    ".vti": ("vtkIOXML", "vtkXMLImageDataReader", True),
    ".vtr": ("vtkIOXML", "vtkXMLRectilinearGridReader", True),
    ".vts": ("vtkIOXML", "vtkXMLStructuredGridReader", True),
    ".pvti": ("vtkIOXML", "vtkXMLPImageDataReader", True),
    ".pvtr": ("vtkIOXML", "vtkXMLPRectilinearGridReader", True),
    ".pvts": ("vtkIOXML", "vtkXMLPStructuredGridReader", True),
    ".vtk": ("vtkIOLegacy", "vtkDataSetReader", False),
    ".vtkhdf": ("vtkIOHDF", "vtkHDFReader", True),
    ".hdf": ("vtkIOHDF", "vtkHDFReader", True),
    ".nii": ("vtkIOImage", "vtkNIFTIImageReader", False),
    ".nii.gz": ("vtkIOImage", "vtkNIFTIImageReader", False),
    ".mha": ("vtkIOImage", "vtkMetaImageReader", False),
    ".mhd": ("vtkIOImage", "vtkMetaImageReader", False),
    ".tif": ("vtkIOImage", "vtkTIFFReader", False),
    ".tiff": ("vtkIOImage", "vtkTIFFReader", False),
    ".png": ("vtkIOImage", "vtkPNGReader", False),
}

# Otherwise a legacy file would show only its first arrays, and a NIfTI series its first volume.
_HIDE_NOTHING = (
    *(
        f"ReadAll{kind}On"
        for kind in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "Fields")
    ),
    "TimeAsVectorOn",
)


def read_with_vtk(team: Team, path: Path, extension: str, selection: Selection) -> Source:
    module, name, reads_pieces = READERS[extension]
    dataset, whole_extent = vtkImageData(), None
    if team.rank == 0:
        integrity.check(path, extension)
    team.agree()
    if reads_pieces or team.rank == 0:
        reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
        reader.SetFileName(str(path))
        for switch in filter(functools.partial(hasattr, reader), _HIDE_NOTHING):
            getattr(reader, switch)()
        piece, pieces = (team.rank, team.size) if reads_pieces else (0, 1)
        dataset, whole_extent = _read_piece(reader, path, piece, pieces)
    return source_of(team, dataset, whole_extent, selection)


def _read_piece(reader: Any, path: Path, piece: int, pieces: int) -> tuple[Any, Any]:
    with complaints_raise(path):
        reader.UpdateInformation()
    info = reader.GetOutputInformation(0)
    whole_extent = info.Get(Pipeline.WHOLE_EXTENT())
    points = box_of_extent(whole_extent).volume // pieces
    require_memory(points * max(_point_bytes(info), 1), f"the values of {path}")
    with complaints_raise(path):
        reader.UpdatePiece(piece, pieces, 0)
    if reader.GetErrorCode() or reader.GetOutputDataObject(0) is None:
        raise Damaged(path, "VTK's reader gave up")
    return reader.GetOutputDataObject(0), whole_extent


def _point_bytes(info: Any) -> int:
    """What the arrays that the header declares take for each point."""
    total = 0
    for key in vtkDataObject.POINT_DATA_VECTOR(), vtkDataObject.CELL_DATA_VECTOR():
        arrays = info.Get(key)
        for i in range(arrays.GetNumberOfInformationObjects() if arrays else 0):
            array = arrays.GetInformationObject(i)
            size = vtkDataArray.GetDataTypeSize(
                array.Get(vtkDataObject.FIELD_ARRAY_TYPE()) or VTK_CHAR
            )
            total += size * max(array.Get(vtkDataObject.FIELD_NUMBER_OF_COMPONENTS()), 1)
    return total
