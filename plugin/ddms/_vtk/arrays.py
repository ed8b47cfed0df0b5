"""Finding a data set's arrays, and seeing them as NumPy arrays without a copy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from vtkmodules.util import numpy_support
from vtkmodules.vtkCommonCore import VTK_BIT, vtkPoints, vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import (
    VTK_EMPTY_CELL,
    VTK_LINE,
    VTK_QUAD,
    VTK_TRIANGLE,
    VTK_VERTEX,
    vtkCellArray,
    vtkUnstructuredGrid,
)

from ddms._options import Selection
from ddms_kernels.arrays import Array

GHOSTS = "vtkGhostType"
VALID_POINTS = "vtkValidPointMask"
# For our own cells, by their number of points.
TYPE_OF_SIZE = np.array([VTK_EMPTY_CELL, VTK_VERTEX, VTK_LINE, VTK_TRIANGLE, VTK_QUAD], np.uint8)


def attributes(dataset: Any, association: str) -> Any:
    return dataset.GetPointData() if association == "points" else dataset.GetCellData()


def names(dataset: Any, association: str) -> list[str]:
    """Of the numeric arrays, less VTK's own book-keeping. An array without a name has ""."""
    data = attributes(dataset, association)
    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    found = (array.GetName() or "" for array in arrays)
    return [name for name in found if name not in (GHOSTS, VALID_POINTS)]


def choose(dataset: Any, selection: Selection) -> tuple[str, str]:
    """The association and name of the scalar field."""
    places = [selection.association] if selection.association else ["points", "cells"]
    choices = [(place, name) for place in places for name in names(dataset, place)]
    if isinstance(selection.array, int):
        having = (p for p in places if attributes(dataset, p).GetAttribute(selection.array))
        place = next(having, places[0])
        return place, name_of(dataset, place, selection.array)
    if selection.array is not None:
        for place in places:
            if attributes(dataset, place).GetArray(selection.array) is not None:
                return place, selection.array
        raise ValueError(f"no array is named {selection.array!r}; {listed(dataset)}")
    choices = [choice for choice in choices if not _is_numbering(dataset, *choice)]
    for place, name in choices:
        active = attributes(dataset, place).GetScalars()
        if len(choices) == 1 or (active is not None and (active.GetName() or "") == name):
            return place, name
    raise ValueError(f"{'choose an' if choices else 'there is no'} array; {listed(dataset)}")


def _is_numbering(dataset: Any, association: str, name: str) -> bool:
    """Whether the array only numbers the points, the cells or the blocks of an Exodus file."""
    ids = attributes(dataset, association).GetGlobalIds()
    is_of_exodus = dataset.GetFieldData().HasArray("ElementBlockIds")
    return (ids is not None and ids.GetName() == name) or (is_of_exodus and name == "ObjectId")


def name_of(dataset: Any, association: str, array: str | int) -> str:
    """Of an array that may be given as an attribute, such as SCALARS."""
    if isinstance(array, str):
        return array
    data = attributes(dataset, association)
    if (active := data.GetAttribute(array)) is None:
        kind = data.GetAttributeTypeAsString(array).lower()
        raise ValueError(f"the {association} have no active {kind}; {listed(dataset)}")
    return str(active.GetName() or "")


def width_of(dataset: Any, association: str, name: str) -> int:
    """The number of components."""
    array = attributes(dataset, association).GetArray(name)
    return 1 if array is None else int(array.GetNumberOfComponents())


def read(dataset: Any, association: str, name: str, shape: tuple[int, ...]) -> Array:
    """Indexed [z, y, x, component]."""
    data = attributes(dataset, association)
    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    array = next((array for array in arrays if (array.GetName() or "") == name), None)
    if array is None:
        raise ValueError(f"no {association[:-1]} array is named {name!r}; {listed(dataset)}")
    if array.GetNumberOfTuples() != np.prod(shape):
        raise ValueError(
            f"array {name!r} has {array.GetNumberOfTuples():,} values "
            f"for {np.prod(shape):,} {association}"
        )
    return to_numpy(array).reshape(*shape, array.GetNumberOfComponents())


def to_numpy(array: Any) -> Array:
    if array.GetDataType() == VTK_BIT:
        bits, array = array, vtkUnsignedCharArray()
        array.DeepCopy(bits)
    return np.asarray(numpy_support.vtk_to_numpy(array))


def to_indices(array: Any, what: str) -> Array:
    """A mesh's array of indices as int32 or int64, which VTK may hold in any type.

    Arrays of those two types are not copied. A uint64 beyond int64 becomes negative.
    """
    values = to_numpy(array)
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise ValueError(f"the mesh is damaged: its {what} are not a list of integers")
    is_ready = values.dtype.kind == "i" and values.itemsize >= 4
    return values if is_ready else values.astype(np.int32 if values.itemsize < 4 else np.int64)


def new_array(name: str, dtype: Any, length: int, components: int = 1) -> tuple[Any, Array]:
    """VTK owns the memory, so that it goes when the output does. NumPy sees it, to fill it."""
    array = numpy_support.create_vtk_array(numpy_support.get_vtk_array_type(np.dtype(dtype)))
    array.SetName(name)
    array.SetNumberOfComponents(components)
    shape = (length, components) if components > 1 else (length,)
    np.empty(shape, dtype)  # Without the memory, NumPy raises where VTK would end the process.
    array.SetNumberOfTuples(length)
    return array, to_numpy(array) if length else np.empty(shape, dtype)


def copy_of(name: str, values: Array) -> Any:
    """From [tuple] or [tuple, component]."""
    dtype = np.uint8 if values.dtype == np.bool_ else values.dtype
    array, view = new_array(name, dtype, len(values), (*values.shape, 1)[1])
    view[...] = values
    return array


def add_columns(data: Any, columns: Mapping[str, Array]) -> None:
    """To point, cell or row data."""
    for name, values in columns.items():
        data.AddArray(copy_of(name, values))


def columns_in(data: Any) -> dict[str, Array]:
    arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
    return {array.GetName(): to_numpy(array) for array in arrays if array is not None}


def new_grid(places: Array, types: Array, sizes: Array, points: Array) -> Any:
    """An unstructured grid. `points` lists those of each cell in turn."""
    grid, cells = vtkUnstructuredGrid(), vtkCellArray()
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(copy_of("Points", places))
    offsets = np.append(0, np.cumsum(sizes, dtype=np.int64))
    cells.SetData(copy_of("offsets", offsets), copy_of("connectivity", points.astype(np.int64)))
    grid.SetCells(copy_of("types", types.astype(np.uint8)), cells)
    return grid


def listed(dataset: Any) -> str:
    """The names of the numeric point and cell arrays, as the end of an error message."""
    lists = [
        f"{place[:-1]} arrays: {', '.join(map(repr, found))}"
        for place in ("points", "cells")
        if (found := names(dataset, place))
    ]
    return "; ".join(lists) or "the data set has no numeric point or cell arrays"
