"""Plain HDF5, through h5py."""

import contextlib
import functools
import importlib
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields import dimensions
from ddms._files.fields.dimensions import Dimension, as_coordinates, holds_numbers
from ddms._files.fields.stored import Parts, Reading, Stored


def holds_vtk(path: Path) -> bool:
    with path.open("rb") as raw:
        if raw.read(4) == b"\x0e\x03\x13\x01":
            raise Unreadable(path, "it is HDF4. Convert it with h4toh5")
    with _open(path) as file:
        return "VTKHDF" in file


def read(path: Path, reading: Reading) -> list[Stored]:
    file, found = _open(path), dict[str, Any]()
    file.visititems(found.__setitem__)
    if (name := reading.selection.array) and name.strip("/") not in found and name in file:
        found[name] = file[name]  # A link, which the visit does not follow.
    return [
        _stored(path, name, item)
        for name, item in found.items()
        if isinstance(item, h5py.Dataset) and holds_numbers(item)
    ]


def _open(path: Path) -> Any:
    return h5py.File(path, "r", locking=False)  # Many clusters' file systems have no locks.


def _stored(path: Path, name: str, dataset: Any) -> Stored:
    along = [_dimension(each, n) for each, n in zip(dataset.dims, dataset.shape, strict=True)]
    if "axistags" in dataset.attrs:  # As ilastik and VIGRA write them.
        keys = [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
        along = list(map(Dimension, keys)) if len(keys) == len(along) else along
    spacing = [*np.ravel(dataset.attrs.get("element_size_um", ()))[::-1].tolist(), 1, 1, 1][:3]
    return Stored(
        name,
        dataset.shape,
        dimensions.axes_of(along),
        functools.partial(_parts, path, dataset),
        None if "element_size_um" in dataset.attrs else dimensions.locator(along, dataset.shape),
        spacing,
        is_auxiliary=dataset.is_scale,
    )


def _dimension(dimension: Any, length: int) -> Dimension:
    scale = dimension[0] if len(dimension) else None
    name = dimension.label or ("" if scale is None else scale.name.rpartition("/")[2])
    return Dimension(name, as_coordinates(scale, length))


def _parts(path: Path, dataset: Any) -> Parts:
    plist = dataset.id.get_create_plist()
    for code, _, _, name in map(plist.get_filter, range(plist.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with contextlib.suppress(ImportError):
                importlib.import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            filter_ = name.decode(errors="replace") or code
            raise Unreadable(path, f"it needs the filter {filter_}: try pip install hdf5plugin")
    return Parts(dataset.shape, dataset.__getitem__, dataset.chunks)
