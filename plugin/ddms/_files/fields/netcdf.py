"""netCDF, through netCDF4, which masks and unpacks the values as their attributes say."""

import functools
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ddms._files.fields import dimensions
from ddms._files.fields.dimensions import Dimension, as_coordinates, holds_numbers
from ddms._files.fields.stored import Parts, Reading, Stored
from ddms_kernels.arrays import Array


def read(path: Path, reading: Reading) -> list[Stored]:
    file = netCDF4.Dataset(path)
    if file.disk_format == "NETCDF3":
        _require_whole(path)
    return list(_arrays(file, reading))


def _require_whole(path: Path) -> None:
    """Past the end of a classic file the library reads zeros, but past that of memory it fails."""
    with path.open("rb") as raw:
        memory = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with netCDF4.Dataset("memory.nc", memory=memory) as file:
            for variable in file.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]
    except (PermissionError, RuntimeError):
        raise EOFError("it ends early") from None


def _arrays(group: Any, reading: Reading) -> Iterator[Stored]:
    variables = group.variables
    described = {name for v in variables.values() for name in dimensions.described_by(vars(v))}
    describe = functools.cache(_dimension)
    for name, variable in variables.items():
        if holds_numbers(variable):
            along = list(map(describe, variable.get_dims()))
            yield Stored(
                f"{group.path}/{name}".lstrip("/"),
                variable.shape,
                dimensions.axes_of(along),
                functools.partial(_parts, variable, reading),
                dimensions.locator(along, variable.shape, _curved(variable, variables)),
                is_auxiliary=name in described or variable.dimensions == (name,),
            )
    for child in group.groups.values():
        yield from _arrays(child, reading)


def _dimension(dimension: Any) -> Dimension:
    variable = dimension.group().variables.get(dimension.name)
    coordinates = as_coordinates(variable, len(dimension))
    attributes = {} if variable is None else vars(variable)
    return Dimension(dimension.name, coordinates, attributes, dimension.isunlimited())


def _curved(variable: Any, variables: dict[str, Any]) -> list[Array]:
    named = [variables[n] for n in dimensions.described_by(vars(variable)) if n in variables]
    planes = [v for v in named if v.ndim == 2 and v.dimensions == variable.dimensions[-2:]]
    by_unit = {
        str(vars(v).get("units")).lower().replace("degrees", "degree")[:8]: v for v in planes
    }
    found = [by_unit[unit] for unit in ("degree_e", "degree_n") if unit in by_unit]
    return list(map(_plane, found)) if len(found) == 2 else []


@functools.lru_cache(2)
def _plane(variable: Any) -> Array:
    return np.ma.filled(variable[:].astype(np.float64), np.nan)


def _parts(variable: Any, reading: Reading) -> Parts:
    variable.set_auto_mask(reading.selection.use_blanking)
    variable.set_auto_scale(not reading.stored_values)
    chunks = variable.chunking()
    return Parts(
        variable.shape, variable.__getitem__, tuple(chunks) if isinstance(chunks, list) else None
    )
