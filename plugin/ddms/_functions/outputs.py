"""This module checks and wraps the arrays that receive a function's results at the points."""

from typing import Any

import numpy as np

from ddms._functions.arguments import Arguments
from ddms._functions.storage import is_same_storage
from ddms._input.outputs import Output, PointArray
from ddms_kernels.arrays import Array


def check_out(out: Any, arguments: Arguments, inputs: dict[str, Any]) -> None:
    """Raise an error unless `out` is writable, has the right shape and overlaps none of `inputs`.

    `inputs` maps the names of arguments to their arrays, or to None. The dtype of `out` is checked
    by `require_room_for_values` or `require_room_for_labels`.
    """
    if not all(hasattr(out, name) for name in ("shape", "dtype", "__setitem__")):
        raise TypeError(f"out must be an array that can be assigned in slices, not {type(out)}")
    if tuple(out.shape) != arguments.shape:
        raise ValueError(
            f"out has shape {tuple(out.shape)}, but values has shape {arguments.shape}"
        )
    if isinstance(out, np.ndarray) and not out.flags.writeable:
        raise ValueError("out is read-only")
    for name, given in inputs.items():
        if given is not None and is_same_storage(out, given):
            raise ValueError(f"out is the same array as {name}, which is read more than once")


def require_room_for_values(out: Any, dtype: np.dtype[Any]) -> None:
    """Raise TypeError unless `out` can hold every value of `dtype` exactly.

    NumPy calls it safe to cast 64-bit integers to doubles, but that rounds them, so it is refused.
    """
    is_rounded = dtype.kind in "iu" and dtype.itemsize == 8 and np.dtype(out.dtype).kind == "f"
    if is_rounded or not np.can_cast(dtype, out.dtype):
        raise TypeError(f"out has the type {out.dtype}, which is too narrow for values of {dtype}")


def require_room_for_labels(out: Any, most: int) -> None:
    """Raise TypeError unless `out` can hold every label up to `most`."""
    dtype = np.dtype(out.dtype)
    if dtype.kind not in "iu" or np.iinfo(dtype).max < most:
        raise TypeError(
            f"out has the type {dtype}, which is too narrow for the labels: they are integers, "
            f"and this field may have up to {most:,} regions"
        )


def outputs_of(arguments: Arguments, arrays: dict[PointArray, Any]) -> list[Output]:
    """Return the output through which an analysis fills `arrays`, in a list of one.

    Each array must have the shape `arguments.shape`. The list is empty if this rank has no points.
    """
    if not arguments.box.volume:
        return []
    views = [
        array[_index_of(arguments, [slice(None)] * 3)][(None,) * (3 - len(arguments.axes))]
        if isinstance(array, np.ndarray)
        else _InThreeAxes(array, arguments)
        for array in (np.asarray(a) if isinstance(a, np.ndarray) else a for a in arrays.values())
    ]
    return [Output(arguments.box, dict(zip(arrays, views, strict=True)))]


class _InThreeAxes:
    """This wrapper lets an array that has no views, such as h5py's, be assigned as [z, y, x]."""

    def __init__(self, array: Any, arguments: Arguments) -> None:
        self._array, self._piece = array, arguments

    def __setitem__(self, index: tuple[slice, ...], values: Array) -> None:
        shape = values.shape[3 - len(self._piece.axes) :]
        self._array[_index_of(self._piece, index)] = values.reshape(shape)


def _index_of(arguments: Arguments, index: Any) -> tuple[Any, ...]:
    """Convert three slices along (z, y, x) to an index into the user's array.

    The axes that the piece lacks have length 1, and get the index 0.
    """
    spans = dict(zip(arguments.axes[::-1], index[::-1], strict=False))
    return tuple(spans.get(axis, 0) for axis in range(len(arguments.shape)))
