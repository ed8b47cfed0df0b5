"""The metadata of a field in a file: its geometry, axes, units and fill value.

The reader of each format fills in a `Description`, and the writer of each format consumes it. No
writer knows which format the field came from.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ddms._input.affine import Affine
from ddms._input.lazy import LazyArray
from ddms_kernels.arrays import Array

LONGITUDE, LATITUDE = "degrees_east", "degrees_north"
# These are the names of the attributes that `Space.attributes` returns.
CRS, ANATOMY = "crs_wkt", "anatomical_space"
# VTK has no units. Our own files have them as strings in the field data, under these names.
COORDINATE_UNITS, VALUE_UNIT = "coordinate_units", "{}_units"


class Space(NamedTuple):
    """A space is the coordinate system of a grid's points. An empty string means "unknown"."""

    # These are the units of x, y and z. A unit of length is given by its symbol, such as "nm".
    units: tuple[str, ...] = ("", "", "")
    crs: str = ""  # A map has a coordinate reference system (CRS), given as well-known text (WKT).
    # Three letters say where x, y and z point in a body: "RAS" is right, anterior and superior.
    anatomy: str = ""
    # If True, the file states no directions, and `anatomy` is the convention of its usual library.
    is_anatomy_assumed: bool = False

    def attributes(self) -> dict[str, str]:
        """Return the CRS and the anatomical directions, where known, by their attributes' names.

        Formats that take attributes of any name store them in this form.
        """
        texts = {CRS: self.crs, ANATOMY: self.anatomy}
        return {name: text for name, text in texts.items() if text}

    def with_attributes(self, attributes: Mapping[str, Any]) -> "Space":
        """Return this space with the CRS and the anatomical directions that `attributes` holds.

        This undoes the method `attributes`. What the mapping lacks stays as it was.
        """
        anatomy = str(attributes.get(ANATOMY))
        return self._replace(
            crs=str(attributes.get(CRS, self.crs)),
            anatomy=anatomy if anatomy in ("RAS", "LAS", "LPS") else self.anatomy,
        )


class Coordinate(NamedTuple):
    """This is a coordinate of the CF conventions. It may span several axes, or none."""

    name: str
    axes: tuple[int, ...]  # [axis of the coordinate] -> the number of the field's stored axis
    values: LazyArray
    attributes: Mapping[str, Any]


class CfCoordinates(NamedTuple):
    """These are a netCDF, HDF5 or Zarr variable's dimensions and coordinates, as stored."""

    dimensions: tuple[str, ...]  # [stored axis] -> its name
    variables: tuple[Coordinate, ...]
    grid_mapping: Mapping[str, Any]  # These attributes define the map projection, if any.


class NiftiForms(NamedTuple):
    """A NIfTI header has two affines, each with a code that says what it is relative to."""

    qform: tuple[Array | None, int]
    sform: tuple[Array | None, int]
    pixdim: Array  # This holds qfac, which is the handedness, and then a voxel's three sides.
    affine: Array  # This is the matrix that nibabel chooses, and that places the voxels.


class Georeference(NamedTuple):
    """A georeference is GDAL's account of where a raster lies.

    The transform gives the corners of the pixels, not their centres, and is kept bit for bit.
    """

    # These are the coefficients a to f, in rasterio's order, or None if the raster has no
    # transform.
    transform: tuple[float, ...] | None
    control_points: tuple[tuple[float, ...], ...] = ()  # [point] -> (row, column, x, y, z)


@dataclass(frozen=True)
class Description:
    """A description has what an output needs to overlay its input, besides `GridInput.place`."""

    # These are the grid's axes (0 for z) in their stored order, slowest first. Axes of length 1 may
    # be left out. The tuple is empty if no stored array gives an order, as for a VTK data set.
    axes: tuple[int, ...] = ()
    flipped: tuple[int, ...] = ()  # These axes of the grid run opposite to the stored ones.
    # If True, the format's usual library returns the array transposed, as nibabel does.
    is_indexed_fastest_first: bool = False

    # This is the grid's geometry, if the file gives it as an origin and steps.
    affine: Affine | None = None
    space: Space = field(default_factory=Space)
    cf: CfCoordinates | None = None
    nifti: NiftiForms | None = None
    georeference: Georeference | None = None
    # This names the microscopy conventions that the file follows. If there are any, a TIFF or Zarr
    # output follows those of OME.
    microscopy: Literal["", "tiff", "ome-zarr"] = ""

    value_unit: str = ""
    # This holds CF's attributes `long_name` and `standard_name`, where the file has them.
    value_names: Mapping[str, str] = field(default_factory=dict)
    # This value marks the missing points among the values as they are read.
    fill_value: float | None = None
