"""The dimensions and coordinate variables by which the CF conventions place any grid."""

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

_NOISE = 1e-7  # An axis that moves a coordinate by less than this share of its length does not.
_DEGREES = {LONGITUDE: ("lon", "longitude"), LATITUDE: ("lat", "latitude")}


def coordinates_of(runtime: Runtime, orientation: Orientation) -> CfCoordinates:
    """The input's own coordinates if it has CF's, and else new ones that give its places.

    There may be more dimensions than the file has axes. Those come first, and have length 1.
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
    """An array of doubles whose rows are computed when they are asked for."""

    shape: tuple[int, ...]
    rows: Callable[[range], Array]
    dtype = np.dtype(np.float64)

    def __getitem__(self, span: tuple[slice]) -> Array:
        return self.rows(range(self.shape[0])[span[0]])


def _generated(runtime: Runtime, orientation: Orientation) -> CfCoordinates:
    """A coordinate for each dimension if the axes run along x, y and z. Else auxiliary ones."""
    space, count = orientation.input.description.space, len(orientation.axes)
    spans, is_zero = _spans(orientation)
    is_along_axes = all(len(span) <= 1 for span in spans) and all(
        sum(axis in span for span in spans) == (n > 1) for axis, n in enumerate(orientation.shape)
    )

    def coordinate(way: int, span: tuple[int, ...], axes: tuple[int, ...]) -> Coordinate:
        shape = tuple(orientation.shape[axis] for axis in span) or (1,)
        values: Any = _Computed(shape, functools.partial(_rows, runtime, orientation, way, span))
        name, attributes = _naming(space, way)
        return Coordinate(name, axes, values, attributes)

    if not is_along_axes:
        ways = range(2 if count == 2 and is_zero[2] else 3)
        variables = (coordinate(way, spans[way] or (0,), spans[way] or (0,)) for way in ways)
        return CfCoordinates(tuple("kji"[-count:]), tuple(variables), {})
    way_of = {span[0]: way for way, span in enumerate(spans) if span}
    for axis in reversed(range(count)):  # Those of length 1.
        way_of.setdefault(axis, min({0, 1, 2, 3} - {*way_of.values()}))
    added = [way for way in (2, 1, 0) if way not in way_of.values() and not is_zero[way]]
    listed = [(way, ()) for way in added] + [(way_of[axis], (axis,)) for axis in range(count)]
    found = tuple(coordinate(way, span, (n,)) for n, (way, span) in enumerate(listed))
    return CfCoordinates(tuple(each.name for each in found), found, {})


def _spans(orientation: Orientation) -> tuple[list[tuple[int, ...]], list[bool]]:
    """For each of x, y and z: the file's axes along which it changes, and whether it is all 0."""
    input, axes = orientation.input, orientation.axes
    if input.place is None and orientation.affine is None:
        return [tuple(range(len(axes)))] * 3, [False] * 3
    places = _place_of(orientation, indices := probes(input.shape))
    moves = np.zeros((len(axes), 3))
    for number, axis in enumerate(axes):
        starts = indices * (np.arange(3, dtype=np.int64) != axis)
        moves[number] = np.nanmax(np.abs(places - _place_of(orientation, starts)), 0, initial=0)
    changes = moves > _NOISE * moves.max(axis=1, keepdims=True)
    spans = [tuple(np.flatnonzero(way).tolist()) for way in changes.T]
    return spans, [not way.any() for way in places.T]


def _place_of(orientation: Orientation, indices: Array) -> Array:
    """From [point, (z, y, x)] in the grid to [point, (x, y, z)], if no rank must be asked."""
    if orientation.input.place:
        return places_at(orientation.input.place, indices)
    assert orientation.affine is not None
    return orientation.affine.at(indices)


def _rows(
    runtime: Runtime, orientation: Orientation, way: int, span: tuple[int, ...], rows: range
) -> Array:
    """On rank 0, these rows of one coordinate over some of the file's axes. On others, nothing.

    This is collective for a grid that lists its points.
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
    return places[:, way].reshape(indices.shape[:-1])


def _naming(space: Space, way: int) -> tuple[str, dict[str, str]]:
    """The name and the attributes of the coordinate along a direction, 0 for x."""
    name, unit = "xyz"[way], space.units[way]
    attributes = {"axis": name.upper(), "units": unit if unit.isascii() else spelled_out(unit)}
    if unit in _DEGREES:
        name, attributes["standard_name"] = _DEGREES[unit]
    elif space.crs and way < 2:
        attributes["standard_name"] = f"projection_{name}_coordinate"
    return name, attributes
