"""A piece of the scalar field on one rank, which is read a box at a time and never written.

A point is *missing* if it is left out of the domain. A *cause* is a phrase that says why, such as
"the given fill value", for use in warnings. A cause's *marks* are a boolean array that is True at
the points that it makes missing.
"""

import functools
import numbers
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ddms._input.box import Box, triple
from ddms._input.lazy import LazyArray
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array, Triple

Sliceable = Array | LazyArray  # Either kind may yield masked arrays.
_Sliceable = TypeVar("_Sliceable", bound=Sliceable)
_OWN_MASK, _FILL = "the masked array's own mask", "the given fill value"


class Patch(NamedTuple):
    """A patch is a box of a piece that has been read into memory."""

    box: Box
    values: Array
    order: Array | None
    # This is True at the missing points, and may be None if there are none. A NaN in the array that
    # orders the points also makes a point missing, but need not be marked here.
    missing: Array | None
    points: Array | None = None  # These are the coordinates, as in `Piece.points`.
    measured: tuple[Array, ...] = ()  # These are as `Piece.read_measured` gives them, if asked for.

    def cropped(self, box: Box, copy: bool = False) -> "Patch":
        """Return the part of the patch within `box`, as views unless `copy` is set."""
        index = box.within(self.box)

        def part(array: Array | None) -> Any:
            return None if array is None else array[index].copy() if copy else array[index]

        arrays = map(part, (self.values, self.order, self.missing, self.points))
        return Patch(box, *arrays)._replace(measured=tuple(map(part, self.measured)))

    def moved(self, shift: Triple) -> "Patch":
        return Patch(self.box.moved(shift), *self[1:]) if any(shift) else self


@dataclass(frozen=True)
class Piece:
    """A piece is a box of the field's values, with the arrays that order, mask and locate them."""

    # The values are indexed [z, y, x]. An array [z, y, x, component] stands for its magnitude.
    values: Sliceable
    low: Triple = (0, 0, 0)  # This is the index of the piece's first point in the whole grid.
    # The core is the part that is not a ghost of another piece. None stands for the whole piece.
    core: Box | None = None
    order: Sliceable | None = None  # If given, this array orders the points instead of the values.
    # A point is missing where any of these arrays is zero. Each array's key is its cause.
    valid: Mapping[str, Sliceable] = field(default_factory=dict)
    fill_value: float | None = None
    points: Array | None = None  # [z, y, x] -> (x, y, z), if no formula gives the coordinates
    # [cause] -> the number of missing points that reading has met so far. NaN is not counted.
    left_out: Counter[str] = field(default_factory=Counter)
    # [name] -> an array [z, y, x, component] to take statistics of. See `_input.measured`.
    measured: Mapping[str, Sliceable] = field(default_factory=dict)

    @functools.cached_property
    def box(self) -> Box:
        return Box.at(self.low, self.values.shape[:3])

    @property
    def dtype(self) -> np.dtype[Any]:
        """Return the type of the reported values: float64 for a magnitude, in native byte order."""
        return np.dtype(np.float64) if self.values.ndim == 4 else native(self.values.dtype)

    @property
    def order_dtype(self) -> np.dtype[Any]:
        """Return the type of the array that orders the points: `order`, or else the values."""
        return self.dtype if self.order is None else native(self.order.dtype)

    @property
    def has_marks(self) -> bool:
        """Return whether a point can be missing other than by a NaN in the array that orders it."""
        separate_floats = self.order is not None and self.dtype.kind == "f"
        may_be_masked = self.is_lazy or any(map(np.ma.is_masked, (self.values, self.order)))
        return bool(self.valid) or self.fill_value is not None or separate_floats or may_be_masked

    @property
    def arrays(self) -> list[Any]:
        """Return the arrays that decide the diagram: the values, `order` or None, and `valid`'s."""
        return [self.values, self.order, *self.valid.values()]

    @property
    def is_lazy(self) -> bool:
        return any(isinstance(a, LazyArray) for a in self.arrays)

    @property
    def chunks(self) -> tuple[tuple[int, int], ...] | None:
        """Return (size, start) of the stored chunks along each axis, or None if nothing is lazy.

        These are the first lazy array's `LazyArray.chunks`, with the starts counted in the whole
        grid.
        """
        for array in self.arrays:
            if isinstance(array, LazyArray):
                per_axis = zip(array.chunks, self.low, strict=False)
                return tuple((size, (start + low) % size) for (size, start), low in per_axis)
        return None

    @property
    def slowest_first(self) -> Triple:
        """Return the axes by falling stride, which for a memory-mapped array is the file's order.

        A lazy array has no strides, and gets (0, 1, 2).
        """
        strides = getattr(self.values, "strides", (0, 0, 0))
        return triple(sorted(range(3), key=lambda axis: -abs(strides[axis])))

    def transposed(self, axes: Triple) -> "Piece":
        if axes == (0, 1, 2):
            return self
        turned = self._viewed(lambda array: array.transpose(*axes, *range(3, array.ndim)))
        core = self.core and self.core.transposed(axes)
        return replace(turned, low=self.box.transposed(axes).low, core=core)

    def mirrored(self, shape: Triple) -> "Piece":
        """Return a view of the piece after all axes of a grid of `shape` are reversed."""
        low, core = self.box.mirrored(shape).low, self.core and self.core.mirrored(shape)
        return replace(self._viewed(lambda array: array[::-1, ::-1, ::-1]), low=low, core=core)

    def cropped(self, box: Box) -> "Piece":
        """Return a view of the part of the piece within `box`, which must lie inside it."""
        return replace(self._viewed(lambda array: array[box.within(self.box)]), low=box.low)

    def _viewed(self, view: Callable[[Any], Any]) -> "Piece":
        """Return the piece with `view` applied to each array. The copy shares `left_out`."""
        return replace(
            self,
            values=view(self.values),
            order=None if self.order is None else view(self.order),
            valid={cause: view(array) for cause, array in self.valid.items()},
            points=None if self.points is None else view(self.points),
            measured={name: view(array) for name, array in self.measured.items()},
        )

    def read(self, box: Box, points: Any = ...) -> Patch:
        """Read a box of the piece, and count its missing points in `left_out`.

        Scalar values that are already in memory are not copied. `points` is a NumPy index within
        the box. If it is given, the patch's values, order and `missing` hold only the points
        selected.
        """
        index, masks, marks = box.within(self.box), list[Any](), dict[str, Array]()

        def part(array: Sliceable) -> Array:
            found = array[index]
            found = (found.read() if isinstance(found, LazyArray) else found)[points]
            if np.ma.is_masked(found):
                masks.append(np.ma.getmaskarray(found))
            return np.asarray(found)

        values, order = part(self.values), None if self.order is None else part(self.order)
        if masks and not self.left_out.keys() - {_OWN_MASK, _FILL, *self.valid}:
            self.left_out[_OWN_MASK] += int(masks[0].sum())  # No reader has named the cause.
        marks |= {cause: part(valid) == 0 for cause, valid in self.valid.items()}
        if self.fill_value is not None:
            marks[_FILL] = equals(values, self.fill_value)
        masks += _counted(marks, self.left_out)
        if self.values.ndim == 4:
            values = magnitude(values)
        if order is not None and values.dtype.kind == "f":
            masks.append(np.isnan(values))
        masks = [mask.any(axis=-1) if mask.ndim > values.ndim else mask for mask in masks]
        missing = functools.reduce(np.logical_or, masks) if masks else None
        return Patch(
            box, values, order, missing, None if self.points is None else self.points[index]
        )

    def read_measured(self, box: Box) -> tuple[Array, ...]:
        """Read a box of each measured array, as floats that are NaN at the masked entries.

        Floats that are already in memory are not copied, unless some are masked.
        """
        found = []
        for array in self.measured.values():
            part = array[box.within(self.box)]
            part = part.read() if isinstance(part, LazyArray) else part
            with np.errstate(over="ignore"):  # A long double may exceed the range of doubles.
                floats = part.astype(float_type(part.dtype), copy=False)
            found.append(np.asarray(np.ma.filled(floats, np.nan)))
        return tuple(found)

    def values_at(self, index: Any) -> Array:
        """Return the values at a NumPy index into the piece, whose array must be in memory."""
        return np.asarray(self.values[index])

    def points_at(self, index: Any) -> Array:
        """Return the coordinates at a NumPy index into the piece, with (x, y, z) as last axis."""
        assert self.points is not None
        points: Array = self.points[index]
        return points


def left_out_of(pieces: Sequence[Piece]) -> Counter[str]:
    """Return, for each cause, the number of missing points met while reading the pieces.

    Views of one piece share a counter, which is added only once.
    """
    counters = {id(piece.left_out): piece.left_out for piece in pieces}
    return sum(counters.values(), Counter[str]())


def magnitude(vectors: Array) -> Array:
    """Return the Euclidean norm along the last axis, as float64."""
    squares = np.zeros(vectors.shape[:-1])
    with np.errstate(over="ignore"):
        for component in np.moveaxis(vectors, -1, 0):
            squares += np.square(component, dtype=np.float64)
    return np.sqrt(squares)


def float_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return float32 if that holds all values of this type exactly, and otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type in this machine's byte order."""
    return dtype.newbyteorder("=")


def masked(values: Array, marks: Mapping[str, Array], left_out: Counter[str]) -> Array:
    """Return the values, masked wherever a cause marks a point, and count those in `left_out`.

    If no point is marked, the values come back as they are.
    """
    if not (masks := _counted(marks, left_out)):
        return values
    return np.ma.array(values, mask=functools.reduce(np.logical_or, masks))


def _counted(marks: Mapping[str, Array], left_out: Counter[str]) -> list[Array]:
    """Add each cause's number of marked points to `left_out`, and return the marks with any."""
    counts = {cause: count for cause, mark in marks.items() if (count := np.count_nonzero(mark))}
    left_out.update(counts)
    return [marks[cause] for cause in counts]


def equals(values: Array, number: float) -> Array:
    """Return a boolean array of where the values equal `number`, compared in the array's own type.

    A float32 file's 1e35 thus equals the double 1e35. A number beyond the type's range equals
    nothing.
    """
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            rounded = values.dtype.type(number)
        return (values == rounded) & (np.isinf(rounded) == np.isinf(float(number)))
    limits = np.iinfo(np.uint8 if values.dtype.kind == "b" else values.dtype)
    if not limits.min <= number <= limits.max or number != int(number):
        return np.zeros(values.shape, np.bool_)
    return values == limits.dtype.type(int(number))


def require_numbers(array: _Sliceable, name: str) -> _Sliceable:
    """Return the array, or raise TypeError unless it holds integers, floats or booleans."""
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, floats or booleans, not {array.dtype}")
    return array


def choose_component(array: Sliceable, component: int | str | None, name: str) -> Sliceable:
    """Return one component of an array whose last axis holds the components.

    For "magnitude", the whole array is returned, since `Piece` computes the magnitude as it reads.
    """
    if component == "magnitude":
        return array
    return array[..., check_component(array.shape[-1], component, name)]


def check_component(count: int, component: int | str | None, name: str) -> int:
    """Return the number of the component among `count`, or raise ValueError if it is invalid.

    None is valid only if there is a single component. `name` names the array in the message.
    """
    if component is None and count == 1:
        return 0
    if isinstance(component, numbers.Integral) and 0 <= component < count:
        return int(component)
    asked = "" if component is None else f", not {component!r}"
    raise ValueError(
        f"{name} has {count} component{'s' * (count != 1)}: "
        f"choose one from 0 to {count - 1}, or the magnitude{asked}"
    )


def common_type(team: Team, mine: list[np.dtype[Any]]) -> np.dtype[Any]:
    """Collective. Return the type that the pieces of all ranks share, or raise ValueError.

    `mine` lists the types of this rank's pieces. A rank without pieces learns the type this way.
    """
    return only_type([dtype for theirs in team.allgather(mine) for dtype in theirs])


def only_type(dtypes: list[np.dtype[Any]]) -> np.dtype[Any]:
    """Return the type that all entries have, or raise ValueError if they differ."""
    if len(set(dtypes)) > 1:
        names = sorted(set(map(str, dtypes)))
        raise ValueError(f"the ranks' arrays differ in type: {', '.join(names)}")
    return dtypes[0]
