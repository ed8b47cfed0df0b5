"""This module finds out whether writing to one array would change another."""

import contextlib
import mmap
import os
from collections.abc import Hashable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array

_MAPS = Path("/proc/self/maps")


class _MappedFile(NamedTuple):
    """This record identifies the file behind a memory map, and says where it is mapped."""

    identity: Hashable  # A file is identified by its device and its inode.
    origin: int  # The file's first byte would have this address, if the map reached back so far.


def is_same_storage(out: Any, given: Any) -> bool:
    """Return whether two arrays share an element in memory or in a mapped file.

    Also return True if they are the same object, or the same array of a Zarr store or an HDF5 file.
    """
    one, other = _held_in_memory(out), _held_in_memory(given)
    if one is None or other is None:
        return out is given or (_path_of(out) is not None and _path_of(out) == _path_of(given))
    return np.shares_memory(one, other) or _share_bytes_of_a_file(one, other)


def _held_in_memory(array: Any) -> Array | None:
    """Return a NumPy array itself, or the one that an xarray object wraps.

    Return None for any other array, which would have to be read first.
    """
    held = getattr(getattr(array, "variable", None), "_data", array)
    return held if isinstance(held, np.ndarray) else None


def _path_of(array: Any) -> Any:
    """Return a value that identifies a Zarr or h5py array in its store, and otherwise None."""
    if hasattr(array, "store_path"):
        return str(array.store_path)
    return (array.file.filename, array.name) if hasattr(array, "file") else None


def _share_bytes_of_a_file(one: Array, other: Array) -> bool:
    """Return whether two arrays map the same file, and overlap in it.

    Two maps of one file have different addresses, so their positions in the file are compared.
    """
    first, second = _file_under(one), _file_under(other)
    if first is None or second is None or first.identity != second.identity:
        return False
    # This view lies where `other` would lie in the first map. It may reach beyond that map, and is
    # never read.
    data = other.ctypes.data - second.origin + first.origin, True
    moved = SimpleNamespace(__array_interface__=other.__array_interface__ | {"data": data})
    return np.shares_memory(one, np.asarray(moved))


def _file_under(array: Array) -> _MappedFile | None:
    """Return the file that an array is a memory map of, or None if none is known.

    Linux knows the file of any map, even one that has been renamed or has no name. On other systems
    it is known only for a `numpy.memmap` and its views, by the file's name.
    """
    *_, root = _bases_of(array)
    if root.flags.owndata:
        return None
    with contextlib.suppress(OSError):
        for line in _MAPS.read_bytes().splitlines():
            span, _, offset, device, inode = line.split()[:5]
            start, stop = (int(address, 16) for address in span.split(b"-"))
            if start <= array.ctypes.data < stop and int(inode):
                return _MappedFile((device, inode), start - int(offset, 16))
        return None
    if isinstance(root, np.memmap) and isinstance(root.base, mmap.mmap) and root.filename:
        with contextlib.suppress(OSError):
            status = os.stat(root.filename)
            return _MappedFile((status.st_dev, status.st_ino), root.ctypes.data - int(root.offset))
    return None


def _bases_of(array: Any) -> Iterator[Array]:
    """Yield the array, then the array that it is a view of, and so on."""
    while isinstance(array, np.ndarray):
        yield array
        array = array.base
