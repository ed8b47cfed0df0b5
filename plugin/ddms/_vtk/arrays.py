"""This module finds a data set's arrays, views them in NumPy without a copy, and makes new ones.

An array's *association* is "points" or "cells", and says which of those it has an entry for.
"""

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
# [number of points] -> the VTK type of a cell in the outputs that ddms draws
TYPE_OF_SIZE = np.array([VTK_EMPTY_CELL, VTK_VERTEX, VTK_LINE, VTK_TRIANGLE, VTK_QUAD], np.uint8)


def attributes(dataset: Any, association: str) -> Any:
    """Return the data set's point data or its cell data, as the association says."""
    return dataset.GetPointData() if association == "points" else dataset.GetCellData()


def names(dataset: Any, association: str) -> list[str]:
    """Return the names of the numeric arrays, other than VTK's ghost flags and valid-point mask.

    An array without a name is listed as "".
    """
    data = attributes(dataset, association)
    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    found = (array.GetName() or "" for array in arrays)
    return [name for name in found if name not in (GHOSTS, VALID_POINTS)]


def choose(dataset: Any, selection: Selection) -> tuple[str, str]:
    """Return the association and the name of the scalar field, or raise ValueError.

    If the selection names no array, the field is the active scalars, or else the only array that is
    not a mere numbering. Point data is searched before cell data.
    """
    associations = [selection.association] if selection.association else ["points", "cells"]
    choices = [
        (association, name) for association in associations for name in names(dataset, association)
    ]
    if isinstance(selection.array, int):
        having = (a for a in associations if attributes(dataset, a).GetAttribute(selection.array))
        association = next(having, associations[0])
        return association, name_of(dataset, association, selection.array)
    if selection.array is not None:
        for association in associations:
            if attributes(dataset, association).GetArray(selection.array) is not None:
                return association, selection.array
        raise ValueError(f"no array is named {selection.array!r}; {listed(dataset)}")
    choices = [choice for choice in choices if not _is_numbering(dataset, *choice)]
    for association, name in choices:
        active = attributes(dataset, association).GetScalars()
        if len(choices) == 1 or (active is not None and (active.GetName() or "") == name):
            return association, name
    raise ValueError(f"{'choose an' if choices else 'there is no'} array; {listed(dataset)}")


def _is_numbering(dataset: Any, association: str, name: str) -> bool:
    """Return whether an array holds only global ids, or the block numbers of an Exodus file."""
    ids = attributes(dataset, association).GetGlobalIds()
    is_of_exodus = dataset.GetFieldData().HasArray("ElementBlockIds")
    return (ids is not None and ids.GetName() == name) or (is_of_exodus and name == "ObjectId")


def name_of(dataset: Any, association: str, array: str | int) -> str:
    """Return the name of an array that is given by name, or as an attribute such as SCALARS."""
    if isinstance(array, str):
        return array
    data = attributes(dataset, association)
    if (active := data.GetAttribute(array)) is None:
        kind = data.GetAttributeTypeAsString(array).lower()
        raise ValueError(f"the {association} have no active {kind}; {listed(dataset)}")
    return str(active.GetName() or "")


def width_of(dataset: Any, association: str, name: str) -> int:
    """Return the number of components of an array, or 1 if there is no such array."""
    array = attributes(dataset, association).GetArray(name)
    return 1 if array is None else int(array.GetNumberOfComponents())


def read(dataset: Any, association: str, name: str, shape: tuple[int, ...]) -> Array:
    """Return an array as [z, y, x, component], where `shape` gives the first three lengths.

    Raise ValueError if there is no such array, or if it has the wrong length.
    """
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
    """Return a NumPy view of a VTK array. An array of bits is copied to bytes first."""
    if array.GetDataType() == VTK_BIT:
        bits, array = array, vtkUnsignedCharArray()
        array.DeepCopy(bits)
    return np.asarray(numpy_support.vtk_to_numpy(array))


def to_indices(array: Any, what: str) -> Array:
    """Return a mesh's array of indices, which VTK may hold in any type, as int32 or int64.

    Arrays of those two types are not copied. A uint64 beyond int64 becomes negative. `what` names
    the array in the error that is raised if it is no list of integers.
    """
    values = to_numpy(array)
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise ValueError(f"the mesh is damaged: its {what} are not a list of integers")
    is_ready = values.dtype.kind == "i" and values.itemsize >= 4
    return values if is_ready else values.astype(np.int32 if values.itemsize < 4 else np.int64)


def new_array(name: str, dtype: Any, length: int, components: int = 1) -> tuple[Any, Array]:
    """Return an uninitialised VTK array, and a NumPy view through which to fill it.

    The view is indexed [tuple], or [tuple, component] for several components. VTK owns the memory,
    so that it is freed with the output that has the array.
    """
    array = numpy_support.create_vtk_array(numpy_support.get_vtk_array_type(np.dtype(dtype)))
    array.SetName(name)
    array.SetNumberOfComponents(components)
    shape = (length, components) if components > 1 else (length,)
    # If memory is short, this trial raises MemoryError, whereas VTK would end the process.
    np.empty(shape, dtype)
    array.SetNumberOfTuples(length)
    return array, to_numpy(array) if length else np.empty(shape, dtype)


def copy_of(name: str, values: Array) -> Any:
    """Return a VTK array with a copy of `values`, which is [tuple] or [tuple, component].

    Bools become uint8.
    """
    dtype = np.uint8 if values.dtype == np.bool_ else values.dtype
    array, view = new_array(name, dtype, len(values), (*values.shape, 1)[1])
    view[...] = values
    return array


def add_columns(data: Any, columns: Mapping[str, Array]) -> None:
    """Add a copy of each column, under its name, to VTK's point data, cell data or row data."""
    for name, values in columns.items():
        data.AddArray(copy_of(name, values))


def columns_in(data: Any) -> dict[str, Array]:
    """Return the numeric arrays of VTK's point data, cell data or row data, by their names."""
    arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
    return {array.GetName(): to_numpy(array) for array in arrays if array is not None}


def new_grid(places: Array, types: Array, sizes: Array, points: Array) -> Any:
    """Return a vtkUnstructuredGrid whose points have the coordinates `places`.

    `types` and `sizes` give each cell's VTK type and number of points. `points` lists the point
    indices of one cell after another.
    """
    grid, cells = vtkUnstructuredGrid(), vtkCellArray()
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(copy_of("Points", places))
    offsets = np.append(0, np.cumsum(sizes, dtype=np.int64))
    cells.SetData(copy_of("offsets", offsets), copy_of("connectivity", points.astype(np.int64)))
    grid.SetCells(copy_of("types", types.astype(np.uint8)), cells)
    return grid


def listed(dataset: Any) -> str:
    """Return a text that lists the numeric point and cell arrays, to end an error message."""
    lists = [
        f"{association[:-1]} arrays: {', '.join(map(repr, found))}"
        for association in ("points", "cells")
        if (found := names(dataset, association))
    ]
    return "; ".join(lists) or "the data set has no numeric point or cell arrays"
