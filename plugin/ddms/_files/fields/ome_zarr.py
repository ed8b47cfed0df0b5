"""What the `multiscales` of OME-Zarr 0.1 to 0.5 say of an array: its axes, and where it lies.

Versions 0.1 and 0.2 always have the axes tczyx, and 0.3 lists their names. From 0.4 an axis has a
type and a unit, and a level has a scale and a translation. In 0.5 all this is under the key "ome".
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddms._files.fields import dimensions
from ddms._files.fields.dimensions import Dimension
from ddms._files.fields.stored import PartReader, Reading, StoredArray
from ddms._files.fields.units import metres_in
from ddms_kernels.arrays import Array

_VERSIONS = ("0.1", "0.2", "0.3", "0.4", "0.5")


class Level(NamedTuple):
    image: Mapping[str, Any]  # An entry of `multiscales`.
    number: int  # The finest is 0.
    version: str
    is_label: bool = False


def levels_in(attributes: Mapping[str, Any]) -> dict[str, Level]:
    """Those that a group describes, by their paths within it."""
    ome = attributes.get("ome", attributes)
    levels: dict[str, Level] = {}
    for image in ome.get("multiscales", []) if isinstance(ome, Mapping) else []:
        version = str(image.get("version") or ome.get("version") or _VERSIONS[-1])
        for number, dataset in enumerate(image.get("datasets", [])):
            name = str(dataset["path"]).removeprefix("./").strip("/")
            if ".." not in name.split("/") and name not in ("", "."):
                levels.setdefault(name, Level(image, number, version))
    return levels


def as_image(stored: StoredArray, level: Level, reading: Reading) -> StoredArray:
    """The finest level of an image is a default. The others, and labels, are taken by name."""
    axes, doubts = _axes(level.image, len(stored.shape)), list[str]()
    if level.version not in _VERSIONS:
        doubts.append(f"is OME-Zarr {level.version}, and is read by the rules of {_VERSIONS[-1]}")
    coordinates = [np.arange(n, dtype=np.float64) for n in stored.shape]
    for step in _transformations(level.image["datasets"][level.number], level.image):
        if "scale" in step:
            coordinates = [c * n for c, n in zip(coordinates, step["scale"], strict=True)]
        elif "translation" in step:
            coordinates = [c + n for c, n in zip(coordinates, step["translation"], strict=True)]
        elif step.get("type") != "identity":
            doubts.append(f"has a transformation ({step.get('type')}) that its coordinates lack")
    unit = metres_in(axes[-1].get("unit"))
    for axis, values in zip(axes, coordinates, strict=True):
        if unit and (own := metres_in(axis.get("unit"))):
            values *= own / unit
    along = list(map(Dimension, map(_name_of, axes), coordinates))

    def open_() -> Array | PartReader:
        reading.warnings.update(f"the image {doubt}" for doubt in doubts)
        return stored.open()

    return replace(
        stored,
        open=open_,
        axes=dimensions.axes_of(along, stored.shape),
        locate=dimensions.locator(along, stored.shape),
        is_auxiliary=level.is_label or level.number > 0,
        extras={"is_ome_zarr": True, "is_microscopy": True},
    )


def _axes(image: Mapping[str, Any], count: int) -> list[Mapping[str, Any]]:
    owner = image if "axes" in image else (image.get("coordinateSystems") or [{}])[0]
    axes = owner.get("axes") or "tczyx"[-count:]
    if len(axes) != count:
        raise ValueError(f"its multiscales name {len(axes)} axes for an array with {count}")
    return [axis if isinstance(axis, Mapping) else {"name": axis} for axis in axes]


def _name_of(axis: Mapping[str, Any]) -> str:
    """One that `Dimension` understands. An axis of a custom type is never one of space."""
    name, kind = str(axis["name"]).lower(), axis.get("type")
    if kind == "space":
        return name if name in ("x", "y", "z") else ""
    return name if kind is None else "time" if kind == "time" else "channel"


def _transformations(*owners: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    for owner in owners:
        for step in owner.get("coordinateTransformations") or []:
            yield from step.get("transformations", [step])
