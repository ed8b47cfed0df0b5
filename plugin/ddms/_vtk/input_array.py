"""This module reduces the overloads of VTK's `SetInputArrayToProcess` to one form."""

from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes

# [name of an attribute, such as "vtkDataSetAttributes::SCALARS"] -> its number
_ATTRIBUTES = {
    vtkDataSetAttributes.GetLongAttributeTypeAsString(number): number
    for number in range(vtkDataSetAttributes.NUM_ATTRIBUTES)
}


def array_to_process(*arguments: Any) -> tuple[int, str | None, str | int | None, int | None]:
    """Return (index, association, array, component) from the arguments of any of the overloads.

    The index says which of the filter's input arrays is meant. The association is "points",
    "cells", or None for any other. The array is a name or the number of an attribute, and the
    component is None unless one was given.
    """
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
