"""Zarr 2 and 3, with what OME-Zarr and xarray say of an array."""

import base64
import functools
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ddms._files.fields import dimensions
from ddms._files.fields.dimensions import Dimension, as_coordinates, holds_numbers
from ddms._files.fields.stored import Parts, Reading, Stored


def read(path: Path, _: Reading) -> list[Stored]:
    store = zarr.storage.ZipStore(path, mode="r") if path.is_file() else str(path)
    root = zarr.open(store=store, mode="r")
    if isinstance(root, zarr.Array):
        return [_stored(path.name, root, {})] if holds_numbers(root) else []
    return list(_arrays(root, is_label=False))


def _arrays(group: Any, is_label: bool) -> Iterator[Stored]:
    arrays = dict(sorted(group.arrays()))
    described = {name for each in arrays.values() for name in dimensions.described_by(each.attrs)}
    pyramids = group.attrs.get("ome", group.attrs).get("multiscales", [])
    for name, array in arrays.items():
        if holds_numbers(array):
            stored = _stored(array.path, array, arrays)
            is_auxiliary = is_label or name in described or _names(array) == [name]
            stored = replace(stored, is_auxiliary=is_auxiliary)
            yield _as_level(stored, name, pyramids[0]) if pyramids else stored
    for name, child in sorted(group.groups()):
        yield from _arrays(child, is_label or (name == "labels" and bool(pyramids)))


def _names(array: Any) -> list[str]:
    given = getattr(getattr(array, "metadata", None), "dimension_names", None)
    names = array.attrs.get("_ARRAY_DIMENSIONS") or given or [""] * array.ndim
    return [name or "" for name in names]


def _stored(name: str, array: Any, siblings: dict[str, Any]) -> Stored:
    along = []
    for dimension, length in zip(_names(array), array.shape, strict=True):
        scale = siblings.get(dimension)
        attributes = {} if scale is None else dict(scale.attrs)
        along.append(Dimension(dimension, as_coordinates(scale, length), attributes))
    return Stored(
        name,
        array.shape,
        dimensions.axes_of(along),
        functools.partial(Parts, array.shape, array.__getitem__, array.chunks),
        dimensions.locator(along, array.shape),
        scale=(array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)),
        fills=_fills(array),
    )


def _fills(array: Any) -> tuple[float, ...]:
    """In version 2, xarray's fill value is the array's own. In 3, a float is in Base64."""
    own = array.fill_value if "_ARRAY_DIMENSIONS" in array.attrs else None
    fill = array.attrs.get("_FillValue", own)
    if isinstance(fill, str):
        (fill,) = struct.unpack("<d", base64.b64decode(fill))
    fills = [fill, *np.ravel(array.attrs.get("missing_value", [])).tolist()]
    return tuple(each for each in fills if each is not None and each == each)


def _name_of(axis: dict[str, str]) -> str:
    return axis["type"] if axis.get("type") in ("time", "channel") else axis["name"]


def _as_level(stored: Stored, name: str, pyramid: dict[str, Any]) -> Stored:
    """Of an OME-Zarr image. The finest level comes first, and is the default."""
    paths = [level["path"] for level in pyramid["datasets"]]
    if name not in paths:
        return stored
    axes = pyramid.get("axes", "tczyx"[-len(stored.shape) :])
    names = [_name_of(axis) if isinstance(axis, dict) else axis for axis in axes]
    coordinates = [np.arange(n, dtype=np.float64) for n in stored.shape]
    for owner in pyramid["datasets"][paths.index(name)], pyramid:
        for step in owner.get("coordinateTransformations", []):
            for axis, values in enumerate(coordinates):
                values *= step["scale"][axis] if "scale" in step else 1
                values += step["translation"][axis] if "translation" in step else 0
    along = [Dimension(*each) for each in zip(names, coordinates, strict=True)]
    return replace(
        stored,
        axes=dimensions.axes_of(along),
        locate=dimensions.locator(along, stored.shape),
        is_auxiliary=stored.is_auxiliary or name != paths[0],
    )
