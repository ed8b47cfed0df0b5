"""The type of NumPy arrays, and small helpers for them.

This module is apart from `jit`, so that naming the type does not import Numba.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Triple = tuple[int, int, int]  # (z, y, x)


def as_raw(records: Array) -> Array:
    """Return a view of records as plain bytes. NumPy copies those at once, not field by field."""
    return records.view((np.void, records.itemsize))


def joined_records(arrays: list[Array]) -> Array:
    """Concatenate arrays of records, faster than `np.concatenate` does."""
    return np.concatenate([as_raw(array) for array in arrays]).view(arrays[0].dtype)


def taken_records(array: Array, rows: Array) -> Array:
    """Return `array[rows]` for an array of records, faster than NumPy's indexing does."""
    return as_raw(array).take(rows).view(array.dtype)


def end_to_end(arrays: Iterable[Array], dtype: Any, *shape: int) -> Array:
    """Concatenate any number of arrays. A single one comes back as it is, without a copy.

    With no arrays, the result is an empty array of this type, with the shape (0, *shape).
    """
    each = list(arrays)
    return each[0] if len(each) == 1 else np.concatenate([np.empty((0, *shape), dtype), *each])


def runs(firsts: Array, lengths: Array) -> Array:
    """Return the concatenation of `arange(first, first + length)` for each first and length."""
    shifts = np.repeat(firsts - (lengths.cumsum() - lengths), lengths)
    return np.arange(len(shifts), dtype=np.int64) + shifts


def sampling_hash(ids: Array) -> Array:
    """Return a 32-bit hash of each id. The ids with a hash below any bound are spread evenly."""
    golden = np.uint32(0x9E3779B1)  # This is 2**32 over the golden ratio.
    hashes = ids.astype(np.uint32) * golden
    return (hashes ^ hashes >> 15) * golden
