"""Buffers that a thread uses again for each tile. Fresh memory would cost a page fault for each."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ddms_kernels.arrays import Array

_T = TypeVar("_T")


class Scratch:
    def __init__(self) -> None:
        self._held: dict[Any, tuple[int, Any]] = {}

    def get(self, make: Callable[[int], _T], size: int) -> _T:
        """What `make` gives for this size or a larger one. It is valid until the next such call."""
        capacity, made = self._held.get(make, (-1, None))
        if capacity < size:
            capacity = size + size // 2  # Memory that is never touched costs nothing.
            self._held[make] = capacity, (made := make(capacity))
        return made

    def array(self, name: str, dtype: Any, size: int, keep: int = 0) -> Array:
        """At least so long. If it has to be replaced, its first `keep` elements carry over."""
        capacity, array = self._held.get((name, dtype), (-1, None))
        if capacity < size:
            larger = np.empty(2 * size, dtype)
            if keep:
                larger[:keep] = array[:keep]
            self._held[name, dtype] = len(larger), (array := larger)
        return array
