"""Buffers that a thread reuses for each tile, since fresh memory would cost page faults."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ddms_kernels.arrays import Array

_T = TypeVar("_T")


class Scratch:
    """The reusable buffers of one thread. They only grow, and their contents are not cleared."""

    def __init__(self) -> None:
        self._held: dict[Any, tuple[int, Any]] = {}

    def get(self, make: Callable[[int], _T], size: int) -> _T:
        """Return the kept result of `make(n)` for some n >= `size`, or else make and keep one.

        The result is valid until the next call with the same `make`.
        """
        capacity, made = self._held.get(make, (-1, None))
        if capacity < size:
            capacity = size + size // 2  # Memory that is never touched costs nothing.
            self._held[make] = capacity, (made := make(capacity))
        return made

    def array(self, name: str, dtype: Any, size: int, keep: int = 0) -> Array:
        """Return the buffer of this name and type, with at least `size` elements.

        If a longer one has to replace it, the first `keep` elements are copied over.
        """
        capacity, array = self._held.get((name, dtype), (-1, None))
        if capacity < size:
            larger = np.empty(2 * size, dtype)
            if keep:
                larger[:keep] = array[:keep]
            self._held[name, dtype] = len(larger), (array := larger)
        return array
