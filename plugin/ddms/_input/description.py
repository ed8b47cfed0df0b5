"""What a file says about a field beside its values: its place, axes, units and missing points.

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
CRS, ANATOMY = "crs_wkt", "anatomical_space"  # The names of attributes: see `Space.attributes`.
# VTK has no units. Our own files have them as strings in the field data, under these names.
COORDINATE_UNITS, VALUE_UNIT = "coordinate_units", "{}_units"


class Space(NamedTuple):
    """The coordinate system in which a grid's points are given. An empty text means "not known"."""

    units: tuple[str, ...] = ("", "", "")  # Of x, y and z. A length has its symbol, such as "nm".
    crs: str = ""  # The coordinate reference system of a map, as well-known text (WKT).
    anatomy: str = ""  # Where x, y and z point in a body: "RAS" is right, anterior and superior.
    is_anatomy_assumed: bool = False  # The file is silent, and this is its library's convention.

    def attributes(self) -> dict[str, str]:
        """The CRS and the anatomical directions, for formats that take attributes of any name."""
        texts = {CRS: self.crs, ANATOMY: self.anatomy}
        return {name: text for name, text in texts.items() if text}

    def with_attributes(self, attributes: Mapping[str, Any]) -> "Space":
        """This space, with the CRS and the anatomical directions that `attributes()` recorded."""
        anatomy = str(attributes.get(ANATOMY))
        return self._replace(
            crs=str(attributes.get(CRS, self.crs)),
            anatomy=anatomy if anatomy in ("RAS", "LAS", "LPS") else self.anatomy,
        )


class Coordinate(NamedTuple):
    """A coordinate variable of the CF conventions. It may span several axes, or none."""

    name: str
    axes: tuple[int, ...]  # For each of its own axes, the number of the field's stored axis.
    values: LazyArray
    attributes: Mapping[str, Any]


class CfCoordinates(NamedTuple):
    """The dimensions and coordinates of a variable in netCDF, HDF5 or Zarr, as they are stored."""

    dimensions: tuple[str, ...]  # The name of each stored axis.
    variables: tuple[Coordinate, ...]
    grid_mapping: Mapping[str, Any]  # The attributes that define the projection, if there is one.


class NiftiForms(NamedTuple):
    """A NIfTI header's two affines, each with the code that says what it is relative to."""

    qform: tuple[Array | None, int]
    sform: tuple[Array | None, int]
    pixdim: Array  # The handedness, qfac, and then the three sides of a voxel.
    affine: Array  # The one that counts.


class Georeference(NamedTuple):
    """How GDAL places a raster. Its transform is of the pixels' corners, and is kept to the bit."""

    transform: tuple[float, ...] | None  # The coefficients a to f, in rasterio's order.
    control_points: tuple[tuple[float, ...], ...] = ()  # Each is a row, a column, x, y and z.


@dataclass(frozen=True)
class Description:
    """All that an output needs to overlay its input, apart from the input's `place`."""

    # The grid's axes as they are stored, slowest first. Some of length 1 may be left out. Without
    # any, the field comes from a data set of VTK.
    axes: tuple[int, ...] = ()
    flipped: tuple[int, ...] = ()  # The axes that the grid has reversed.
    is_indexed_fastest_first: bool = False  # The format's library transposes it, as nibabel does.

    affine: Affine | None = None  # The grid's place, if the file gives it as an origin and steps.
    space: Space = field(default_factory=Space)
    cf: CfCoordinates | None = None
    nifti: NiftiForms | None = None
    georeference: Georeference | None = None
    # The conventions of microscopy that the file follows. An output then follows OME's.
    microscopy: Literal["", "tiff", "ome-zarr"] = ""

    value_unit: str = ""
    value_names: Mapping[str, str] = field(default_factory=dict)  # CF's long and standard name.
    fill_value: float | None = None  # What marks missing points among the values as they are read.
