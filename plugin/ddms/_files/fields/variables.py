"""The data model that netCDF, HDF5 and Zarr share: variables with attributes, in nested groups.

Each of those readers only lists its variables. What they mean is decided here and in `cf`, so the
same array with the same attributes gives the same field in all three.
"""

import functools
import posixpath
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ddms._files.fields import dimensions, longitudes
from ddms._files.fields.cf import Decoder
from ddms._files.fields.dimensions import Auxiliary, Dimension
from ddms._files.fields.stored import PartReader, Reading, StoredArray, converted
from ddms._files.fields.units import unit_named
from ddms._input.description import (
    CRS,
    LATITUDE,
    LONGITUDE,
    CfCoordinates,
    Coordinate,
    Description,
    Space,
)
from ddms._input.lazy import LazyArray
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

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def unit(self) -> str:
        return unit_named(self.attributes.get("units"))


def holds_numbers(array: Any) -> bool:
    return bool(array.shape) and getattr(array.dtype, "kind", "O") in "biuf"


class Catalogue:
    """A file's variables. `at` gives the one with a path, if that holds numbers or is a scalar."""

    def __init__(self, at: Callable[[str], Variable | None], reading: Reading) -> None:
        self._at, self._reading = functools.cache(at), reading
        self._known_coordinates: dict[str, Array] = {}

    def arrays(self, variables: Sequence[Variable]) -> list[StoredArray]:
        described = {other.path for each in variables for other in self._referenced(each)}
        described |= {
            scale.path for each in variables for a in each.axes if (scale := self._scale(each, a))
        }
        scattered = _dimensions_of_scattered_points(variables)
        return [self._stored(each, each.path in described, scattered) for each in variables]

    def _stored(self, variable: Variable, is_auxiliary: bool, scattered: set[str]) -> StoredArray:
        along = [self._dimension(variable, *each) for each in enumerate(variable.axes)]
        placing = self._placing(variable, along)
        spanned = sorted({axis for way in (0, 1) if way in placing for axis in placing[way][1]})
        for axis, letter in zip(spanned[::-1], "XYZ", strict=False):
            if along[axis].may_be_space:  # It then is, and no other axis runs along x or y.
                attributes = {**along[axis].attributes, "axis": letter}
                along[axis] = along[axis]._replace(attributes=attributes)
        auxiliary = {way: self._auxiliary(*each) for way, each in placing.items()}
        locate, units = dimensions.located(along, variable.shape, auxiliary)
        east = placing[0][0] if 0 in placing else None
        is_curvilinear = east is not None and east.unit == LONGITUDE and len(east.shape) == 2

        def open_() -> PartReader:
            self._warn_of_lists(variable, along, scattered)
            if east and is_curvilinear and longitudes.jumps_in(self._coordinates(east)):
                self._reading.warnings.add(longitudes.AROUND_A_POLE)
            return _decoded(variable, self._reading)

        return StoredArray(
            variable.path.lstrip("/"),
            variable.shape,
            dimensions.axes_of(along, variable.shape),
            open_,
            locate,
            is_auxiliary=is_auxiliary,
            description=self._description(variable, units, is_curvilinear),
        )

    def _warn_of_lists(
        self, variable: Variable, along: list[Dimension], scattered: set[str]
    ) -> None:
        """Warn if an axis lists points whose order says nothing about their neighbours."""
        lists = [
            each.name
            for each, length in zip(along, variable.shape, strict=True)
            if length > 1
            and each.may_be_space
            and (each.is_named_as_list or each.name in scattered)
        ]
        if any("compress" in each.attributes for each in along):
            what = "the points of a compressed grid"
        elif {"mesh", "location"} <= {*variable.attributes}:
            what = "the points of a UGRID mesh"
        elif lists:
            what = f"nodes, cells or stations along its dimension {lists[0]!r}"
        else:
            return
        self._reading.warnings.add(
            f"array {variable.path.lstrip('/')!r} lists {what}. It is taken as it is stored, so "
            "neighbours in the list count as neighbours in space"
        )

    def _description(
        self, variable: Variable, units: tuple[str, ...], is_curvilinear: bool
    ) -> Description:
        """A projection is not the CRS of points that longitudes and latitudes place."""
        attributes, cf = variable.attributes, self._cf_coordinates(variable)
        crs = str(cf.grid_mapping.get(CRS, cf.grid_mapping.get("spatial_ref", "")))
        is_usable = not is_curvilinear or crs.startswith("GEOG")
        quiet = replace(self._reading, warnings=set())  # This may not be the chosen variable.
        decoder = Decoder(variable.name, variable.dtype, attributes, quiet)
        names = "long_name", "standard_name"
        return Description(
            space=Space(units, crs if is_usable else "").with_attributes(attributes),
            cf=cf if any(cf.dimensions) or cf.variables or cf.grid_mapping else None,
            value_unit=str(attributes.get("units", "")) if decoder.is_unpacked else "",
            value_names={key: str(attributes[key]) for key in names if key in attributes},
            fill_value=decoder.fill_value,
        )

    def _cf_coordinates(self, variable: Variable) -> CfCoordinates:
        spans: list[tuple[str, Variable, tuple[int, ...]]] = [
            (axis.name or scale.name, scale, (number,))
            for number, axis in enumerate(variable.axes)
            if (scale := self._scale(variable, axis)) and scale.shape == (variable.shape[number],)
        ]
        scales = {scale.path for _, scale, _ in spans}
        spans += [(v.name, v, axes) for v, axes in self._listed(variable) if v.path not in scales]
        coordinates = (
            Coordinate(name, axes, _lazily_decoded(each), each.attributes)
            for name, each, axes in spans
        )
        # In CF's extended form, "crs: x y", the first word names the mapping too.
        name = str(variable.attributes.get("grid_mapping", "")).partition(":")[0].strip()
        mapping = self._nearest(variable, name)
        names = tuple(axis.name for axis in variable.axes)
        return CfCoordinates(names, tuple(coordinates), mapping.attributes if mapping else {})

    def _dimension(self, variable: Variable, number: int, axis: Axis) -> Dimension:
        scale = self._scale(variable, axis)
        if scale is None or scale.shape != (variable.shape[number],):
            return Dimension(axis.name, is_unlimited=axis.is_unlimited)
        coordinates = self._coordinates(scale)
        return Dimension(axis.name, coordinates, scale.attributes, axis.is_unlimited)

    def _listed(self, variable: Variable) -> list[tuple[Variable, tuple[int, ...]]]:
        """The numbers that the attribute `coordinates` names, each with the axes that it spans."""
        found = {each.path: each for each in self._referenced(variable, ("coordinates",))}
        return [
            (each, axes)
            for each in found.values()
            if each.dtype.kind in "iuf" and (axes := _axes_spanned(each, variable)) is not None
        ]

    def _placing(
        self, variable: Variable, along: list[Dimension]
    ) -> dict[int, tuple[Variable, tuple[int, ...]]]:
        """The auxiliary coordinates that place the points, by their direction, 0 for x.

        Those are a longitude and a latitude on the same two axes, or else variables whose `axis`
        no dimension's coordinates claim.
        """
        listed = [(each, axes) for each, axes in self._listed(variable) if axes]
        claimed = {each.way for each in along if each.coordinates is not None}
        found = {
            way: (each, axes)
            for each, axes in listed
            if (way := {"X": 0, "Y": 1, "Z": 2}.get(str(each.attributes.get("axis")))) is not None
            and way not in claimed
            and all(along[axis].may_be_space for axis in axes)
        }
        last_two = (len(along) - 2, len(along) - 1)
        by_unit = {
            each.unit: (each, axes)
            for each, axes in listed
            if axes == last_two or (len(axes) == 2 and all(along[a].may_be_space for a in axes))
        }
        east, north = by_unit.get(LONGITUDE), by_unit.get(LATITUDE)
        if east and north and {*east[1]} == {*north[1]}:
            return found | {0: east, 1: north}
        return found if len(found) >= sum(each.letter == "?" for each in along) else {}

    def _auxiliary(self, coordinate: Variable, axes: tuple[int, ...]) -> Auxiliary:
        """One with three axes is as large as the field, so it is never read whole."""

        def at(index: Sequence[Any]) -> Array:
            own = tuple(index[axis] for axis in axes)
            if len(axes) < 3:
                return self._coordinates(coordinate)[own]
            return _looked_up(_lazily_decoded(coordinate), own)

        return Auxiliary(coordinate.unit, at)

    def _coordinates(self, variable: Variable) -> Array:
        """All its values as doubles. Longitudes are made continuous."""
        if variable.path not in self._known_coordinates:
            values = _as_doubles(_lazily_decoded(variable))
            if Dimension(variable.name, None, variable.attributes).is_longitude:
                values = longitudes.unwrapped(values)
            self._known_coordinates[variable.path] = values
        return self._known_coordinates[variable.path]

    def _scale(self, variable: Variable, axis: Axis) -> Variable | None:
        """The coordinate variable of an axis."""
        found = self._nearest(variable, axis.variable or axis.name)
        return found if found is not None and len(found.shape) == 1 else None

    def _referenced(self, variable: Variable, keys: Sequence[str] = _REFERENCES) -> list[Variable]:
        words = " ".join(str(variable.attributes.get(key, "")) for key in keys).split()
        return [found for word in words if (found := self._nearest(variable, word))]

    def _nearest(self, variable: Variable, name: str) -> Variable | None:
        """A name means the variable in the same group, or else in the closest group above."""
        group = variable.path
        while name and group != "/":
            group = posixpath.dirname(group)
            if found := self._at(posixpath.normpath(posixpath.join(group, name))):
                return found
        return None


def _axes_spanned(coordinate: Variable, variable: Variable) -> tuple[int, ...] | None:
    """The variable's axes that have the names and lengths of the coordinate's, or else None.

    Axes without names, or with the same name, are matched from the last.
    """
    free = dict(enumerate(zip((axis.name for axis in variable.axes), variable.shape, strict=True)))
    axes = list[int]()
    for axis, length in reversed([*zip(coordinate.axes, coordinate.shape, strict=True)]):
        if not (alike := [number for number in free if free[number] == (axis.name, length)]):
            return None
        axes.insert(0, alike[-1])
        del free[alike[-1]]
    return tuple(axes)


def _dimensions_of_scattered_points(variables: Sequence[Variable]) -> set[str]:
    """The names of the dimensions that have both a list of x and a list of y, or of degrees."""
    lists = [each for each in variables if len(each.axes) == 1 and each.axes[0].name]
    xs, ys = (
        {v.axes[0].name for v in lists if v.unit == unit or str(v.attributes.get("axis")) == axis}
        for unit, axis in ((LONGITUDE, "X"), (LATITUDE, "Y"))
    )
    return xs & ys


def _as_doubles(values: LazyArray) -> Array:
    return np.ma.filled(values.read().astype(np.float64), np.nan)


def _looked_up(values: LazyArray, index: Sequence[Any]) -> Array:
    """The values at scattered points. Of each plane, only the box around its points is read."""
    first, *others = (each.ravel() for each in np.broadcast_arrays(*index))
    found, order = np.empty(len(first)), np.argsort(first, kind="stable")
    planes, starts = np.unique(first[order], return_index=True)
    for plane, rows in zip(planes.tolist(), np.split(order, starts[1:]), strict=False):
        within = [each[rows] for each in others]
        box = values[(plane, *(slice(int(i.min()), int(i.max()) + 1) for i in within))]
        found[rows] = _as_doubles(box)[tuple(i - i.min() for i in within)]
    return found.reshape(np.broadcast(*index).shape)


def _lazily_decoded(variable: Variable) -> LazyArray:
    """A coordinate's values. The variable is not even opened until some are read."""
    opened = functools.cache(lambda: _decoded(variable, Reading()))
    return LazyArray(PartReader(variable.shape, lambda index: opened()[index]))


def _decoded(variable: Variable, reading: Reading) -> PartReader:
    name, attributes = variable.path.lstrip("/"), variable.attributes
    decoder = Decoder(name, variable.dtype, attributes, reading, variable.has_default_fill)
    return converted(variable.open(), decoder)
