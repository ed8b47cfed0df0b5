"""Reading netCDF through netCDF4. The library's masking and unpacking are off: `cf` does both."""

import functools
import mmap
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ddms._files.fields.stored import PartReader, Reading, StoredArray, in_one_go
from ddms._files.fields.variables import Axis, Catalogue, Variable

_SMALL_FILE, _PADDING = 2**24, 2**16  # Both are in bytes. See `is_whole`.


def read(path: Path, reading: Reading) -> list[StoredArray]:
    file = netCDF4.Dataset(path)
    if file.disk_format == "NETCDF3" and not is_whole(path):
        raise EOFError("it ends early")
    file.set_auto_maskandscale(False)
    variables = {each.path: each for each in _variables(file)}
    return Catalogue(variables.get, reading).arrays([v for v in variables.values() if v.shape])


def _variables(group: Any) -> Iterator[Variable]:
    """Yield the numeric variables of a group and its subgroups, and the scalars of any type."""
    for name, variable in group.variables.items():
        path = posixpath.join(group.path, name)
        is_ragged = isinstance(variable.datatype, netCDF4.VLType)
        if is_ragged or getattr(variable.dtype, "kind", "O") not in "biuf":
            # Such a variable may be there for its attributes, as a grid mapping is.
            if variable.size <= 1:
                nothing = functools.partial(in_one_go, (), lambda: np.zeros(()))
                yield Variable(path, (), np.dtype(object), vars(variable), [], nothing)
        else:
            axes = [Axis(each.name, None, each.isunlimited()) for each in variable.get_dims()]
            chunks = tuple(sizes) if isinstance(sizes := variable.chunking(), list) else None
            yield Variable(
                path,
                variable.shape,
                variable.dtype,
                vars(variable),
                axes,
                functools.partial(PartReader, variable.shape, variable.__getitem__, chunks),
                has_default_fill=True,
            )
    for child in group.groups.values():
        yield from _variables(child)


def is_whole(path: Path) -> bool:
    """Return whether a classic netCDF file has all its data, and so is not truncated.

    The library reads zeros past the end of a file, but fails past the end of a buffer. So the file
    is opened in memory, and the last value of each variable is read.

    The library also reads ahead in the header, and so past the end of a small file that is whole. A
    small file is therefore padded in two ways instead: a value that then differs was not in the
    file.
    """
    try:
        if path.stat().st_size < _SMALL_FILE:
            data = path.read_bytes()
            return _last_values(data + bytes(_PADDING)) == _last_values(data + b"\1" * _PADDING)
        with path.open("rb") as raw:
            _last_values(mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ))
        return True
    except (PermissionError, RuntimeError):
        return False


def _last_values(memory: Any) -> list[bytes]:
    """Return the bytes of each variable's last value, from a netCDF file in a buffer."""
    with netCDF4.Dataset("memory.nc", memory=memory) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables = [variable for variable in file.variables.values() if variable.size]
        return [np.asarray(variable[(-1,) * variable.ndim]).tobytes() for variable in variables]
