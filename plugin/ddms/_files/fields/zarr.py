"""Reading Zarr 2 and 3, with xarray's names for dimensions. `ome_zarr` interprets images.

A plain array may have the attributes `scale` and `translate`, as napari names them, and also
`axis_labels` and `axis_units`. Each has an entry for each axis. Our own outputs have them.
"""

import base64
import contextlib
import functools
import itertools
import posixpath
import struct
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import zarr

from ddms._errors import Unreadable
from ddms._files.fields import dimensions, ome_zarr
from ddms._files.fields.stored import PartReader, Reading, StoredArray
from ddms._files.fields.variables import Axis, Catalogue, Variable, holds_numbers

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs")
_IS_OLD_LIBRARY = zarr.__version__.startswith("2.")


def read(path: Path, reading: Reading) -> list[StoredArray]:
    """List the arrays at or below `path`.

    The path may lie within a store. The groups above it then still describe its arrays.
    """
    store = _Store(path, reading)
    arrays = {name: node for name, node in store.below(store.start) if isinstance(node, zarr.Array)}
    variables = [each for name in arrays if (each := store.variable_at(name)) and each.shape]
    listed = Catalogue(store.variable_at, reading).arrays(variables)
    found = []
    for variable, stored in zip(variables, listed, strict=True):
        if resolution := store.resolution_at(variable.path):
            stored = ome_zarr.as_image(stored, resolution, reading)
        elif _has_geometry(attributes := dict(arrays[variable.path].attrs), len(stored.shape)):
            stored = _with_geometry(stored, attributes)
        name = posixpath.relpath(variable.path, store.start)
        found.append(replace(stored, name=path.name if name == "." else name))
    return found


def _has_geometry(attributes: Mapping[str, Any], count: int) -> bool:
    """Return whether `scale` and `translate` are both lists of `count` numbers."""
    return all(
        isinstance(numbers, list)
        and len(numbers) == count
        and all(isinstance(number, int | float) for number in numbers)
        for numbers in map(attributes.get, ("scale", "translate"))
    )


def _with_geometry(stored: StoredArray, attributes: Mapping[str, Any]) -> StoredArray:
    """Return the array, placed by `scale`, `translate`, `axis_labels` and `axis_units`."""

    def texts(key: str, default: Sequence[str]) -> list[str]:
        given = attributes.get(key)
        is_valid = isinstance(given, list) and len(given) == len(stored.shape)
        return [str(text or "") for text in (attributes[key] if is_valid else default)]

    blanks, cf = [""] * len(stored.shape), stored.description.cf
    names, units = (
        texts("axis_labels", cf.dimensions if cf else blanks),
        texts("axis_units", blanks),
    )
    return dimensions.evenly_spaced(
        stored, names, attributes["scale"], attributes["translate"], units
    )


class _Store:
    """A store is the whole Zarr hierarchy around a path. `start` is that path within the store."""

    def __init__(self, path: Path, reading: Reading) -> None:
        top = path = path.resolve()
        while path.is_dir() and top != top.parent and _is_group(top.parent):
            top = top.parent
        self.start = posixpath.normpath(f"/{path.relative_to(top).as_posix()}")
        self._top: Any = top if top.is_dir() else zipfile.Path(top)
        if _IS_OLD_LIBRARY and (self._top / "zarr.json").exists():
            raise Unreadable(
                path,
                f"it is Zarr 3, which zarr {zarr.__version__} does not know. Upgrade with "
                'pip install "zarr>=3", which needs Python 3.11',
            )
        store = str(top) if top.is_dir() else zarr.storage.ZipStore(top, mode="r")
        self._root, self._reading = zarr.open(store=store, mode="r"), reading
        self._node_at = functools.cache(self._look_up)

    def below(self, path: str) -> Iterator[tuple[str, Any]]:
        """Yield (path, node) for the node at `path` and for every node below it."""
        yield path, (node := self._node_at(path))
        if isinstance(node, zarr.Group):
            # An image's resolutions may lie in plain folders, which a group does not list.
            names = {*node.array_keys(), *node.group_keys(), *ome_zarr.resolutions_in(node.attrs)}
            for name in sorted(names):
                yield from self.below(posixpath.join(path, name))

    def resolution_at(self, path: str) -> ome_zarr.Resolution | None:
        """Return the resolution of an OME-Zarr image that the array at `path` is, or None."""
        group = path
        while group != "/":
            group = posixpath.dirname(group)
            resolutions = ome_zarr.resolutions_in(getattr(self._node_at(group), "attrs", {}))
            if resolution := resolutions.get(posixpath.relpath(path, group)):
                return resolution._replace(is_label="labels" in group[len(self.start) :].split("/"))
        return None

    def variable_at(self, path: str) -> Variable | None:
        """Return the variable at `path`, or None unless that is a numeric array or a scalar."""
        array = self._node_at(path)
        if not isinstance(array, zarr.Array) or (array.shape and not holds_numbers(array)):
            return None
        attributes = dict(array.attrs)
        if _has_geometry(attributes, array.ndim):
            del attributes["scale"]  # This scale applies to the axes, and not to the values.
        given = getattr(getattr(array, "metadata", None), "dimension_names", None)
        names = attributes.get("_ARRAY_DIMENSIONS") or given or [""] * array.ndim
        # In Zarr 2, xarray keeps `_FillValue` as the array's own fill value. An image's fill value
        # is just black, and marks nothing as missing.
        if "_ARRAY_DIMENSIONS" in attributes and not given and not self.resolution_at(path):
            attributes.setdefault("_FillValue", array.fill_value)
        if isinstance(fill := attributes.get("_FillValue"), str):
            # In Zarr 3, xarray writes it in Base64.
            with contextlib.suppress(ValueError, struct.error):
                (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(fill))
        axes = [Axis(name or "") for name, _ in zip(names, array.shape, strict=True)]
        open_ = functools.partial(self._parts, path, array)
        return Variable(path, array.shape, array.dtype, attributes, axes, open_)

    def _look_up(self, path: str) -> Any:
        if path == "/":
            return self._root
        return self._root.get(path[1:]) if isinstance(self._root, zarr.Group) else None

    def _parts(self, path: str, array: Any) -> PartReader:
        """Return a reader of an array's stored values, and warn if the array has no chunks.

        Zarr silently reads a chunk that it does not find as the fill value.
        """
        folder = self._top if path == "/" else self._top / f"{path[1:]}/"
        entries = (each for each in folder.iterdir() if each.name not in _METADATA)
        first = list(itertools.islice(entries, 4))
        if not first:
            self._reading.warnings.add(f"{folder.name} has no chunks: all is the fill value")
        if any(each.is_dir() and each.name.isdigit() for each in first):
            array = _with_nested_chunks(array)
        return PartReader(array.shape, array.__getitem__, array.chunks)


def _is_group(folder: Path) -> bool:
    """Return whether a folder is a Zarr group, or lies directly within one."""
    marks = ("zarr.json", ".zgroup")
    return any((each / mark).exists() for each in (folder, folder.parent) for mark in marks)


def _with_nested_chunks(array: Any) -> Any:
    """Return the array, set to look for its chunks in nested folders.

    OME-Zarr 0.2 put chunks in nested folders before Zarr had a way to declare that.
    """
    if _IS_OLD_LIBRARY:
        array._dimension_separator = "/"
    elif getattr(array.metadata, "dimension_separator", None) == ".":
        metadata = replace(array.metadata, dimension_separator="/")
        return zarr.Array(zarr.AsyncArray(metadata, array.store_path))
    return array
