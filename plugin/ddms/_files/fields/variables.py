"""The data model that netCDF, HDF5 and Zarr share: variables with attributes, in nested groups.

Each of those readers only lists its variables. What they mean is decided here and in `cf`, so the
same array with the same attributes gives the same field in all three.
"""

import functools
import posixpath
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ddms._files.fields import dimensions
from ddms._files.fields.cf import Decoder
from ddms._files.fields.dimensions import Dimension
from ddms._files.fields.stored import PartReader, Reading, StoredArray, converted
from ddms_kernels.arrays import Array

# Attributes whose words name the variables that only describe this one.
_REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping")


class Axis(NamedTuple):
    name: str = ""
    variable: str | None = None  # The path of its coordinates, if they are not found by its name.
    is_unlimited: bool = False


@dataclass(frozen=True)
class Variable:
    path: str  # From the root, which is "/".
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]
    axes: Sequence[Axis]
    open: Callable[[], PartReader]  # The values as they are stored.
    has_default_fill: bool = False  # The netCDF library wrote it.


def holds_numbers(array: Any) -> bool:
    return bool(array.shape) and getattr(array.dtype, "kind", "O") in "biuf"


class Catalogue:
    """A file's variables. `at` gives the one with a path, if that exists and holds numbers."""

    def __init__(self, at: Callable[[str], Variable | None], reading: Reading) -> None:
        self._at, self._reading = functools.cache(at), reading
        self._known_coordinates: dict[str, Array] = {}

    def arrays(self, variables: Sequence[Variable]) -> list[StoredArray]:
        described = {other.path for each in variables for other in self._referenced(each)}
        described |= {
            scale.path for each in variables for a in each.axes if (scale := self._scale(each, a))
        }
        return [self._stored(each, each.path in described) for each in variables]

    def _stored(self, variable: Variable, is_auxiliary: bool) -> StoredArray:
        along = [self._dimension(variable, *each) for each in enumerate(variable.axes)]
        return StoredArray(
            variable.path.lstrip("/"),
            variable.shape,
            dimensions.axes_of(along, variable.shape),
            functools.partial(self._open, variable),
            dimensions.locator(along, variable.shape, self._longitudes_and_latitudes(variable)),
            is_auxiliary=is_auxiliary,
        )

    def _open(self, variable: Variable) -> PartReader:
        is_gathered = any(
            "compress" in scale.attributes
            for axis in variable.axes
            if (scale := self._scale(variable, axis))
        )
        if is_gathered or {"mesh", "location"} <= {*variable.attributes}:
            self._reading.warnings.add(
                f"array {variable.path.lstrip('/')!r} lists the points of "
                f"{'a compressed grid' if is_gathered else 'a UGRID mesh'}. It is taken as it is "
                "stored, so neighbours in the list count as neighbours in space"
            )
        return _decoded(variable, self._reading)

    def _dimension(self, variable: Variable, number: int, axis: Axis) -> Dimension:
        scale = self._scale(variable, axis)
        if scale is None or scale.shape != (variable.shape[number],):
            return Dimension(axis.name, is_unlimited=axis.is_unlimited)
        coordinates = self._coordinates(scale)
        return Dimension(axis.name, coordinates, scale.attributes, axis.is_unlimited)

    def _longitudes_and_latitudes(self, variable: Variable) -> list[Array]:
        """Of a curvilinear grid, which has them for each point of its last two axes."""
        names = [axis.name for axis in variable.axes[-2:]]
        by_unit = {
            str(each.attributes.get("units")).lower().replace("degrees", "degree")[:8]: each
            for each in self._referenced(variable)
            if len(each.shape) == 2
            and (each.shape, [axis.name for axis in each.axes]) == (variable.shape[-2:], names)
        }
        found = [by_unit[unit] for unit in ("degree_e", "degree_n") if unit in by_unit]
        return list(map(self._coordinates, found)) if len(found) == 2 else []

    def _coordinates(self, variable: Variable) -> Array:
        if variable.path not in self._known_coordinates:
            values = _decoded(variable, Reading())[tuple(slice(0, n) for n in variable.shape)]
            self._known_coordinates[variable.path] = np.ma.filled(values.astype(np.float64), np.nan)
        return self._known_coordinates[variable.path]

    def _scale(self, variable: Variable, axis: Axis) -> Variable | None:
        """The coordinate variable of an axis."""
        found = self._nearest(variable, axis.variable or axis.name)
        return found if found is not None and len(found.shape) == 1 else None

    def _referenced(self, variable: Variable) -> list[Variable]:
        words = " ".join(str(variable.attributes.get(key, "")) for key in _REFERENCES).split()
        return [found for word in words if (found := self._nearest(variable, word))]

    def _nearest(self, variable: Variable, name: str) -> Variable | None:
        """A name means the variable in the same group, or else in the closest group above."""
        group = variable.path
        while name and group != "/":
            group = posixpath.dirname(group)
            if found := self._at(posixpath.normpath(posixpath.join(group, name))):
                return found
        return None


def _decoded(variable: Variable, reading: Reading) -> PartReader:
    name, attributes = variable.path.lstrip("/"), variable.attributes
    decoder = Decoder(name, variable.dtype, attributes, reading, variable.has_default_fill)
    return converted(variable.open(), decoder)
