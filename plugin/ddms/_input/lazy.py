"""Lazy arrays, which read their values when sliced, as those of h5py, Zarr, netCDF4 and dask do."""

import copy
import threading
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

# The libraries behind netCDF4 and others allow one thread at a time.
STORAGE_LOCK = threading.RLock()


class LazyArray:
    """This view can be indexed and transposed as in NumPy, and reads nothing until `read`.

    The *source* is the array that the view wraps. Only `dtype` also reads from it, once.
    """

    def __init__(self, array: Any) -> None:
        self._array, self._lengths = array, tuple(map(int, array.shape))
        # `_ranges` has the indices in view along each axis of the source. `_axes` has the source's
        # axis for each axis of the view, or None for an axis that indexing with None has added.
        self._ranges = [range(n) for n in self._lengths]
        self._axes: list[int | None] = list(range(len(self._lengths)))
        self._dtypes: list[np.dtype[Any]] = []  # All views share this cache of `dtype`.

    @property
    def dtype(self) -> np.dtype[Any]:
        """Return the type of the values, found by reading one.

        The source's declared type may differ, since netCDF4 unpacks values as it reads them.
        """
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
        """Return (size, start) of the stored chunks along each axis of the view.

        Chunks begin at the indices start + k * size, where 0 <= start < size.
        """
        sizes, found = _chunk_shape(self._array, self._lengths), []
        for axis in self._axes:
            size, indices = (1, range(1)) if axis is None else (sizes[axis], self._ranges[axis])
            found.append((size, (-indices.start if indices.step > 0 else indices.start + 1) % size))
        return found

    def __getitem__(self, index: Any) -> "LazyArray":
        """Return a view. The index may have integers, slices of step 1 or -1, None and `...`."""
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
        """Read the values in view. The result is a masked array if the source gives one."""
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
    """Return the first and the last index of a range, or an empty list if it is empty."""
    return [*indices[:1], *indices[-1:]]


def _chunk_shape(array: Any, shape: tuple[int, ...]) -> list[int]:
    """Return the length of the array's chunks along each axis, or the longest if they vary.

    An array without chunks is best read by rows, so a row of up to 4096 values counts as a chunk.
    """
    chunks = array.chunking() if hasattr(array, "chunking") else getattr(array, "chunks", None)
    if not isinstance(chunks, tuple | list) or len(chunks) != len(shape):
        chunks = [*[1] * (len(shape) - 1), min(shape[-1], 2**12)]
    return [max(int(np.max(sizes)), 1) for sizes in chunks]


def as_array(given: Any) -> Array | LazyArray:
    """Return `given` as a `LazyArray` if it is a source that can be sliced, or else in NumPy.

    Masks are kept, including those of the items of a list.
    """
    if isinstance(given, list | tuple) and _may_be_masked(given):
        items = map(as_array, given)
        return np.ma.stack([each.read() if isinstance(each, LazyArray) else each for each in items])
    # A masked array may wrap a subclass, such as a matrix, that always keeps two axes.
    if np.ma.isMaskedArray(given):
        return np.ma.array(np.asarray(given), mask=np.ma.getmask(given))
    if hasattr(given, "isna") and hasattr(given, "to_numpy"):
        return _from_pandas(given)
    if not _is_sliceable(given):
        return np.asarray(given)
    try:
        if len(given.shape) and all(given.shape) and (lazy := LazyArray(given)).dtype.itemsize <= 8:
            return lazy
    # The object cannot be sliced as a NumPy array can.
    except (TypeError, ValueError, LookupError):
        pass
    return np.asarray(given)


def _from_pandas(given: Any) -> Array:
    """Convert a pandas series or data frame to an array, which nullable columns make masked.

    NumPy's own conversion would turn such columns into floats or objects.
    """
    dtypes = list(given.dtypes) if hasattr(given, "columns") else [given.dtype]
    plain = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    is_nullable = any(not isinstance(dtype, np.dtype) for dtype in dtypes)
    if not is_nullable or not all(isinstance(d, np.dtype) and d.kind in "biuf" for d in plain):
        return np.asarray(given)
    dtype = np.result_type(*plain)
    values = given.to_numpy(dtype, na_value=dtype.type(0))
    return np.ma.array(values, mask=np.asarray(given.isna()))


def _is_sliceable(given: Any) -> bool:
    """Return whether `given` has a shape, a type and indexing, but is not NumPy's own."""
    return not isinstance(given, np.ndarray | np.generic) and all(
        hasattr(given, name) for name in ("shape", "dtype", "__getitem__")
    )


def _may_be_masked(given: Any) -> bool:
    """Return whether `given`, or any item of its nested lists, could have masked values."""
    if not isinstance(given, list | tuple):
        return np.ma.isMaskedArray(given) or _is_sliceable(given) or hasattr(given, "isna")
    return not {*map(type, given)} <= {int, float, bool} and any(map(_may_be_masked, given))
