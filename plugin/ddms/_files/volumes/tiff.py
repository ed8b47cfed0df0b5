"""TIFF, a page at a time: GeoTIFF for a map, and else with the spacing and units but no origin."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import tifffile

from ddms._files.atomic import replacing
from ddms._files.fields.units import NO_UNIT_OF_OME, factor_between, metres_in
from ddms._files.volumes import missing
from ddms._files.volumes.losses import Kept, warn_of_losses
from ddms._files.volumes.volume import Orientation, Volume
from ddms._input.description import LATITUDE, LONGITUDE, Space
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_ORIENTATION, _BOTTOM_UP = 274, 4
_GDAL_METADATA, _GDAL_NODATA = 42112, 42113
_MOST_IN_PLAIN_TIFF = 2**32 - 2**25  # Bytes.
_MOST_RESOLUTION = 1e9  # A resolution is a fraction of two 32-bit integers.


def orient(stored: Orientation, _: Path) -> Orientation:
    """A TIFF's pages follow z, its rows y and its columns x, so the axes go in that order."""
    stored = stored.with_at_least_two_axes()
    if stored.input.description.georeference:  # Its transform may turn the rows any way.
        return stored
    by_way = sorted(zip(stored.ways(), stored.axes, strict=True), reverse=True)
    return stored._replace(axes=tuple(axis for _, axis in by_way))


def write(runtime: Runtime, volume: Volume) -> None:
    volume, fill = missing.with_fill_value(runtime, volume)
    array, options, tags = volume.array, *_placing(volume)
    if fill is not None:
        tags.append((_GDAL_NODATA, "s", 0, repr(fill), True))
    if volume.value_unit:
        item = (
            f'<Item name="UNITTYPE" sample="0" role="unittype">{escape(volume.value_unit)}</Item>'
        )
        tags.append((_GDAL_METADATA, "s", 0, f"<GDALMetadata>{item}</GDALMetadata>".encode(), True))

    def pages() -> Iterator[Array]:
        for page in array.reshape(-1, *array.shape[-2:]):
            runtime.pause()
            yield page

    options["metadata"] = {"axes": "ZYX"[-array.ndim :]} | options.get("metadata", {})
    options |= {"bigtiff": array.nbytes > _MOST_IN_PLAIN_TIFF, "photometric": "minisblack"}
    with replacing(volume.path) as draft, draft.open("wb") as file:
        tifffile.imwrite(
            file, pages(), shape=array.shape, dtype=array.dtype, extratags=tags, **options
        )


def _placing(volume: Volume) -> tuple[dict[str, Any], list[Any]]:
    """The options of tifffile and the extra tags that place the pixels. It warns of losses."""
    orientation, (options, kept) = volume.orientation, _sizes(volume)
    space, tags = orientation.space, list[Any]()
    is_in_degrees = space.units[:2] == (LONGITUDE, LATITUDE)
    if volume.description.georeference or space.crs or is_in_degrees:
        from ddms._files.volumes.geotiff import georeferenced

        tags, kept, has_transform = georeferenced(volume, kept)
        if has_transform:
            options = {"ome": True} if _is_named_ome(volume) and options.get("ome") else {}
            warn_of_losses(volume, kept)
            return options, tags
    if kept.geometry.steps[-2, 1] < 0:  # VTK then reverses the rows, as it does the input's.
        tags.append((_ORIENTATION, "H", 1, _BOTTOM_UP, False))
    warn_of_losses(volume, kept)
    return options, tags


def _sizes(volume: Volume) -> tuple[dict[str, Any], Kept]:
    """The options of tifffile that state the spacing and its units, and what they keep."""
    orientation = volume.orientation
    spacing, ways = orientation.spacing(), orientation.ways()
    given = [orientation.space.units[way] for way in ways]
    units = [unit if metres_in(unit) else "" for unit in given]
    options = _resolution(spacing, units)
    is_told = (  # By the resolution, from which VTK takes a z spacing that is that of x.
        (bool(options) or (spacing[-2:] == 1).all())
        and {*units} <= {"", "mm"}
        and (len(spacing) == 2 or abs(spacing[0] / spacing[2] - 1) < 1e-9)
    )
    if any(units) or (spacing != 1).any():
        options["metadata"] = {}
        for axis, size, unit in zip("XYZ", spacing[::-1].tolist(), units[::-1], strict=False):
            options["metadata"][f"PhysicalSize{axis}"] = size
            options["metadata"][f"PhysicalSize{axis}Unit"] = unit or NO_UNIT_OF_OME
    has_ome_type = volume.array.dtype.name not in ("int64", "uint64")
    if _is_named_ome(volume) and not has_ome_type:
        volume.warn("is a plain TIFF, since OME-TIFF cannot hold integers of 64 bits")
    if has_ome_type and (_is_named_ome(volume) or volume.description.microscopy or not is_told):
        options["ome"] = True
    is_bottom_up = orientation.axes[-2] in orientation.flipped
    geometry = orientation.upright(spacing, orientation.axes[-2:-1] if is_bottom_up else ())
    of_ways = dict(zip(ways, units, strict=True))
    space = Space(tuple(of_ways.get(way, "") for way in range(3)))
    return options, Kept(geometry, space, has_value_unit=True)


def _resolution(spacing: Array, units: list[str]) -> dict[str, Any]:
    """The options for the resolution tags, or none where those are not needed or cannot hold it.

    VTK gives the spacing in millimetres, so one without a unit is written as if it were in those.
    """
    x, y = (10 / (spacing[axis] * (factor_between(units[axis], "mm") or 1)) for axis in (-1, -2))
    is_needed = any(units[-2:]) or (x, y) != (10, 10)
    if is_needed and all(1 / _MOST_RESOLUTION < each < _MOST_RESOLUTION for each in (x, y)):
        return {"resolution": (x, y), "resolutionunit": "centimeter"}
    return {}


def _is_named_ome(volume: Volume) -> bool:
    return volume.path.name.lower().endswith((".ome.tif", ".ome.tiff"))
