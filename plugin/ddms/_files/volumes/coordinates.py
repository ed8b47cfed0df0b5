"""This module makes the dimensions and coordinate variables that place a grid in a netCDF file.

They follow the CF conventions, which can describe any grid. The *span* of a coordinate is the tuple
of the file's axes along which it changes. `volume` defines the kinds of axes.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddms._domains.opening import open_field
from ddms._files.fields.units import spelled_out
from ddms._files.volumes.volume import Orientation
from ddms._input.affine import places_at, probes
from ddms._input.description import CRS, LATITUDE, LONGITUDE, CfCoordinates, Coordinate, Space
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

# A coordinate counts as constant along an axis if it changes by no more than this share of the
# largest change of x, y or z along that axis.
_NOISE = 1e-7
# [unit] -> (the variable's name, CF's standard name)
_DEGREES = {LONGITUDE: ("lon", "longitude"), LATITUDE: ("lat", "latitude")}


def coordinates_of(runtime: Runtime, orientation: Orientation) -> CfCoordinates:
    """Return the input's own CF coordinates if it has any, and else new ones for its places.

    There may be more dimensions than the file has axes. The extra ones have length 1, and lead.
    """
    described = orientation.input.description
    cf = described.cf or _generated(runtime, orientation)
    own = {each.axes[0]: each.name for each in cf.variables[::-1] if len(each.axes) == 1}
    names = tuple(name or own.get(n, f"dim_{n}") for n, name in enumerate(cf.dimensions))
    mapping = dict(cf.grid_mapping)
    if described.space.crs:  # GDAL reads spatial_ref.
        mapping = {CRS: described.space.crs, "spatial_ref": described.space.crs} | mapping
    return CfCoordinates(names, cf.variables, mapping)


@dataclass(frozen=True)
class _Computed:
    """This class acts as an array of doubles whose rows are computed when they are sliced."""

    shape: tuple[int, ...]
    rows: Callable[[range], Array]
    dtype = np.dtype(np.float64)

    def __getitem__(self, span: tuple[slice]) -> Array:
        return self.rows(range(self.shape[0])[span[0]])


def _generated(runtime: Runtime, orientation: Orientation) -> CfCoordinates:
    """Return new coordinates for a grid that has none of CF's.

    If the file's axes run along x, y and z, each dimension gets a coordinate variable. Otherwise
    the dimensions are called k, j and i, and x, y and z are auxiliary coordinates over them.
    """
    space, count = orientation.input.description.space, len(orientation.axes)
    spans, is_zero = _spans(orientation)
    is_along_axes = all(len(span) <= 1 for span in spans) and all(
        sum(axis in span for span in spans) == (n > 1) for axis, n in enumerate(orientation.shape)
    )

    def coordinate(world_axis: int, span: tuple[int, ...], axes: tuple[int, ...]) -> Coordinate:
        """Return the coordinate that changes along `span`, over the dimensions `axes`."""
        shape = tuple(orientation.shape[axis] for axis in span) or (1,)
        values: Any = _Computed(
            shape, functools.partial(_rows, runtime, orientation, world_axis, span)
        )
        name, attributes = _naming(space, world_axis)
        return Coordinate(name, axes, values, attributes)

    if not is_along_axes:
        world_axes = range(2 if count == 2 and is_zero[2] else 3)
        variables = (
            coordinate(world_axis, spans[world_axis] or (0,), spans[world_axis] or (0,))
            for world_axis in world_axes
        )
        return CfCoordinates(tuple("kji"[-count:]), tuple(variables), {})
    world_axis_of = {span[0]: world_axis for world_axis, span in enumerate(spans) if span}
    for axis in reversed(range(count)):  # An axis of length 1 takes the first unused world axis.
        world_axis_of.setdefault(axis, min({0, 1, 2, 3} - {*world_axis_of.values()}))
    # A constant coordinate other than 0 gets an extra dimension of length 1.
    added = [
        world_axis
        for world_axis in (2, 1, 0)
        if world_axis not in world_axis_of.values() and not is_zero[world_axis]
    ]
    listed = [(world_axis, ()) for world_axis in added] + [
        (world_axis_of[axis], (axis,)) for axis in range(count)
    ]
    found = tuple(coordinate(world_axis, span, (n,)) for n, (world_axis, span) in enumerate(listed))
    return CfCoordinates(tuple(each.name for each in found), found, {})


def _spans(orientation: Orientation) -> tuple[list[tuple[int, ...]], list[bool]]:
    """Return two lists over x, y and z: each coordinate's span, and whether it is 0 everywhere."""
    input, axes = orientation.input, orientation.axes
    if input.place is None and orientation.affine is None:
        return [tuple(range(len(axes)))] * 3, [False] * 3
    places = _place_of(orientation, indices := probes(input.shape))
    moves = np.zeros((len(axes), 3))
    for number, axis in enumerate(axes):
        starts = indices * (np.arange(3, dtype=np.int64) != axis)
        moves[number] = np.nanmax(np.abs(places - _place_of(orientation, starts)), 0, initial=0)
    changes = moves > _NOISE * moves.max(axis=1, keepdims=True)
    spans = [tuple(np.flatnonzero(world_axis).tolist()) for world_axis in changes.T]
    return spans, [not world_axis.any() for world_axis in places.T]


def _place_of(orientation: Orientation, indices: Array) -> Array:
    """Return the places [point, (x, y, z)] of the grid's indices [point, (z, y, x)].

    The grid must have a placement or an affine map, so that no other rank needs to be asked.
    """
    if orientation.input.place:
        return places_at(orientation.input.place, indices)
    assert orientation.affine is not None
    return orientation.affine.at(indices)


def _rows(
    runtime: Runtime, orientation: Orientation, world_axis: int, span: tuple[int, ...], rows: range
) -> Array:
    """Return these rows of one coordinate, as an array over the file's axes in `span`.

    Only rank 0 gets the rows, and the others get an empty array. The call is collective for a grid
    that lists its points and is not evenly spaced.
    """
    input = orientation.input
    ranges = [rows if runtime.team.rank == 0 else range(0)]
    ranges += [range(orientation.shape[axis]) for axis in span[1:]]
    indices = np.zeros((*map(len, ranges), 3), np.int64)
    for number, along in zip(span, np.ix_(*ranges), strict=False):
        axis = orientation.axes[number]
        indices[..., axis] = input.shape[axis] - 1 - along if axis in orientation.flipped else along
    flat = indices.reshape(-1, 3)
    if input.place or orientation.affine:
        places = _place_of(orientation, flat)
    else:
        ids = np.asarray(np.ravel_multi_index(tuple(flat.T), input.shape))
        places = open_field(runtime, input).places_of(ids)
    return places[:, world_axis].reshape(indices.shape[:-1])


def _naming(space: Space, world_axis: int) -> tuple[str, dict[str, str]]:
    """Return the name and the attributes of the coordinate variable along a world axis."""
    name, unit = "xyz"[world_axis], space.units[world_axis]
    attributes = {"axis": name.upper(), "units": unit if unit.isascii() else spelled_out(unit)}
    if unit in _DEGREES:
        name, attributes["standard_name"] = _DEGREES[unit]
    elif space.crs and world_axis < 2:
        attributes["standard_name"] = f"projection_{name}_coordinate"
    return name, attributes
