"""Checksums of arrays in memory, which tell whether an input has changed between two requests."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ddms._input.piece import Piece
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_BYTES_AT_ONCE = 2**22


def fingerprint(runtime: Runtime, pieces: Sequence[Piece], more: Sequence[Array] = ()) -> Any:
    """Return a small value to compare with ==, which changes with the pieces or the `more` arrays.

    The value holds the pieces' positions and settings, and each array's shape, type and checksums.
    """
    arrays: list[Any] = [*(a for piece in pieces for a in (*piece.arrays, piece.points)), *more]
    arrays += [array for piece in pieces for array in piece.measured.values()]
    facts = [(p.low, p.core, repr(p.fill_value), list(p.valid), list(p.measured)) for p in pieces]
    parts = [part for array in arrays if array is not None for part in _parts(array)]
    kinds = [array if array is None else (array.shape, array.dtype) for array in arrays]
    return facts, kinds, runtime.map(_checksum, parts)


def checksums(array: Array) -> list[int]:
    """Return the CRC-32 of each of the array's consecutive parts, of at most 4 MiB each."""
    return list(map(_checksum, _parts(array)))


def _parts(array: Array) -> list[Array]:
    """Split an array into consecutive views of at most _BYTES_AT_ONCE bytes each."""
    if array.nbytes <= _BYTES_AT_ONCE:
        return [array]
    if len(array) == 1:
        return _parts(array[0])
    step = max(_BYTES_AT_ONCE * len(array) // array.nbytes, 1)
    return [part for at in range(0, len(array), step) for part in _parts(array[at : at + step])]


def _checksum(part: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(part).data)
