"""Finding where a TIFF's pixels lie, from OME's or ImageJ's metadata or the resolution tags."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ddms._files.fields.stored import StoredArray, affine
from ddms._files.fields.units import in_common_unit
from ddms._input.description import Description, Space

_MILLIMETRES = {2: 25.4, 3: 10.0}  # [ResolutionUnit] -> its size in millimetres


def placed(stored: StoredArray, file: Any, series: Any) -> StoredArray:
    """Return the array with its spacing, origin and units. Lengths are converted to x's unit."""
    tags, origin = series.keyframe.tags, np.zeros(3)
    x, y = (_pixel_size(tags.valueof(f"{axis}Resolution")) for axis in "XY")
    if sizes := _physical_sizes(file, series):
        given = [sizes.get(f"PhysicalSize{axis}") for axis in "XYZ"]
        spacing = [float(size or 1) for size in given]
        names = [
            sizes.get(f"PhysicalSize{axis}Unit", "µm") if size else ""
            for axis, size in zip("XYZ", given, strict=True)
        ]
    elif series.kind == "imagej":
        facts = file.imagej_metadata
        spacing = [x, y, float(facts.get("spacing", 1))]
        names = [facts.get(f"{axis}unit", facts.get("unit", "")) for axis in "xyz"]
        origin -= [float(facts.get(f"{axis}origin", 0)) for axis in "xyz"]
    else:
        unit = _MILLIMETRES.get(tags.valueof("ResolutionUnit", 2) * ("XResolution" in tags))
        spacing, names = [(unit or 1) * size for size in (x, y, x)], ["mm" if unit else ""] * 3
    factors, units = in_common_unit(names, 0)
    spacing = np.multiply(spacing, factors).tolist()
    description = Description(
        space=Space(tuple(units)), microscopy="tiff" if series.kind in ("ome", "imagej") else ""
    )
    stored = replace(stored, spacing=spacing, description=description)
    if not origin.any():
        return stored
    vectors = dict(zip("xyz", np.diag(spacing), strict=True))
    steps = {n: vectors[axis] for n, axis in enumerate(stored.axes) if axis in vectors}
    return replace(stored, locate=affine((origin * spacing).tolist(), steps))


def _pixel_size(resolution: Any) -> float:
    """Return the inverse of a resolution tag's fraction, or 1 if the tag is absent or invalid."""
    is_fraction = isinstance(resolution, tuple) and len(resolution) == 2 and all(resolution)
    return float(resolution[1] / resolution[0]) if is_fraction else 1.0


def _physical_sizes(file: Any, series: Any) -> Mapping[str, Any]:
    """Return the attributes of a series' OME `Pixels` element, or an empty mapping.

    For a type of values that OME-TIFF lacks, our outputs put the same keys in tifffile's own
    description. Those are returned too.
    """
    if series.kind == "ome":
        images = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
        return images[min(file.series.index(series), len(images) - 1)].attrib
    if series.kind == "shaped" and len(file.shaped_metadata or ()) == 1:
        return file.shaped_metadata[0] if "PhysicalSizeXUnit" in file.shaped_metadata[0] else {}
    return {}
