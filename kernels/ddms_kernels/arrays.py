"""NumPy's arrays. This is apart from `jit`, so that naming their type does not import Numba."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Triple = tuple[int, int, int]  # (z, y, x)


def joined_records(arrays: list[Array]) -> Array:
    """Concatenate them as raw bytes, since NumPy would copy a record one field at a time."""
    raw = np.dtype((np.void, arrays[0].itemsize))
    return np.concatenate([array.view(raw) for array in arrays]).view(arrays[0].dtype)


def taken_records(array: Array, rows: Array) -> Array:
    return array.view((np.void, array.itemsize)).take(rows).view(array.dtype)
