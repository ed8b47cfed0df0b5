"""This module turns any mesh into the XML of a .vtu or .vtp that every supported ParaView opens.

VTK's writer knows every kind of array, so it writes the text. It writes into memory, because it
crashes on a full disk. That text needs two corrections. The writer does not escape names, and from
VTK 9.4 on it lists the faces of polyhedra in a layout that older readers skip.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from vtkmodules import vtkIOXML
from vtkmodules.vtkCommonDataModel import VTK_POLYHEDRON

from ddms._files import vtk_xml
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import to_numpy
from ddms._vtk.cells import cell_types, faces_of
from ddms_kernels.arrays import Array, runs

_NEW_FACES = ("face_connectivity", "face_offsets", "polyhedron_to_faces", "polyhedron_offsets")
_FACES = ("faces", "faceoffsets", *_NEW_FACES)
_LAST_OLD_VERSION = "2.2"  # In a file of a later version, readers look only for the new arrays.
_OF_THE_VALUES = ("format", "RangeMin", "RangeMax")  # An index omits these attributes.


class Group(NamedTuple):
    """A group describes a piece's PointData, CellData or Points, without the values."""

    tag: str
    roles: dict[str, str]  # [role, such as "Normals"] -> the name of the array that has it
    arrays: list[dict[str, str]]  # [array] -> the attributes of its XML element


def document_of(runtime: Runtime, mesh: Any, lists_faces: bool = False) -> Element:
    """Return the VTKFile element of a vtkUnstructuredGrid or a vtkPolyData.

    `lists_faces` asks for the arrays of faces even if this mesh has no polyhedra. VTK's parallel
    readers give faces to the wrong cells unless all of a file's pieces have those arrays, or none.
    """
    kind = "PolyData" if mesh.IsA("vtkPolyData") else "UnstructuredGrid"
    writer, names = getattr(vtkIOXML, f"vtkXML{kind}Writer")(), dict[str, str]()
    writer.SetInputData(_with_placeholders(mesh, names))
    writer.SetHeaderTypeToUInt64()
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise OSError("VTK's writer gave up")
    root = vtk_xml.parsed(vtk_xml.printable(writer.GetOutputString()))
    for element in root.iter():
        element.attrib = {key: names.get(text, text) for key, text in element.items()}
    if lists_faces or has_polyhedra(mesh):
        for cells in root.iter("Cells"):
            cells[:] = [array for array in cells if array.get("Name") not in _FACES]
            cells.extend(vtk_xml.data_array(runtime, *each) for each in _old_faces(mesh).items())
        root.set("version", min(root.attrib["version"], _LAST_OLD_VERSION, key=float))
    return root


def has_polyhedra(mesh: Any) -> bool:
    return len(_polyhedra_in(mesh)) > 0


def _polyhedra_in(mesh: Any) -> Array:
    """Return the indices of the cells that are polyhedra."""
    if not mesh.IsA("vtkUnstructuredGrid") or not mesh.GetNumberOfCells():
        return np.empty(0, np.int64)
    return np.flatnonzero(to_numpy(cell_types(mesh)) == VTK_POLYHEDRON)


def groups_in(document: Element) -> list[Group]:
    """Return the groups of a piece's document, which the index of a parallel file must list."""
    return [
        Group(
            group.tag,
            dict(group.attrib),
            [{k: text for k, text in array.items() if k not in _OF_THE_VALUES} for array in group],
        )
        for group in document.iterfind("*/Piece/*")
        if group.tag in ("PointData", "CellData", "Points")
    ]


def index_of(kind: str, groups: list[Group], sources: Iterable[str]) -> Element:
    """Return the VTKFile element of a .pvtu or a .pvtp whose pieces all have these groups.

    `kind` is "UnstructuredGrid" or "PolyData", and `sources` are the names of the pieces' files.
    """
    root = Element("VTKFile", type=f"P{kind}", version="1.0")
    body = ElementTree.SubElement(root, f"P{kind}", GhostLevel="0")
    for tag, roles, arrays in groups:
        ElementTree.SubElement(body, f"P{tag}", roles).extend(
            Element("PDataArray", attributes) for attributes in arrays
        )
    body.extend(Element("Piece", Source=source) for source in sources)
    ElementTree.indent(root)
    return root


def write(document: Element, path: Path) -> None:
    with path.open("wb") as file:
        ElementTree.ElementTree(document).write(file, "utf-8")
        file.write(b"\n")


def _with_placeholders(mesh: Any, names: dict[str, str]) -> Any:
    """Return a copy of the mesh in which arrays and components have placeholders for names.

    `names` is filled with the true name of each placeholder. The copy shares the values of numeric
    arrays with the mesh.
    """

    def placeholder(name: str | bytes) -> str:
        names[key := f"#{len(names)}"] = vtk_xml.printable(name)
        return key

    def renamed(given: Any) -> Any:
        array = given.NewInstance()
        (array.ShallowCopy if given.IsA("vtkDataArray") else array.DeepCopy)(given)
        if given.HasInformation():
            array.CopyInformation(given.GetInformation(), 1)
        array.SetName(placeholder(given.GetName()) if given.GetName() else None)
        for component in range(given.GetNumberOfComponents()):
            if name := given.GetComponentName(component):
                array.SetComponentName(component, placeholder(name))
        return array

    copy = mesh.NewInstance()
    copy.CopyStructure(mesh)
    if (points := mesh.GetPoints()) is not None:
        copy.SetPoints(points.NewInstance())
        copy.GetPoints().SetData(renamed(points.GetData()))
    for kind in mesh.POINT, mesh.CELL, mesh.FIELD:
        data, new = (each.GetAttributesAsFieldData(kind) for each in (mesh, copy))
        for number in range(data.GetNumberOfArrays()):
            new.AddArray(renamed(data.GetAbstractArray(number)))
        for role in range(0 if kind == mesh.FIELD else data.NUM_ATTRIBUTES):
            for number in range(data.GetNumberOfArrays()):
                if data.GetAbstractAttribute(role) is data.GetAbstractArray(number):
                    new.SetActiveAttribute(number, role)
    return copy


def _old_faces(mesh: Any) -> dict[str, Array]:
    """Return, by name, the arrays `faces` and `faceoffsets`, which all of VTK's readers know.

    `faces` lists for each polyhedron its number of faces, and then for each face its number of
    points and those points. `faceoffsets` has, for each cell, the index in `faces` at which it
    ends, or -1 if the cell is no polyhedron.
    """
    rows, ends = _polyhedra_in(mesh), np.full(mesh.GetNumberOfCells(), -1, np.int64)
    if not len(rows):  # Readers skip empty arrays, so the first cell is listed with zero faces.
        ends[0] = 1
        return {"faces": np.zeros(1, np.int64), "faceoffsets": ends}
    points, firsts, sizes, counts = faces_of(mesh, rows)
    face_ends = np.append(0, (sizes + 1).cumsum())
    faces = np.insert(points[runs(firsts, sizes)].astype(np.int64), sizes.cumsum() - sizes, sizes)
    faces = np.insert(faces, face_ends[counts.cumsum() - counts], counts)
    ends[rows] = face_ends[counts.cumsum()] + np.arange(1, len(rows) + 1, dtype=np.int64)
    return {"faces": faces, "faceoffsets": ends}
