"""Making, running and reading VTK data sets."""

import numpy as np
from vtkmodules import vtkIOXML
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_STRING, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkImageData

from ddms_filter import DDMSPersistenceDiagram


def add_array(data, name, values, components=1):
    array = numpy_to_vtk(np.ascontiguousarray(values).reshape(-1, components), deep=True)
    array.SetName(name)
    data.AddArray(array)


def extent_of(shape, low=(0, 0, 0)):
    """From (z, y, x) to VTK's x-first list of first and last indices."""
    return [int(i) for a, n in zip(low[::-1], shape[::-1], strict=True) for i in (a, a + n - 1)]


def image(values, low=(0, 0, 0), kind=vtkImageData, **more_arrays):
    """With the point array `f`, which may have a fourth axis of components."""
    grid = kind()
    grid.SetExtent(extent_of(values.shape[:3], low))
    add_array(grid.GetPointData(), "f", values, int(np.prod(values.shape[3:])))
    for name, array in more_arrays.items():
        add_array(grid.GetPointData(), name, array)
    return grid


def with_scalars(values):
    """An image as the writers of picture formats want it."""
    grid = image(values)
    grid.GetPointData().SetActiveScalars("f")
    return grid


def placed(values, kind, box=None):
    """A rectilinear or structured grid, or a box of it, and the (x, y, z) of all its points."""
    z, y, x = axes = [np.arange(n) ** 1.5 - 7 * axis for axis, n in enumerate(values.shape)]
    points = np.stack(np.broadcast_arrays(x, y[:, None], z[:, None, None]), axis=-1)
    low, high = box or ((0, 0, 0), values.shape)
    index = tuple(map(slice, low, high))
    grid = image(values[index], low, kind)
    if grid.IsA("vtkStructuredGrid"):
        points = points + np.sin(points[..., ::-1])
        grid.SetPoints(vtkPoints())
        grid.GetPoints().SetData(numpy_to_vtk(points[index].reshape(-1, 3), deep=True))
    else:
        for name, axis, span in zip("ZYX", axes, index, strict=True):
            getattr(grid, f"Set{name}Coordinates")(numpy_to_vtk(axis[span], deep=True))
    return grid, points


def read(path):
    reader = vtkIOXML.vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def write(dataset, path, writer=None):
    if writer is None:
        writer = vtkIOXML.vtkXMLDataSetWriter()
        writer.SetDataModeToBinary()  # Which every ParaView reads.
    else:
        writer = writer()
    writer.SetFileName(str(path))
    writer.SetInputDataObject(dataset)
    writer.Write()
    return path


def values_of(dataset, name="f"):
    shape = np.diff(np.reshape(dataset.GetExtent(), (3, 2)))[::-1, 0] + 1
    return vtk_to_numpy(dataset.GetPointData().GetArray(name)).reshape(shape)


class FilterFailed(Exception):
    pass


def new_filter(source, kind=DDMSPersistenceDiagram, **properties):
    """`source` is a data set or an algorithm. The filter's errors go to its `errors`."""
    diagram, errors = kind(), []
    diagram.errors = errors
    diagram.AddObserver("ErrorEvent", calldata_type(VTK_STRING)(lambda _, __, e: errors.append(e)))
    diagram.GetExecutive().AddObserver("ErrorEvent", lambda *_: None)
    if source.IsA("vtkAlgorithm"):
        diagram.SetInputConnection(source.GetOutputPort())
    else:
        diagram.SetInputDataObject(source)
    for name, value in properties.items():
        getattr(diagram, f"Set{name}")(value)
    return diagram


def update(diagram):
    diagram.Update()
    if diagram.errors:
        raise FilterFailed(diagram.errors.pop())
    return arrays_of(diagram.GetOutputDataObject(0))


def run_filter(source, **properties):
    return update(new_filter(source, **properties))


def columns_of(data):
    arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array).copy() for array in arrays}


def arrays_of(grid):
    """Everything in a diagram's grid, by name."""
    ends = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 2).copy()
    types = np.array([grid.GetCellType(i) for i in range(min(grid.GetNumberOfCells(), 1000))])
    geometry = {
        "Points": vtk_to_numpy(grid.GetPoints().GetData()).copy(),
        "ends": ends,
        "types": types,
    }
    return columns_of(grid.GetPointData()) | columns_of(grid.GetCellData()) | geometry


def rows_of(arrays):
    """As `oracle.expected` gives them."""
    is_pair = arrays["PairType"] >= 0
    vertices = arrays["ttkVertexScalarField"][arrays["ends"][is_pair]]
    columns = arrays["PairType"][is_pair], *vertices.T, arrays["IsFinite"][is_pair] == 1
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def cells_of(grid):
    """The ids in the field of each cell's points."""
    ids, cells = columns_of(grid.GetPointData())["ttkVertexScalarField"], grid.GetCells()
    points = ids[vtk_to_numpy(cells.GetConnectivityArray())]
    return [cell.tolist() for cell in np.split(points, vtk_to_numpy(cells.GetOffsetsArray())[1:-1])]


def cycles_of(grid):
    """By their birth and death: the cell arrays' values, and the cells."""
    found, columns = {}, columns_of(grid.GetCellData())
    for number, cell in enumerate(cells_of(grid) if grid.GetNumberOfCells() else []):
        facts = {name: column[number] for name, column in columns.items()}
        found.setdefault((facts["BirthId"], facts["DeathId"]), facts | {"cells": []})["cells"] += [
            cell
        ]
    return found
