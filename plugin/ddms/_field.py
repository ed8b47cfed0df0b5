"""One rank's piece of the scalar field, read a part at a time and never written."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddms._box import Box
from ddms_kernels.arrays import Array
from ddms_kernels.block import Triple


@dataclass(frozen=True)
class Field:
    values: Array  # [z, y, x]; or [z, y, x, component], which stands for the magnitude
    low: Triple = (0, 0, 0)  # Where the piece starts in the whole grid.
    core: Box | None = None  # The part that is no ghost of another piece, if not all of it.
    order: Array | None = None  # Orders the points in place of the values.
    valid: tuple[Array, ...] = ()  # A point is missing where any of these is zero.
    fill_value: float | None = None
    points: Array | None = None  # [z, y, x, 3]: places in space, where no formula gives them

    @property
    def box(self) -> Box:
        return Box.at(self.low, self.values.shape[:3])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the reported values."""
        return np.dtype(np.float64) if self.values.ndim == 4 else native(self.values.dtype)

    @property
    def order_dtype(self) -> np.dtype[Any]:
        return self.dtype if self.order is None else native(self.order.dtype)

    @property
    def has_marks(self) -> bool:
        """Whether anything but a NaN in the order can make a point missing."""
        separate_floats = self.order is not None and self.dtype.kind == "f"
        return bool(self.valid) or self.fill_value is not None or separate_floats

    def transposed(self, axes: Triple) -> "Field":
        turned = self._viewed(lambda array: array.transpose(*axes, *range(3, array.ndim)))
        core = self.core and self.core.transposed(axes)
        return replace(turned, low=self.box.transposed(axes).low, core=core)

    def cropped(self, box: Box) -> "Field":
        return replace(self._viewed(lambda array: array[box.within(self.box)]), low=box.low)

    def _viewed(self, view: Callable[[Array], Array]) -> "Field":
        return replace(
            self,
            values=view(self.values),
            order=None if self.order is None else view(self.order),
            valid=tuple(map(view, self.valid)),
            points=None if self.points is None else view(self.points),
        )

    def values_at(self, index: Any) -> Array:
        values: Array = self.values[index]
        if self.values.ndim == 3:
            return values.astype(self.dtype, copy=False)
        squares = np.zeros(values.shape[:-1])
        with np.errstate(over="ignore"):
            for component in np.moveaxis(values, -1, 0):
                squares += np.square(component, dtype=np.float64)
        return np.sqrt(squares)

    def order_at(self, index: Any) -> Array:
        if self.order is None:
            return self.values_at(index)
        order: Array = self.order[index]
        return order.astype(self.order_dtype, copy=False)

    def points_at(self, index: Any) -> Array:
        assert self.points is not None
        points: Array = self.points[index]
        return points

    def marked_at(self, index: Any) -> Array:
        """Which points a mask, the fill value or a NaN among the values leaves out."""
        values = self.values[index]
        marked = values != values
        if self.fill_value is not None:
            marked |= _equals(values, self.fill_value)
        if self.values.ndim == 4:
            marked = marked.any(axis=-1)
        for valid in self.valid:
            marked |= valid[index] == 0
        return np.asarray(marked)


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype.newbyteorder("=")


def _equals(values: Array, number: float) -> Any:
    """Compare in the array's own type, in which a float32 file's 1e35 equals the double 1e35."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            rounded = values.dtype.type(number)
        return values == rounded if np.isinf(rounded) == np.isinf(float(number)) else False
    limits = np.iinfo(np.uint8 if values.dtype.kind == "b" else values.dtype)
    if not limits.min <= number <= limits.max or number != int(number):
        return False
    return values == limits.dtype.type(int(number))


def require_numbers(array: Array, name: str) -> Array:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, floats or booleans, not {array.dtype}")
    return array


def choose_component(array: Array, component: int | str | None, name: str) -> Array:
    """From an array whose last axis holds components. For the magnitude, that axis stays."""
    count = array.shape[-1]
    if component == "magnitude":
        return array
    if component is None and count == 1:
        component = 0
    if isinstance(component, numbers.Integral) and 0 <= component < count:
        return array[..., int(component)]
    asked = "" if component is None else f", not {component!r}"
    raise ValueError(
        f"{name} has {count} component{'s' * (count != 1)}: "
        f"choose one from 0 to {count - 1}, or the magnitude{asked}"
    )
