"""This module makes the tags that turn a TIFF into a GeoTIFF.

GDAL knows how to encode them, but writes no stack of pages. So GDAL writes a raster of one pixel to
memory, and the tags are copied from there. A *transform* is GDAL's affine map from the corners of
pixels to the map's coordinates, and CRS stands for coordinate reference system.
"""

import io
import warnings
from typing import Any

import numpy as np
import rasterio
import tifffile
from rasterio.control import GroundControlPoint

from ddms._files.fields.geotiff import units_of
from ddms._files.fields.units import factor_between
from ddms._files.volumes.losses import Kept, misplaced
from ddms._files.volumes.volume import Orientation, Volume
from ddms._input.affine import Affine
from ddms._input.description import Georeference, Space

# These are the codes of GeoTIFF's tags for the pixel scale, the tie points, the matrix and the
# keys.
_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
_ASCII = 2


def georeferenced(volume: Volume, without: Kept) -> tuple[list[Any], Kept, bool]:
    """Return (the tags for tifffile, what the file then holds, whether it has a transform).

    `without` is what the file would hold without the tags.
    """
    orientation, given = volume.orientation, volume.description.georeference
    with rasterio.Env(GDAL_PAM_ENABLED=False), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        crs, factor = _crs_of(orientation.space, is_gdals_own=given is not None)
        transform = _transform_of(orientation, given, factor)
        points = [GroundControlPoint(*each) for each in given.control_points] if given else []
        options = {"transform": transform} if transform else {"gcps": points or None}
        tags, has_crs = _encoded(crs=crs, **options)
    space = orientation.space._replace(anatomy="") if has_crs else Space()
    kept = without._replace(has_control_points=not transform)
    if not transform:
        return tags, kept._replace(space=kept.space._replace(crs=space.crs)), False
    space = space._replace(units=(*space.units[:2], ""))
    return (
        tags,
        kept._replace(geometry=_geometry_of(orientation, transform, factor), space=space),
        True,
    )


def _crs_of(space: Space, is_gdals_own: bool) -> tuple[Any, float]:
    """Return rasterio's CRS for this space, and the factor that converts x and y to its unit.

    Returns (None, 1.0) if there is no CRS, if GDAL cannot parse it, or if the coordinates cannot be
    converted to its unit. `is_gdals_own` says that GDAL read the input, which then needs no
    conversion.
    """
    try:
        crs = rasterio.crs.CRS.from_wkt(space.crs) if space.crs else None
    except rasterio.errors.CRSError:
        crs = None
    if crs is None or is_gdals_own:
        return crs, 1.0
    pairs = zip(space.units[:2], units_of(crs), strict=False)
    factors = {factor_between(unit or wanted, wanted) for unit, wanted in pairs}
    factor = factors.pop() if len(factors) == 1 else None
    return (crs, factor) if factor else (None, 1.0)


def _transform_of(orientation: Orientation, given: Georeference | None, factor: float) -> Any:
    """Return the file's transform, which is the input's own if that puts the pixels in place.

    Returns None if the input's georeference has no transform, or if a new one would be the identity
    or degenerate.
    """
    if given and not given.transform:
        return None
    if given and given.transform:
        own = rasterio.Affine(*given.transform)
        if not misplaced(orientation, _geometry_of(orientation, own, factor)):
            return own
    origin, matrix = orientation.frame()
    (a, b), (d, e) = (matrix[:2, :2] * factor).tolist()
    c, f = (origin[:2] * factor - [(a + b) / 2, (d + e) / 2]).tolist()
    found = rasterio.Affine(a, b, c, d, e, f)
    return None if found.is_identity or found.is_degenerate else found


def _geometry_of(orientation: Orientation, t: Any, factor: float) -> Affine:
    """Return where the transform `t` puts the pixels' centres, in the input's unit.

    A page's z is its index.
    """
    origin = np.array([t.c + (t.a + t.b) / 2, t.f + (t.d + t.e) / 2, 0]) / factor
    steps = np.array([[0, 0, factor], [t.b, t.e, 0], [t.a, t.d, 0]]) / factor
    return Affine(origin, steps[-len(orientation.axes) :])


def _encoded(**options: Any) -> tuple[list[Any], bool]:
    """Return the tags that GDAL writes for these rasterio options, and whether they hold a CRS."""
    with rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **options).close()
        with memory.open() as raster:
            has_crs = bool(raster.crs or raster.gcps[1])
        data = bytes(memory.getbuffer())

    def value_of(tag: Any) -> Any:
        """Return a tag's value. Text stays bytes, since tifffile takes only ASCII in a string."""
        return data[tag.valueoffset :][: tag.count] if tag.dtype == _ASCII else tag.value

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        tags = filter(None, map(file.pages[0].tags.get, _TAGS))
        return [(tag.code, int(tag.dtype), tag.count, value_of(tag), True) for tag in tags], has_crs
