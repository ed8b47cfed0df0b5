"""Where a TIFF's pixels lie: by OME's or ImageJ's account, or else by the resolution."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ddms._files.fields.stored import StoredArray, affine
from ddms._files.fields.units import metres_in

_MILLIMETRES = {2: 25.4, 3: 10.0}  # In each ResolutionUnit.


def placed(stored: StoredArray, file: Any, series: Any) -> StoredArray:
    tags, origin = series.keyframe.tags, np.zeros(3)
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
    units = [metres_in(pixels.get(f"PhysicalSize{axis}Unit")) or 1e-6 for axis in "XYZ"]
    sizes = [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"]
    return [float(n) * unit / units[0] if n else 1.0 for n, unit in zip(sizes, units, strict=True)]
