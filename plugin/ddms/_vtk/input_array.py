"""VTK's many ways to say which array to process, as one."""

from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes

_ATTRIBUTES = {
    vtkDataSetAttributes.GetLongAttributeTypeAsString(number): number
    for number in range(vtkDataSetAttributes.NUM_ATTRIBUTES)
}


def array_to_process(*arguments: Any) -> tuple[int, str | None, str | int | None, int | None]:
    """The index, "points" or "cells", the array's name or attribute, and its component."""
    if isinstance(arguments[0], str):
        name, association, *more = arguments
        arguments = 0, 0, 0, association, name, *more
    elif len(arguments) == 2:
        index, info = arguments
        is_named = info.Has(vtkDataObject.FIELD_NAME())
        key = vtkDataObject.FIELD_NAME() if is_named else vtkDataObject.FIELD_ATTRIBUTE_TYPE()
        arguments = index, 0, 0, info.Get(vtkDataObject.FIELD_ASSOCIATION()), info.Get(key)
    index, _port, _connection, association, array, *more = arguments
    if isinstance(association, str):
        association = vtkDataObject.GetAssociationTypeFromString(association)
        array = _ATTRIBUTES.get(array, array)
    array = array if array is None or isinstance(array, str) else int(array)
    return index, {0: "points", 1: "cells"}.get(int(association)), array, next(iter(more), None)
