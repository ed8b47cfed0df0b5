"""One rank's piece of the scalar field, read a part at a time and never written."""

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

Sliceable = Array | LazyArray  # Either may give masked arrays.
_Sliceable = TypeVar("_Sliceable", bound=Sliceable)
_OWN_MASK, _FILL = "the masked array's own mask", "the given fill value"


class Patch(NamedTuple):
    """A box of a piece, in memory."""

    box: Box
    values: Array
    order: Array | None
    missing: Array | None  # Where a point is left out, other than for a NaN in the order.
    points: Array | None = None  # As `Piece.points`.

    def cropped(self, box: Box, copy: bool = False) -> "Patch":
        index = box.within(self.box)
        arrays: list[Any] = [
            a if a is None else a[index].copy() if copy else a[index] for a in self[1:]
        ]
        return Patch(box, *arrays)

    def moved(self, shift: Triple) -> "Patch":
        return Patch(self.box.moved(shift), *self[1:]) if any(shift) else self


@dataclass(frozen=True)
class Piece:
    values: Sliceable  # [z, y, x]; or [z, y, x, component], which stands for the magnitude
    low: Triple = (0, 0, 0)  # Where the piece starts in the whole grid.
    core: Box | None = None  # The part that is no ghost of another piece, if not all of it.
    order: Sliceable | None = None  # Orders the points in place of the values.
    # A point is missing where any of these is zero. Their names are those that a warning gives.
    valid: Mapping[str, Sliceable] = field(default_factory=dict)
    fill_value: float | None = None
    points: Array | None = None  # [z, y, x, 3]: places in space, where no formula gives them
    # For each cause of missing points but NaN, how often reading has met it.
    left_out: Counter[str] = field(default_factory=Counter)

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
    def arrays(self) -> list[Any]:
        """All that decide its pairs. The order may be None."""
        return [self.values, self.order, *self.valid.values()]

    @property
    def is_lazy(self) -> bool:
        return any(isinstance(a, LazyArray) for a in self.arrays)

    @property
    def chunks(self) -> tuple[tuple[int, int], ...] | None:
        """As `LazyArray.chunks`, but in the whole grid. None if nothing is lazy."""
        for array in self.arrays:
            if isinstance(array, LazyArray):
                placed = zip(array.chunks, self.low, strict=False)
                return tuple((size, (start + low) % size) for (size, start), low in placed)
        return None

    @property
    def slowest_first(self) -> Triple:
        """The axes, in the order of the file that an array may be mapped from."""
        strides = getattr(self.values, "strides", (0, 0, 0))
        return triple(sorted(range(3), key=lambda axis: -abs(strides[axis])))

    def transposed(self, axes: Triple) -> "Piece":
        if axes == (0, 1, 2):
            return self
        turned = self._viewed(lambda array: array.transpose(*axes, *range(3, array.ndim)))
        core = self.core and self.core.transposed(axes)
        return replace(turned, low=self.box.transposed(axes).low, core=core)

    def mirrored(self, shape: Triple) -> "Piece":
        """As `Box.mirrored`."""
        low, core = self.box.mirrored(shape).low, self.core and self.core.mirrored(shape)
        return replace(self._viewed(lambda array: array[::-1, ::-1, ::-1]), low=low, core=core)

    def cropped(self, box: Box) -> "Piece":
        return replace(self._viewed(lambda array: array[box.within(self.box)]), low=box.low)

    def _viewed(self, view: Callable[[Any], Any]) -> "Piece":
        return replace(
            self,
            values=view(self.values),
            order=None if self.order is None else view(self.order),
            valid={cause: view(array) for cause, array in self.valid.items()},
            points=None if self.points is None else view(self.points),
        )

    def read(self, box: Box, points: Any = ...) -> Patch:
        """From an array in memory, that costs no copy. `points` is an index within the box."""
        index, masks, marks = box.within(self.box), list[Any](), dict[str, Array]()

        def part(array: Sliceable) -> Array:
            found = array[index]
            found = (found.read() if isinstance(found, LazyArray) else found)[points]
            if np.ma.is_masked(found):
                masks.append(np.ma.getmaskarray(found))
            return np.asarray(found)

        values, order = part(self.values), None if self.order is None else part(self.order)
        if masks and not self.left_out.keys() - {_OWN_MASK, _FILL, *self.valid}:
            self.left_out[_OWN_MASK] += int(masks[0].sum())  # No reader has named a cause.
        marks |= {cause: part(valid) == 0 for cause, valid in self.valid.items()}
        if self.fill_value is not None:
            marks[_FILL] = equals(values, self.fill_value)
        masks += _counted(marks, self.left_out)
        if self.values.ndim == 4:
            values = _magnitude(values)
        if order is not None and values.dtype.kind == "f":
            masks.append(np.isnan(values))
        masks = [mask.any(axis=-1) if mask.ndim > values.ndim else mask for mask in masks]
        missing = functools.reduce(np.logical_or, masks) if masks else None
        return Patch(
            box, values, order, missing, None if self.points is None else self.points[index]
        )

    def values_at(self, index: Any) -> Array:
        """At scattered points, of an array in memory."""
        return np.asarray(self.values[index])

    def points_at(self, index: Any) -> Array:
        assert self.points is not None
        points: Array = self.points[index]
        return points


def left_out_of(pieces: Sequence[Piece]) -> Counter[str]:
    """What reading them has left out. The parts of one piece share their counter."""
    counters = {id(piece.left_out): piece.left_out for piece in pieces}
    return sum(counters.values(), Counter[str]())


def _magnitude(vectors: Array) -> Array:
    squares = np.zeros(vectors.shape[:-1])
    with np.errstate(over="ignore"):
        for component in np.moveaxis(vectors, -1, 0):
            squares += np.square(component, dtype=np.float64)
    return np.sqrt(squares)


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype.newbyteorder("=")


def masked(values: Array, marks: Mapping[str, Array], left_out: Counter[str]) -> Array:
    """Masked wherever any of the causes marks a point. Those are counted, as in `Piece`."""
    if not (masks := _counted(marks, left_out)):
        return values
    return np.ma.array(values, mask=functools.reduce(np.logical_or, masks))


def _counted(marks: Mapping[str, Array], left_out: Counter[str]) -> list[Array]:
    """Those that mark any point."""
    counts = {cause: count for cause, mark in marks.items() if (count := np.count_nonzero(mark))}
    left_out.update(counts)
    return [marks[cause] for cause in counts]


def equals(values: Array, number: float) -> Array:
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


def common_type(team: Team, mine: list[np.dtype[Any]]) -> np.dtype[Any]:
    """Collective. The one type of all the ranks' pieces, which a rank without any cannot see."""
    return only_type([dtype for theirs in team.allgather(mine) for dtype in theirs])


def only_type(dtypes: list[np.dtype[Any]]) -> np.dtype[Any]:
    if len(set(dtypes)) > 1:
        names = sorted(set(map(str, dtypes)))
        raise ValueError(f"the ranks' arrays differ in type: {', '.join(names)}")
    return dtypes[0]
