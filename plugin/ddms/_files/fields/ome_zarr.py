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
from ddms._files.fields.units import in_common_unit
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
    scale, translation = np.ones(len(axes)), np.zeros(len(axes))
    for step in _transformations(level.image["datasets"][level.number], level.image):
        if "scale" in step:
            by = np.reshape(step["scale"], len(axes))
            scale, translation = scale * by, translation * by
        elif "translation" in step:
            translation = translation + np.reshape(step["translation"], len(axes))
        elif step.get("type") != "identity":
            doubts.append(f"has a transformation ({step.get('type')}) that its coordinates lack")
    factors, units = in_common_unit([str(axis.get("unit") or "") for axis in axes], -1)
    image = dimensions.evenly_spaced(
        stored, _names_of(axes), scale * factors, translation * factors, units
    )

    def open_() -> Array | PartReader:
        reading.warnings.update(f"the image {doubt}" for doubt in doubts)
        return stored.open()

    return replace(
        image,
        open=open_,
        is_auxiliary=level.is_label or level.number > 0,
        description=replace(image.description, microscopy="ome-zarr"),
    )


def _axes(image: Mapping[str, Any], count: int) -> list[Mapping[str, Any]]:
    owner = image if "axes" in image else (image.get("coordinateSystems") or [{}])[0]
    axes = owner.get("axes") or "tczyx"[-count:]
    if len(axes) != count:
        raise ValueError(f"its multiscales name {len(axes)} axes for an array with {count}")
    return [axis if isinstance(axis, Mapping) else {"name": axis} for axis in axes]


def _names_of(axes: list[Mapping[str, Any]]) -> list[str]:
    """For each axis, a name that `Dimension` understands.

    An axis of a custom type is never one of space. Nor is one without a type or a known name,
    if two others are known to be.
    """
    named = [(Dimension(str(axis["name"]).lower()), axis.get("type")) for axis in axes]
    in_space = sum(kind == "space" or (not kind and each.way is not None) for each, kind in named)

    def name_of(axis: Dimension, kind: str | None) -> str:
        if kind == "space":
            return axis.name if axis.name in ("x", "y", "z") else ""
        if kind:
            return "time" if kind == "time" else "channel"
        return "channel" if axis.letter == "?" and axis.way is None and in_space > 1 else axis.name

    return [name_of(*each) for each in named]


def _transformations(*owners: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    for owner in owners:
        for step in owner.get("coordinateTransformations") or []:
            yield from step.get("transformations", [step])
