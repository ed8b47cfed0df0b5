"""Checksums of arrays in memory, to tell whether they hold what others held."""

import zlib
from typing import Any

import numpy as np

from ddms._grid.field import Field
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_BYTES_AT_ONCE = 2**22


def fingerprint(runtime: Runtime, field: Field) -> tuple[Any, ...]:
    """Of all that its pairs depend on."""
    arrays: list[Any] = [field.values, field.order, field.points, *field.valid]
    parts = [part for array in arrays if array is not None for part in _parts(array)]
    kinds = [array if array is None else (array.shape, array.dtype) for array in arrays]
    return field.low, field.core, repr(field.fill_value), kinds, runtime.map(_checksum, parts)


def checksums(array: Array) -> list[int]:
    return list(map(_checksum, _parts(array)))


def _parts(array: Array) -> list[Array]:
    if array.nbytes <= _BYTES_AT_ONCE:
        return [array]
    if len(array) == 1:
        return _parts(array[0])
    step = max(_BYTES_AT_ONCE * len(array) // array.nbytes, 1)
    return [part for at in range(0, len(array), step) for part in _parts(array[at : at + step])]


def _checksum(part: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(part).data)
