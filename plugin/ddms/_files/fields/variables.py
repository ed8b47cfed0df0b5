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

# These attributes of a variable name other variables, which only describe it.
_REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping")


class Axis(NamedTuple):
    """An axis of a variable has the name of its dimension, which may be empty."""

    name: str = ""
    # This is the path of the axis's coordinate variable, if the axis's name does not lead to it.
    variable: str | None = None
    is_unlimited: bool = False


@dataclass(frozen=True)
class Variable:
    """A variable is an array of a netCDF, HDF5 or Zarr file, before any attribute is applied."""

    path: str  # The path starts at the root group, "/".
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]
    axes: Sequence[Axis]
    open: Callable[[], PartReader]  # This opens the values as they are stored.
    # If True, the netCDF library wrote the variable, so its default fill value applies.
    has_default_fill: bool = False

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def unit(self) -> str:
        return unit_named(self.attributes.get("units"))


def holds_numbers(array: Any) -> bool:
    """Return whether an array has at least one axis, and holds booleans, integers or floats."""
    return bool(array.shape) and getattr(array.dtype, "kind", "O") in "biuf"


class Catalogue:
    """A catalogue interprets a file's variables, and finds the coordinates of each.

    `at` returns the variable with a given path if that holds numbers or is a scalar, or else None.
    """

    def __init__(self, at: Callable[[str], Variable | None], reading: Reading) -> None:
        self._at, self._reading = functools.cache(at), reading
        self._known_coordinates: dict[str, Array] = {}

    def arrays(self, variables: Sequence[Variable]) -> list[StoredArray]:
        """Return a stored array for each variable. One that describes another is auxiliary."""
        described = {other.path for each in variables for other in self._referenced(each)}
        described |= {
            scale.path for each in variables for a in each.axes if (scale := self._scale(each, a))
        }
        scattered = _dimensions_of_scattered_points(variables)
        return [self._stored(each, each.path in described, scattered) for each in variables]

    def _stored(self, variable: Variable, is_auxiliary: bool, scattered: set[str]) -> StoredArray:
        """Return the stored array of a variable, with its axes, locator and description.

        `scattered` is the result of `_dimensions_of_scattered_points`.
        """
        along = [self._dimension(variable, *each) for each in enumerate(variable.axes)]
        placing = self._placing(variable, along)
        spanned = sorted({axis for way in (0, 1) if way in placing for axis in placing[way][1]})
        for axis, letter in zip(spanned[::-1], "XYZ", strict=False):
            # An axis that the auxiliary x or y spans is spatial. Naming it keeps any other axis
            # from running along x or y.
            if along[axis].may_be_space:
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
        """Return a variable's description, given the units of x, y and z.

        On a curvilinear grid, longitudes and latitudes place the points. The grid mapping's CRS is
        then kept only if it is geographic, since a projection would not be that of the coordinates.
        """
        attributes, cf = variable.attributes, self._cf_coordinates(variable)
        crs = str(cf.grid_mapping.get(CRS, cf.grid_mapping.get("spatial_ref", "")))
        is_usable = not is_curvilinear or crs.startswith("GEOG")
        # The warnings are dropped, since this variable may not be the chosen one.
        quiet = replace(self._reading, warnings=set())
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
        """Return a variable's dimensions, coordinates and grid mapping, for outputs to copy."""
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
        """Return the dimension of a variable's axis `number`, with coordinates if they fit it."""
        scale = self._scale(variable, axis)
        if scale is None or scale.shape != (variable.shape[number],):
            return Dimension(axis.name, is_unlimited=axis.is_unlimited)
        coordinates = self._coordinates(scale)
        return Dimension(axis.name, coordinates, scale.attributes, axis.is_unlimited)

    def _listed(self, variable: Variable) -> list[tuple[Variable, tuple[int, ...]]]:
        """Return each numeric variable that the attribute `coordinates` names, with its axes.

        The axes are the numbers of those of `variable` that the coordinate spans.
        """
        found = {each.path: each for each in self._referenced(variable, ("coordinates",))}
        return [
            (each, axes)
            for each in found.values()
            if each.dtype.kind in "iuf" and (axes := _axes_spanned(each, variable)) is not None
        ]

    def _placing(
        self, variable: Variable, along: list[Dimension]
    ) -> dict[int, tuple[Variable, tuple[int, ...]]]:
        """Return the auxiliary coordinates that place the points, by direction (0 for x).

        Each entry is a variable and the axes that it spans. The variables are a longitude and a
        latitude on the same two axes, and any whose attribute `axis` names a direction that no
        dimension's coordinates claim. Without longitude and latitude, the result is empty unless
        there is a variable for each spatial axis.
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
        """Return the auxiliary coordinate of a variable that spans these axes of the field.

        A coordinate with three axes is as large as the field, so it is never read whole.
        """

        def at(index: Sequence[Any]) -> Array:
            own = tuple(index[axis] for axis in axes)
            if len(axes) < 3:
                return self._coordinates(coordinate)[own]
            return _looked_up(_lazily_decoded(coordinate), own)

        return Auxiliary(coordinate.unit, at)

    def _coordinates(self, variable: Variable) -> Array:
        """Return all values of a coordinate as doubles, cached. Longitudes are unwrapped."""
        if variable.path not in self._known_coordinates:
            values = _as_doubles(_lazily_decoded(variable))
            if Dimension(variable.name, None, variable.attributes).is_longitude:
                values = longitudes.unwrapped(values)
            self._known_coordinates[variable.path] = values
        return self._known_coordinates[variable.path]

    def _scale(self, variable: Variable, axis: Axis) -> Variable | None:
        """Return an axis's coordinate variable (a dimension scale, in HDF5), or None."""
        found = self._nearest(variable, axis.variable or axis.name)
        return found if found is not None and len(found.shape) == 1 else None

    def _referenced(self, variable: Variable, keys: Sequence[str] = _REFERENCES) -> list[Variable]:
        """Return the variables that are named in the attributes `keys` of this variable."""
        words = " ".join(str(variable.attributes.get(key, "")) for key in keys).split()
        return [found for word in words if (found := self._nearest(variable, word))]

    def _nearest(self, variable: Variable, name: str) -> Variable | None:
        """Return the variable of this name in `variable`'s group or the closest above, or None."""
        group = variable.path
        while name and group != "/":
            group = posixpath.dirname(group)
            if found := self._at(posixpath.normpath(posixpath.join(group, name))):
                return found
        return None


def _axes_spanned(coordinate: Variable, variable: Variable) -> tuple[int, ...] | None:
    """Return the numbers of the variable's axes that match the coordinate's, or else None.

    Axes match if their names and lengths are equal. Axes without names, or with the same name, are
    matched from the last.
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
    """Return the names of the dimensions along which 1D variables give both x and y.

    Such a dimension lists scattered points. Longitude counts as x, and latitude as y.
    """
    lists = [each for each in variables if len(each.axes) == 1 and each.axes[0].name]
    xs, ys = (
        {v.axes[0].name for v in lists if v.unit == unit or str(v.attributes.get("axis")) == axis}
        for unit, axis in ((LONGITUDE, "X"), (LATITUDE, "Y"))
    )
    return xs & ys


def _as_doubles(values: LazyArray) -> Array:
    """Read the values as float64, with NaN where they are masked."""
    return np.ma.filled(values.read().astype(np.float64), np.nan)


def _looked_up(values: LazyArray, index: Sequence[Any]) -> Array:
    """Return the values at scattered points, as doubles, given an array of indices for each axis.

    From each plane, only the bounding box of its points is read.
    """
    first, *others = (each.ravel() for each in np.broadcast_arrays(*index))
    found, order = np.empty(len(first)), np.argsort(first, kind="stable")
    planes, starts = np.unique(first[order], return_index=True)
    for plane, rows in zip(planes.tolist(), np.split(order, starts[1:]), strict=False):
        within = [each[rows] for each in others]
        box = values[(plane, *(slice(int(i.min()), int(i.max()) + 1) for i in within))]
        found[rows] = _as_doubles(box)[tuple(i - i.min() for i in within)]
    return found.reshape(np.broadcast(*index).shape)


def _lazily_decoded(variable: Variable) -> LazyArray:
    """Return a coordinate's decoded values. The variable is not opened until some are read."""
    opened = functools.cache(lambda: _decoded(variable, Reading()))
    return LazyArray(PartReader(variable.shape, lambda index: opened()[index]))


def _decoded(variable: Variable, reading: Reading) -> PartReader:
    """Open a variable, and return a reader that masks and unpacks its values as `cf` says."""
    name, attributes = variable.path.lstrip("/"), variable.attributes
    decoder = Decoder(name, variable.dtype, attributes, reading, variable.has_default_fill)
    return converted(variable.open(), decoder)
