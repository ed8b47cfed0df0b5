"""Interpreting the names and coordinates of dimensions in netCDF, HDF5 and Zarr.

A *way* is a direction in space, given as a number: 0 for x, 1 for y and 2 for z.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms._files.fields.stored import Locator, StoredArray, affine
from ddms._files.fields.units import unit_named
from ddms._input.description import LATITUDE, LONGITUDE
from ddms_kernels.arrays import Array

_TIME = re.compile(r"t|(.*_)?(times?|steps?|frames?|date|month|year)(_.*|\d+)?|timesteps?")
_CHANNEL = re.compile(r"c|rgba?|(channel|band|component|colou?r)s?")
_WAYS = {"x": 0, "lon": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1, "z": 2}
# Exodus, MPAS, ICON, FVCOM, CAM-SE, FESOM and UGRID give these names to lists of nodes or cells.
_LIST = re.compile(
    r"(n|num|number_?of)?_?(mesh\w*?_n?)?"
    r"(nodes?|nod2|cells?|ele|elems?|elements?|vertex|vertices|edges?|faces?|stations?)"
    r"|ncol|num_(el_in_blk|nod_ns|side_ss)\d+"
)


class Auxiliary(NamedTuple):
    """An auxiliary coordinate is no dimension's own, like a curvilinear grid's longitude."""

    unit: str
    # This maps the indices along each of the field's stored axes to the coordinate's values.
    at: Callable[[Sequence[Any]], Array]


class Dimension(NamedTuple):
    """A dimension is a stored axis, with its name and any coordinates along it."""

    name: str = ""
    coordinates: Array | None = None
    attributes: Mapping[str, Any] = {}  # These are the CF attributes of the coordinates.
    is_unlimited: bool = False

    @property
    def letter(self) -> str:
        """Return "t" for time, "c" for channels, or "?" for an axis that is taken as spatial."""
        name, axis = self.name.lower(), str(self.attributes.get("axis", "")).upper()
        if axis in ("X", "Y", "Z") or name in _WAYS or self.unit in (LONGITUDE, LATITUDE):
            return "?"
        is_time = axis == "T" or " since " in str(self.attributes.get("units", ""))
        if is_time or _TIME.fullmatch(name) or (self.is_unlimited and self.coordinates is None):
            return "t"
        return "c" if _CHANNEL.fullmatch(name) else "?"

    @property
    def unit(self) -> str:
        return unit_named(self.attributes.get("units"))

    @property
    def way(self) -> int | None:
        """Return the direction (0 for x) that `axis`, the name or the units give, or None."""
        named = _WAYS.get(str(self.attributes.get("axis", self.name)).lower())
        return {LONGITUDE: 0, LATITUDE: 1}.get(self.unit) if named is None else named

    @property
    def may_be_space(self) -> bool:
        """Return whether nothing marks the dimension as time or channels, but being unlimited."""
        return self._replace(is_unlimited=False).letter == "?"

    @property
    def is_longitude(self) -> bool:
        names = self.name.lower(), str(self.attributes.get("standard_name"))
        is_named = bool({"lon", "longitude"} & {*names})
        return self.unit == LONGITUDE or (is_named and self.unit in ("", "degree", "degrees"))

    @property
    def is_named_as_list(self) -> bool:
        """Return whether the name says that the dimension counts a mesh's nodes or cells."""
        return bool(_LIST.fullmatch(self.name.lower()))


def axes_of(dimensions: Sequence[Dimension], shape: Sequence[int]) -> str:
    """Return the `Dimension.letter` of each dimension, as a string.

    A time series without spatial axes is a 1D field, so its time axis gets "?".
    """
    axes = "".join(dimension.letter for dimension in dimensions)
    is_series = "?" not in axes and axes.count("t") == 1 and shape[axes.index("t")] > 1
    return axes.replace("t", "?") if is_series else axes


def axes_along(dimensions: Sequence[Dimension], shape: Sequence[int]) -> dict[int, int]:
    """Return the stored axis that runs along each direction (0 for x), for those that have one.

    Spatial axes that name no direction take the unused directions, with the fastest axis first.
    """
    space = [axis for axis, letter in enumerate(axes_of(dimensions, shape)) if letter == "?"]
    space = (
        sorted(space, key=lambda axis: (shape[axis] > 1, axis))[-3:] if len(space) > 3 else space
    )
    axis_of = {way: axis for axis in space if (way := dimensions[axis].way) is not None}
    for axis in reversed(space):
        if axis not in axis_of.values():
            axis_of[min({0, 1, 2} - set(axis_of))] = axis
    return axis_of


def located(
    dimensions: Sequence[Dimension], shape: Sequence[int], auxiliary: Mapping[int, Auxiliary]
) -> tuple[Locator | None, tuple[str, ...]]:
    """Return the points' locator, or None if nothing places them, and the units of x, y and z.

    `auxiliary` maps a direction (0 for x) to a coordinate that replaces the dimension along it.
    """
    if not auxiliary and all(d.coordinates is None and d.way is None for d in dimensions):
        return None, ("", "", "")
    axis_of = axes_along(dimensions, shape)

    def along(way: int, index: Sequence[Any]) -> Any:
        if way in auxiliary:
            return auxiliary[way].at(index)
        if (axis := axis_of.get(way)) is None:
            return 0
        coordinates = dimensions[axis].coordinates
        return index[axis] if coordinates is None else coordinates[index[axis]]

    def locate(index: Sequence[Any]) -> tuple[Array, ...]:
        return tuple(np.broadcast_arrays(*(along(way, index) for way in range(3))))

    units = {way: dimensions[axis].unit for way, axis in axis_of.items()}
    units |= {way: each.unit for way, each in auxiliary.items()}
    return locate, tuple(units.get(way, "") for way in range(3))


def evenly_spaced(
    stored: StoredArray,
    names: Sequence[str],
    scale: Sequence[float] | Array,
    translation: Sequence[float] | Array,
    units: Sequence[str],
) -> StoredArray:
    """Return the array with an affine locator, given each axis's name, step, start and unit.

    The steps are in `scale`, and the starts in `translation`. Any CF coordinates are dropped.
    """
    dimensions = list(map(Dimension, names))
    axis_of = axes_along(dimensions, stored.shape)
    origin = [translation[axis_of[way]] if way in axis_of else 0.0 for way in range(3)]
    steps = {axis: scale[axis] * np.eye(3)[way] for way, axis in axis_of.items()}
    space = stored.description.space._replace(
        units=tuple(unit_named(units[axis_of[way]]) if way in axis_of else "" for way in range(3))
    )
    return replace(
        stored,
        axes=axes_of(dimensions, stored.shape),
        locate=affine(origin, steps),
        description=replace(stored.description, space=space, cf=None),
    )
