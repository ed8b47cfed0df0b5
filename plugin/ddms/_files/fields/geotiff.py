"""Reading GeoTIFF, and any other TIFF that GDAL wrote, through rasterio.

The field is rasterio's `read(masked=True)`, times its scales, plus its offsets, read by windows.
GDAL sees only the first of several pages. So a stack gets its values from tifffile, and its
geometry, scale and nodata value from that first page.
"""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags

from ddms._files.fields.stored import (
    Index,
    Locator,
    PartReader,
    Reading,
    StoredArray,
    affine,
    converted,
)
from ddms._files.fields.units import unit_named
from ddms._input.description import LATITUDE, LONGITUDE, Description, Georeference, Space
from ddms._input.piece import equals, masked
from ddms_kernels.arrays import Array

_CACHE_BYTES = 2**26  # By default GDAL keeps a twentieth of the machine's memory, on each rank.
_CAUSES = {MaskFlags.nodata: "GDAL's nodata value", MaskFlags.alpha: "the alpha band"}


def as_gdal_reads_it(
    stored: StoredArray, path: Path, is_stack: bool, reading: Reading
) -> StoredArray:
    """Return the array with GDAL's geometry, scales and masks.

    `stored` is the array as tifffile sees it. Its shape is kept, and so are the ids of its points.
    `is_stack` says that the array has more than the one page that GDAL sees.
    """
    with _open(path) as raster:
        bands = [n for n, kind in enumerate(raster.colorinterp) if kind != ColorInterp.alpha]
        locate = _locator(raster, stored.axes) or stored.locate
        is_warped = raster.transform.is_identity and bool(raster.gcps[0] or raster.rpcs)
        description = _described(stored.description, raster, bands, reading)

    def open_() -> PartReader:
        if is_warped:
            reading.warnings.add(f"{path.name} is placed by control points, which are not applied")
        return _stack(stored, path, reading) if is_stack else _windows(stored, path, reading)

    only = bands[0] if len(bands) == 1 and not is_stack else None
    return replace(
        stored, open=open_, locate=locate, default_channel=only, alias="0", description=description
    )


def units_of(crs: Any) -> tuple[str, ...]:
    """Return the units of x, y and z in one of rasterio's coordinate reference systems."""
    try:
        name = crs.units_factor[0] if crs else ""
    except rasterio.errors.CRSError:
        name = ""
    is_in_degrees = name.lower().startswith("degree")
    return (LONGITUDE, LATITUDE, "") if is_in_degrees else (unit_named(name), unit_named(name), "")


def _described(given: Description, raster: Any, bands: list[int], reading: Reading) -> Description:
    """Return the description from tifffile with GDAL's georeference, unit and nodata value.

    `bands` has the numbers, from 0, of the bands that are not alpha.
    """
    is_scaled = ({*raster.scales}, {*raster.offsets}) != ({1}, {0})
    channel = reading.selection.component
    units = {raster.units[band] for band in bands if channel in (band, None, "magnitude")}
    described = replace(
        given,
        value_unit=(units.pop() or "") if len(units) == 1 else "",
        fill_value=None if is_scaled and not reading.stored_values else raster.nodata,
    )
    if is_scaled and reading.stored_values:
        described = replace(described, value_unit="")
    (points, crs_of_points), is_placed = raster.gcps, not raster.transform.is_identity
    if not (is_placed or points or raster.crs):
        return described
    crs = raster.crs or crs_of_points
    space = Space(units_of(crs) if is_placed else given.space.units, crs.to_wkt() if crs else "")
    georeference = Georeference(
        tuple(raster.transform)[:6] if is_placed else None,
        tuple((each.row, each.col, each.x, each.y, each.z or 0.0) for each in points),
    )
    return replace(described, space=space, georeference=georeference)


def _open(path: Path) -> Any:
    return rasterio.open(path.resolve(), driver="GTiff")


def _locator(raster: Any, axes: str) -> Locator | None:
    """Return the locator of the pixels' centres, or None if the raster has no transform."""
    if (t := raster.transform).is_identity:
        return None
    vectors = {"x": (t.a, t.d), "y": (t.b, t.e), "z": (0, 0, 1)}
    steps = {number: vectors[axis] for number, axis in enumerate(axes) if axis in vectors}
    return affine((t.c + (t.a + t.b) / 2, t.f + (t.d + t.e) / 2), steps)


def _windows(stored: StoredArray, path: Path, reading: Reading) -> PartReader:
    """Return a reader that gets each part from GDAL as a window, scaled and masked."""
    raster = _open(path)  # The raster stays open for as long as the reader exists.
    axes = stored.axes if "c" in stored.axes else "c" + stored.axes

    def read(index: Index) -> Array:
        spans = dict(zip(stored.axes, index, strict=True))
        bands = list(range(raster.count))[spans.get("c", slice(None))]
        window = tuple((spans[axis].start, spans[axis].stop) for axis in "yx")
        is_masked = reading.selection.use_blanking
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            part = raster.read([band + 1 for band in bands], window=window, masked=is_masked)
        values = _scaled(np.ma.getdata(part), raster, bands, reading)
        values = masked(values, {_cause(raster): np.ma.getmaskarray(part)}, reading.left_out)
        values = values.transpose(*map("cyx".index, axes))
        return values if "c" in stored.axes else values[0]

    block = dict(zip("yx", raster.block_shapes[0], strict=True))
    return PartReader(stored.shape, read, tuple(block.get(axis, 1) for axis in stored.axes))


def _stack(stored: StoredArray, path: Path, reading: Reading) -> PartReader:
    """Return a reader of tifffile's values that applies the first band's scale and nodata value."""
    raster = _open(path)
    if MaskFlags.per_dataset in raster.mask_flag_enums[0]:
        reading.warnings.add(f"{path.name} has several pages, so its mask is not applied")
    if len({*zip(raster.scales, raster.offsets, strict=True)}) > 1 and not reading.stored_values:
        reading.warnings.add(f"{path.name} has several pages, so all bands get the first's scale")

    def decode(nodata: float | None, part: Array) -> Array:
        marks = {} if nodata is None else {_CAUSES[MaskFlags.nodata]: equals(part, nodata)}
        return masked(_scaled(part[None], raster, [0], reading)[0], marks, reading.left_out)

    nodata = raster.nodata if reading.selection.use_blanking else None
    return converted(stored.open(), functools.partial(decode, nodata))


def _scaled(values: Array, raster: Any, bands: list[int], reading: Reading) -> Array:
    """Return values [band, ...] times the scales of `bands`, plus their offsets.

    The values are unchanged if no band is scaled, or if the user has asked for the stored values.
    """
    if reading.stored_values or ({*raster.scales}, {*raster.offsets}) == ({1}, {0}):
        return values
    along = (-1,) + (1,) * (values.ndim - 1)
    scales, offsets = (
        np.take(each, bands).reshape(along) for each in (raster.scales, raster.offsets)
    )
    return values * scales + offsets


def _cause(raster: Any) -> str:
    """Return the phrase by which warnings name the source of the raster's mask."""
    flags = raster.mask_flag_enums[0]
    return next((cause for flag, cause in _CAUSES.items() if flag in flags), "GDAL's mask band")
