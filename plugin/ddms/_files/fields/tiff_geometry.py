"""Where a TIFF's pixels lie: by GeoTIFF's, OME's or ImageJ's account, or else by the resolution."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ddms._files.fields.stored import Stored, affine

_MILLIMETRES = {2: 25.4, 3: 10.0}  # In each ResolutionUnit.
_METRES = {"Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}


def placed(stored: Stored, file: Any, series: Any) -> Stored:
    tags, origin = series.keyframe.tags, np.zeros(3)
    if (matrix := _geographic(series.keyframe)) is not None:
        steps = {stored.axes.index(axis): matrix[:, n] for n, axis in enumerate("xy")}
        steps |= {stored.axes.index("z"): np.array([0, 0, 1])} if "z" in stored.axes else {}
        return replace(stored, locate=affine(matrix[:, 3], steps))
    x, y = (_pixel_size(tags.valueof(f"{axis}Resolution")) for axis in "XY")
    if series.kind == "ome":
        spacing = _ome_spacing(file, series)
    elif series.kind == "imagej":
        spacing = [x, y, float(file.imagej_metadata.get("spacing", 1))]
        origin -= [float(file.imagej_metadata.get(f"{axis}origin", 0)) for axis in "xyz"]
    else:
        unit = (
            _MILLIMETRES.get(tags.valueof("ResolutionUnit", 2), 1) if "XResolution" in tags else 1
        )
        spacing = [unit * x, unit * y, unit * x]
    if not origin.any():
        return replace(stored, spacing=spacing)
    vectors = dict(zip("xyz", np.diag(spacing), strict=True))
    steps = {n: vectors[axis] for n, axis in enumerate(stored.axes) if axis in vectors}
    return replace(stored, locate=affine((origin * spacing).tolist(), steps))


def _pixel_size(resolution: Any) -> float:
    is_fraction = isinstance(resolution, tuple) and len(resolution) == 2 and all(resolution)
    return float(resolution[1] / resolution[0]) if is_fraction else 1.0


def _ome_spacing(file: Any, series: Any) -> list[float]:
    """In the unit of x."""
    images = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
    pixels = images[min(file.series.index(series), len(images) - 1)]
    units = [_METRES.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 1e-6) for axis in "XYZ"]
    sizes = [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"]
    return [float(n) * unit / units[0] if n else 1.0 for n, unit in zip(sizes, units, strict=True)]


def _geographic(page: Any) -> Any:
    """From (column, row, 0, 1) to the centre of that pixel."""
    scale, tie, given = (
        page.tags.valueof(f"Model{name}Tag")
        for name in ("PixelScale", "Tiepoint", "Transformation")
    )
    if given is not None:
        matrix = np.reshape(given, (4, 4))[:3].astype(float)
    elif scale is not None and tie is not None:
        matrix = np.diag([scale[0], -scale[1], 0, 0])[:3].astype(float)
        matrix[:, 3] = np.subtract(tie[3:6], matrix[:, :3] @ tie[:3])
    else:
        return None
    is_area = (page.geotiff_tags or {}).get("GTRasterTypeGeoKey", 1) == 1
    matrix[:, 3] += matrix[:, :2].sum(axis=1) / 2 * is_area
    return matrix
