"""From the arrays that a user gives to a field."""

from typing import Any

from ddms._grid.field import Field, Sliceable, choose_component, require_numbers
from ddms._grid.lazy import as_array
from ddms._options import is_real


def field_of(
    values: Any, mask: Any, fill_value: Any, order: Any, component: int | str | None
) -> tuple[Field, int]:
    """The field, and the number of axes that the user gave it."""
    data = require_numbers(as_array(values), "values")
    grid = data.shape if component is None else data.shape[:-1]
    if not 1 <= len(grid) <= 3:
        hint = "; if the last holds components, choose one with `component`" * (data.ndim == 4)
        raise ValueError(f"values must have 1 to 3 axes, not {len(grid)}{hint}")
    if fill_value is not None and not is_real(fill_value):
        raise TypeError(f"fill_value must be a number, not {fill_value!r}")
    if component is not None:
        data = choose_component(data, component, "values")

    def in_3d(array: Sliceable) -> Sliceable:
        return array[(None,) * (3 - len(grid))]

    def companion(given: Any, name: str) -> Sliceable:
        array = require_numbers(as_array(given), name)
        if array.shape != grid:
            raise ValueError(f"{name} has shape {array.shape}, but the grid has shape {grid}")
        return in_3d(array)

    valid = () if mask is None else (companion(mask, "mask"),)
    order = None if order is None else companion(order, "order")
    return Field(in_3d(data), order=order, valid=valid, fill_value=fill_value), len(grid)
