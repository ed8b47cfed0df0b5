"""Arrays that give their values when sliced, as those of h5py, Zarr, netCDF4 and dask do."""

import copy
import threading
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

# The libraries behind netCDF4 and others allow one thread at a time.
STORAGE_LOCK = threading.RLock()


class LazyArray:
    """A view that can be indexed and transposed like NumPy's, and reads nothing until asked."""

    def __init__(self, array: Any) -> None:
        self._array, self._lengths = array, tuple(map(int, array.shape))
        # For each axis of the source, the indices in view; for each of ours, the source's or None.
        self._ranges = [range(n) for n in self._lengths]
        self._axes: list[int | None] = list(range(len(self._lengths)))
        self._dtypes: list[np.dtype[Any]] = []  # Shared by all views.

    @property
    def dtype(self) -> np.dtype[Any]:
        """The declared type is not always that of the values: netCDF4 unpacks them."""
        if not self._dtypes:
            self._dtypes.append(self[(slice(1),) * self.ndim].read().dtype)
        return self._dtypes[0]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if axis is None else len(self._ranges[axis]) for axis in self._axes)

    @property
    def ndim(self) -> int:
        return len(self._axes)

    @property
    def chunks(self) -> list[tuple[int, int]]:
        """For each axis, how far apart the chunks that are stored start, and where one does."""
        sizes, found = _chunk_shape(self._array, self._lengths), []
        for axis in self._axes:
            size, indices = (1, range(1)) if axis is None else (sizes[axis], self._ranges[axis])
            found.append((size, (-indices.start if indices.step > 0 else indices.start + 1) % size))
        return found

    def __getitem__(self, index: Any) -> "LazyArray":
        """With integers, slices of step 1 or -1, None and an ellipsis."""
        index = list(index) if isinstance(index, tuple) else [index]
        at = index.index(...) if ... in index else len(index)
        skipped = self.ndim - sum(i is not None and i is not ... for i in index)
        index[at : at + 1] = [slice(None)] * skipped
        view, axes = copy.copy(self), iter(self._axes)
        view._ranges, view._axes = list(self._ranges), []
        for i in index:
            axis = None if i is None else next(axes)
            is_kept = i is None or isinstance(i, slice)
            if axis is not None:
                indices = self._ranges[axis][i]
                view._ranges[axis] = indices if is_kept else range(indices, indices + 1)
            view._axes += [axis] * is_kept
        return view

    def transpose(self, *axes: int) -> "LazyArray":
        view = copy.copy(self)
        view._axes = [self._axes[axis] for axis in axes]
        return view

    def read(self) -> Array:
        """A masked array, if the source gives one."""
        index = tuple(
            slice(min(r), max(r) + 1) if r else slice(0) for r in map(_ends, self._ranges)
        )
        with STORAGE_LOCK:
            part = self._array[index]
            values = np.asanyarray(part.compute() if hasattr(part, "compute") else part)
        if values.shape != tuple(map(len, self._ranges)):
            raise ValueError(f"slicing the array with {index} gave the shape {values.shape}")
        if self._dtypes and values.dtype.name != self._dtypes[0].name:
            types = f"{self._dtypes[0]} and {values.dtype}"
            raise TypeError(f"the parts of the array differ in type ({types}): convert it to one")
        shown = [axis for axis in self._axes if axis is not None]
        values = values[tuple(slice(None, None, indices.step) for indices in self._ranges)]
        values = values.transpose(shown + [a for a in range(values.ndim) if a not in shown])
        return values.reshape(self.shape)


def _ends(indices: range) -> list[int]:
    return [*indices[:1], *indices[-1:]]


def _chunk_shape(array: Any, shape: tuple[int, ...]) -> list[int]:
    """What is not stored in chunks is best read in whole rows."""
    chunks = array.chunking() if hasattr(array, "chunking") else getattr(array, "chunks", None)
    if not isinstance(chunks, tuple | list) or len(chunks) != len(shape):
        chunks = [*[1] * (len(shape) - 1), min(shape[-1], 2**12)]
    return [max(int(np.max(sizes)), 1) for sizes in chunks]


def as_array(given: Any) -> Array | LazyArray:
    """Lazy if it can be sliced. Masks stay, those of a list's items too."""
    if isinstance(given, list | tuple) and _may_be_masked(given):
        items = map(as_array, given)
        return np.ma.stack([each.read() if isinstance(each, LazyArray) else each for each in items])
    if np.ma.isMaskedArray(given):  # It may wrap a subclass, such as a matrix, that keeps two axes.
        return np.ma.array(np.asarray(given), mask=np.ma.getmask(given))
    if hasattr(given, "isna") and hasattr(given, "to_numpy"):
        return _from_pandas(given)
    if not _is_sliceable(given):
        return np.asarray(given)
    try:
        if len(given.shape) and all(given.shape) and (lazy := LazyArray(given)).dtype.itemsize <= 8:
            return lazy
    except (TypeError, ValueError, LookupError):  # It is not sliced as NumPy's arrays are.
        pass
    return np.asarray(given)


def _from_pandas(given: Any) -> Array:
    """Nullable columns become masked, where NumPy would make them floats or objects."""
    dtypes = list(given.dtypes) if hasattr(given, "columns") else [given.dtype]
    plain = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    is_nullable = any(not isinstance(dtype, np.dtype) for dtype in dtypes)
    if not is_nullable or not all(isinstance(d, np.dtype) and d.kind in "biuf" for d in plain):
        return np.asarray(given)
    dtype = np.result_type(*plain)
    values = given.to_numpy(dtype, na_value=dtype.type(0))
    return np.ma.array(values, mask=np.asarray(given.isna()))


def _is_sliceable(given: Any) -> bool:
    return not isinstance(given, np.ndarray | np.generic) and all(
        hasattr(given, name) for name in ("shape", "dtype", "__getitem__")
    )


def _may_be_masked(given: Any) -> bool:
    if not isinstance(given, list | tuple):
        return np.ma.isMaskedArray(given) or _is_sliceable(given) or hasattr(given, "isna")
    return not {*map(type, given)} <= {int, float, bool} and any(map(_may_be_masked, given))
