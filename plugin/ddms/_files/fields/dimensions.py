"""What the names and coordinates of dimensions say, in netCDF, HDF5 and Zarr."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddms._files.fields.stored import Locator
from ddms_kernels.arrays import Array

_TIME = re.compile(r"t|(.*_)?(times?|steps?|frames?|date|month|year)(_.*|\d+)?|timesteps?")
_CHANNEL = re.compile(r"c|rgba?|(channel|band|component|colou?r)s?")
_WAYS = {"x": 0, "lon": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1, "z": 2}


class Dimension(NamedTuple):
    name: str = ""
    coordinates: Array | None = None
    attributes: Mapping[str, Any] = {}  # Those of its coordinates, by the CF conventions.
    is_unlimited: bool = False

    @property
    def letter(self) -> str:
        name, axis = self.name.lower(), str(self.attributes.get("axis", "")).upper()
        if axis in ("X", "Y", "Z") or name in _WAYS:
            return "?"
        is_time = axis == "T" or " since " in str(self.attributes.get("units", ""))
        if is_time or _TIME.fullmatch(name) or (self.is_unlimited and self.coordinates is None):
            return "t"
        return "c" if _CHANNEL.fullmatch(name) else "?"

    @property
    def way(self) -> int | None:
        """In the world: 0 for x."""
        return _WAYS.get(str(self.attributes.get("axis", self.name)).lower())


def axes_of(dimensions: Sequence[Dimension], shape: Sequence[int]) -> str:
    """A series in time with no extent in space is a 1D field."""
    axes = "".join(dimension.letter for dimension in dimensions)
    is_series = "?" not in axes and axes.count("t") == 1 and shape[axes.index("t")] > 1
    return axes.replace("t", "?") if is_series else axes


def locator(
    dimensions: Sequence[Dimension], shape: Sequence[int], curved: Sequence[Array] = ()
) -> Locator | None:
    """`curved` has a longitude and a latitude for each point of the last two axes."""
    if not curved and all(d.coordinates is None and d.way is None for d in dimensions):
        return None
    space = [axis for axis, letter in enumerate(axes_of(dimensions, shape)) if letter == "?"]
    space = (
        sorted(space, key=lambda axis: (shape[axis] > 1, axis))[-3:] if len(space) > 3 else space
    )
    axis_of = {way: axis for axis in space if (way := dimensions[axis].way) is not None}
    for axis in reversed(space):
        if axis not in axis_of.values():
            axis_of[min({0, 1, 2} - set(axis_of))] = axis

    def along(axis: int, index: Array) -> Array:
        coordinates = dimensions[axis].coordinates
        return index if coordinates is None else coordinates[index]

    def locate(index: Sequence[Any]) -> tuple[Array, ...]:
        place = [along(a, index[a]) if (a := axis_of.get(w)) is not None else 0 for w in range(3)]
        place[: len(curved)] = [values[index[-2], index[-1]] for values in curved]
        return tuple(np.broadcast_arrays(*place))

    return locate
