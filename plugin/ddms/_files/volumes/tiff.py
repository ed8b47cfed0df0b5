"""This module writes TIFF, a page at a time.

A map becomes a GeoTIFF. Any other grid keeps its spacing and units, but not its origin.
"""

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
_MOST_IN_PLAIN_TIFF = 2**32 - 2**25  # A larger array, in bytes, is written as BigTIFF.
_MOST_RESOLUTION = 1e9  # A resolution is a fraction of two 32-bit integers.


def orient(stored: Orientation, _: Path) -> Orientation:
    """Return an orientation whose pages follow z, whose rows follow y and whose columns follow x.

    A georeferenced input keeps its own order of axes.
    """
    stored = stored.with_at_least_two_axes()
    if stored.input.description.georeference:  # A transform can turn the rows in any direction.
        return stored
    by_world_axis = sorted(zip(stored.world_axes(), stored.axes, strict=True), reverse=True)
    return stored._replace(axes=tuple(axis for _, axis in by_world_axis))


def write(runtime: Runtime, volume: Volume) -> None:
    """Write the file. Only rank 0 calls this."""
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
    """Return (tifffile's options, the extra tags) that place the pixels, and warn of losses."""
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
    # With this tag VTK reverses the rows, as it does the input's.
    if kept.geometry.steps[-2, 1] < 0:
        tags.append((_ORIENTATION, "H", 1, _BOTTOM_UP, False))
    warn_of_losses(volume, kept)
    return options, tags


def _sizes(volume: Volume) -> tuple[dict[str, Any], Kept]:
    """Return tifffile's options that state the spacing and its units, and what the file then holds.

    The file becomes an OME-TIFF if its name or the input asks for that, or if the resolution tags
    cannot state the spacing.
    """
    orientation = volume.orientation
    spacing, world_axes = orientation.spacing(), orientation.world_axes()
    given = [orientation.space.units[world_axis] for world_axis in world_axes]
    units = [unit if metres_in(unit) else "" for unit in given]
    options = _resolution(spacing, units)
    # VTK reads the resolution tags in mm, and takes the spacing of x for that of z too.
    resolution_suffices = (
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
    if has_ome_type and (
        _is_named_ome(volume) or volume.description.microscopy or not resolution_suffices
    ):
        options["ome"] = True
    is_bottom_up = orientation.axes[-2] in orientation.flipped
    geometry = orientation.upright(spacing, orientation.axes[-2:-1] if is_bottom_up else ())
    unit_along = dict(zip(world_axes, units, strict=True))
    space = Space(tuple(unit_along.get(world_axis, "") for world_axis in range(3)))
    return options, Kept(geometry, space, has_value_unit=True)


def _resolution(spacing: Array, units: list[str]) -> dict[str, Any]:
    """Return the options for the resolution tags, or {} if they are needless or out of range.

    VTK gives the spacing in millimetres, so a spacing without a unit is written as millimetres.
    """
    x, y = (10 / (spacing[axis] * (factor_between(units[axis], "mm") or 1)) for axis in (-1, -2))
    is_needed = any(units[-2:]) or (x, y) != (10, 10)
    if is_needed and all(1 / _MOST_RESOLUTION < each < _MOST_RESOLUTION for each in (x, y)):
        return {"resolution": (x, y), "resolutionunit": "centimeter"}
    return {}


def _is_named_ome(volume: Volume) -> bool:
    return volume.path.name.lower().endswith((".ome.tif", ".ome.tiff"))
