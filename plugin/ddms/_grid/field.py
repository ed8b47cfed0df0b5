"""One rank's piece of the scalar field, read a part at a time and never written."""

import functools
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ddms._grid.box import Box, triple
from ddms._grid.lazy import LazyArray
from ddms_kernels.arrays import Array, Triple

Sliceable = Array | LazyArray  # Either may give masked arrays.
_Sliceable = TypeVar("_Sliceable", bound=Sliceable)


class Patch(NamedTuple):
    """A box of the field, in memory."""

    box: Box
    values: Array
    order: Array | None
    missing: Array | None  # Where a point is left out, other than for a NaN in the order.

    def cropped(self, box: Box, copy: bool = False) -> "Patch":
        index = box.within(self.box)
        arrays: list[Any] = [
            a if a is None else a[index].copy() if copy else a[index] for a in self[1:]
        ]
        return Patch(box, *arrays)

    def moved(self, shift: Triple) -> "Patch":
        return Patch(self.box.moved(shift), *self[1:]) if any(shift) else self


@dataclass(frozen=True)
class Field:
    values: Sliceable  # [z, y, x]; or [z, y, x, component], which stands for the magnitude
    low: Triple = (0, 0, 0)  # Where the piece starts in the whole grid.
    core: Box | None = None  # The part that is no ghost of another piece, if not all of it.
    order: Sliceable | None = None  # Orders the points in place of the values.
    valid: tuple[Sliceable, ...] = ()  # A point is missing where any of these is zero.
    fill_value: float | None = None
    points: Array | None = None  # [z, y, x, 3]: places in space, where no formula gives them

    @functools.cached_property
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
        may_be_masked = self.is_lazy or any(map(np.ma.is_masked, (self.values, self.order)))
        return bool(self.valid) or self.fill_value is not None or separate_floats or may_be_masked

    @property
    def is_lazy(self) -> bool:
        return any(isinstance(a, LazyArray) for a in (self.values, self.order, *self.valid))

    @property
    def chunks(self) -> tuple[tuple[int, int], ...] | None:
        """As `LazyArray.chunks`, but in the whole grid. None if nothing is lazy."""
        for array in (self.values, self.order, *self.valid):
            if isinstance(array, LazyArray):
                placed = zip(array.chunks, self.low, strict=False)
                return tuple((size, (start + low) % size) for (size, start), low in placed)
        return None

    @property
    def slowest_first(self) -> Triple:
        """The axes, in the order of the file that an array may be mapped from."""
        strides = getattr(self.values, "strides", (0, 0, 0))
        return triple(sorted(range(3), key=lambda axis: -abs(strides[axis])))

    def transposed(self, axes: Triple) -> "Field":
        if axes == (0, 1, 2):
            return self
        turned = self._viewed(lambda array: array.transpose(*axes, *range(3, array.ndim)))
        core = self.core and self.core.transposed(axes)
        return replace(turned, low=self.box.transposed(axes).low, core=core)

    def mirrored(self, low: Triple) -> "Field":
        return replace(self._viewed(lambda array: array[::-1, ::-1, ::-1]), low=low, core=None)

    def cropped(self, box: Box) -> "Field":
        return replace(self._viewed(lambda array: array[box.within(self.box)]), low=box.low)

    def _viewed(self, view: Callable[[Any], Any]) -> "Field":
        return replace(
            self,
            values=view(self.values),
            order=None if self.order is None else view(self.order),
            valid=tuple(map(view, self.valid)),
            points=None if self.points is None else view(self.points),
        )

    def read(self, box: Box, points: Any = ...) -> Patch:
        """From an array in memory, that costs no copy. `points` is an index within the box."""
        index, masks = box.within(self.box), list[Any]()

        def part(array: Sliceable) -> Array:
            found = array[index]
            found = (found.read() if isinstance(found, LazyArray) else found)[points]
            if np.ma.is_masked(found):
                masks.append(np.ma.getmaskarray(found))
            return np.asarray(found)

        values, order = part(self.values), None if self.order is None else part(self.order)
        masks += [part(valid) == 0 for valid in self.valid]
        if self.fill_value is not None:
            masks.append(_equals(values, self.fill_value))
        if self.values.ndim == 4:
            values = _magnitude(values)
        if order is not None and values.dtype.kind == "f":
            masks.append(np.isnan(values))
        masks = [mask.any(axis=-1) if mask.ndim > values.ndim else mask for mask in masks]
        return Patch(box, values, order, functools.reduce(np.logical_or, masks) if masks else None)

    def values_at(self, index: Any) -> Array:
        """At scattered points, of an array in memory."""
        return np.asarray(self.values[index])

    def points_at(self, index: Any) -> Array:
        assert self.points is not None
        points: Array = self.points[index]
        return points


def _magnitude(vectors: Array) -> Array:
    squares = np.zeros(vectors.shape[:-1])
    with np.errstate(over="ignore"):
        for component in np.moveaxis(vectors, -1, 0):
            squares += np.square(component, dtype=np.float64)
    return np.sqrt(squares)


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype.newbyteorder("=")


def _equals(values: Array, number: float) -> Array:
    """Compare in the array's own type, in which a float32 file's 1e35 equals the double 1e35."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            rounded = values.dtype.type(number)
        return (values == rounded) & (np.isinf(rounded) == np.isinf(float(number)))
    limits = np.iinfo(np.uint8 if values.dtype.kind == "b" else values.dtype)
    if not limits.min <= number <= limits.max or number != int(number):
        return np.zeros(values.shape, np.bool_)
    return values == limits.dtype.type(int(number))


def require_numbers(array: _Sliceable, name: str) -> _Sliceable:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, floats or booleans, not {array.dtype}")
    return array


def choose_component(array: Sliceable, component: int | str | None, name: str) -> Sliceable:
    """From an array whose last axis holds components. For the magnitude, that axis stays."""
    if component == "magnitude":
        return array
    return array[..., check_component(array.shape[-1], component, name)]


def check_component(count: int, component: int | str | None, name: str) -> int:
    if component is None and count == 1:
        return 0
    if isinstance(component, numbers.Integral) and 0 <= component < count:
        return int(component)
    asked = "" if component is None else f", not {component!r}"
    raise ValueError(
        f"{name} has {count} component{'s' * (count != 1)}: "
        f"choose one from 0 to {count - 1}, or the magnitude{asked}"
    )
