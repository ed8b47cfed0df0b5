"""Interpreting the `multiscales` of OME-Zarr 0.1 to 0.5: an array's axes, and where it lies.

An image is a pyramid of arrays, its *resolutions*. Versions 0.1 and 0.2 always have the axes tczyx,
and 0.3 lists their names. From 0.4, an axis has a type and a unit, and a resolution has a scale and
a translation. In 0.5 all this is under the key "ome".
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


class Resolution(NamedTuple):
    """A resolution is one array of an image's pyramid."""

    image: Mapping[str, Any]  # This is the image's entry in `multiscales`.
    number: int  # The finest resolution has the number 0.
    version: str
    is_label: bool = False  # If True, the image is a segmentation, in a group named "labels".


def resolutions_in(attributes: Mapping[str, Any]) -> dict[str, Resolution]:
    """Return the resolutions that a group's attributes describe, by their paths in the group."""
    ome = attributes.get("ome", attributes)
    resolutions: dict[str, Resolution] = {}
    for image in ome.get("multiscales", []) if isinstance(ome, Mapping) else []:
        version = str(image.get("version") or ome.get("version") or _VERSIONS[-1])
        for number, dataset in enumerate(image.get("datasets", [])):
            name = str(dataset["path"]).removeprefix("./").strip("/")
            if ".." not in name.split("/") and name not in ("", "."):
                resolutions.setdefault(name, Resolution(image, number, version))
    return resolutions


def as_image(stored: StoredArray, resolution: Resolution, reading: Reading) -> StoredArray:
    """Return the array with the axes, geometry and units that its resolution has.

    Only an image's finest resolution can be the default array. The coarser ones, and label images,
    are auxiliary.
    """
    axes, doubts = _axes(resolution.image, len(stored.shape)), list[str]()
    if resolution.version not in _VERSIONS:
        doubts.append(
            f"is OME-Zarr {resolution.version}, and is read by the rules of {_VERSIONS[-1]}"
        )
    scale, translation = np.ones(len(axes)), np.zeros(len(axes))
    for step in _transformations(resolution.image["datasets"][resolution.number], resolution.image):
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
        is_auxiliary=resolution.is_label or resolution.number > 0,
        description=replace(image.description, microscopy="ome-zarr"),
    )


def _axes(image: Mapping[str, Any], count: int) -> list[Mapping[str, Any]]:
    """Return the metadata of each of the image's `count` axes, in the form of version 0.4."""
    owner = image if "axes" in image else (image.get("coordinateSystems") or [{}])[0]
    axes = owner.get("axes") or "tczyx"[-count:]
    if len(axes) != count:
        raise ValueError(f"its multiscales name {len(axes)} axes for an array with {count}")
    return [axis if isinstance(axis, Mapping) else {"name": axis} for axis in axes]


def _names_of(axes: list[Mapping[str, Any]]) -> list[str]:
    """Return, for each axis, a name that `Dimension` understands.

    An axis of a custom type is never spatial. Nor is an axis without a type or a known name, if two
    others are known to be spatial.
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
    """Yield the coordinate transformations of each owner in turn, with sequences flattened."""
    for owner in owners:
        for step in owner.get("coordinateTransformations") or []:
            yield from step.get("transformations", [step])
