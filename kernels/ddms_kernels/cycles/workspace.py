"""The memory for the search in one window, which is counted against a limit as it is taken.

No fixed number of bytes for each point bounds a search, since the size of a window's boundary
matrix, and of the surface that is found in it, depends on the field. So each step *reserves* the
bytes that it is about to need.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.scratch import Scratch

_T = TypeVar("_T")
_ROWS_AT_ONCE = 2**13


class OverBudget(Exception):
    """The search in a window needs more memory than its workspace allows."""


class Workspace(Scratch):
    """A scratch whose buffers, together with the other reservations, stay within `most_bytes`.

    A search must call `pause` several times a second. That call raises if the request is to stop.
    """

    def __init__(self, most_bytes: float, pause: Callable[[], None]) -> None:
        super().__init__()
        self.pause, self._most_bytes = pause, most_bytes
        self._reserved: dict[Any, int] = {}

    def reserve(self, purpose: Any, size: int) -> None:
        """Set the number of bytes for a purpose, or raise `OverBudget` if they do not fit."""
        self._reserved[purpose] = size
        if sum(self._reserved.values()) > self._most_bytes:
            raise OverBudget

    def reserve_more(self, purpose: Any, size: int) -> None:
        """Add to the number of bytes for a purpose, or raise `OverBudget` if they do not fit."""
        self.reserve(purpose, self._reserved.get(purpose, 0) + size)

    def get(self, make: Callable[[int], _T], size: int) -> _T:
        """Return buffers as `Scratch.get` does, or raise `OverBudget` if they do not fit."""
        if self._held.get(make, (-1,))[0] < size:
            self._held.pop(make, None)
            # The buffers can be made before they are reserved, since their pages cost nothing until
            # they are written.
            self._held[make] = size, make(size)
            self.reserve(make, _bytes_in(self._held[make][1]))
        made: _T = self._held[make][1]
        return made

    def array(self, name: str, dtype: Any, size: int, keep: int = 0) -> Array:
        """Return an array as `Scratch.array` does, or raise `OverBudget` if it does not fit."""
        capacity, array = self._held.get((name, dtype), (-1, None))
        if capacity < size:
            size += size // 2 if keep else 0  # Only an array that keeps its content grows again.
            self.reserve_more(name, size * np.dtype(dtype).itemsize)
            larger = np.empty(size, dtype)
            if keep:
                larger[:keep] = array[:keep]
            self._held[name, dtype] = size, (array := larger)
            self.reserve(name, array.nbytes)
        return array

    def in_parts(self, function: Callable[[Array], Array], rows: Array) -> Array:
        """Return `function(rows)`, for a function that treats each row by itself.

        The function gets one chunk of rows at a time, so that its temporary arrays are small and
        the search can be stopped between chunks.
        """
        parts = []
        for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE):
            self.pause()
            parts.append(function(rows[start : start + _ROWS_AT_ONCE]))
        return np.concatenate(parts)


def _bytes_in(buffers: Any) -> int:
    """Return the number of bytes in an array, or in all the arrays of nested tuples."""
    if isinstance(buffers, tuple):
        return sum(map(_bytes_in, buffers))
    return int(getattr(buffers, "nbytes", 0))
