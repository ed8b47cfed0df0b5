"""Reading HDF5 through h5py: plain files, NeXus, HDF-EOS, and netCDF-4 under another name."""

import contextlib
import functools
import importlib
import json
import os
import posixpath
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields.cf import DEFAULT_FILLS
from ddms._files.fields.stored import PartReader, Reading, StoredArray
from ddms._files.fields.variables import Axis, Catalogue, Variable, holds_numbers
from ddms._input.description import Space

# netCDF-4 stores a dimension without coordinates as an empty data set with this name.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
# netCDF-4 puts this prefix before a variable that has a dimension's name but is not its coordinate.
_RENAMED = "_nc4_non_coord_"


def holds_vtk(path: Path) -> bool:
    """Return whether an HDF5 file is in the VTKHDF format."""
    with _open(path) as file:
        return "VTKHDF" in file


def read(path: Path, reading: Reading) -> list[StoredArray]:
    file = _open(path)
    try:
        datasets = _datasets(path, file, reading.selection.array)
    except RuntimeError as error:
        if "bad version number" not in str(error):
            raise
        fault = f"it is damaged, or newer than HDF5 {h5py.version.hdf5_version}"
        raise Unreadable(path, f"{fault}: try pip install --upgrade h5py") from None
    variables = {name: _variable(path, name, each, reading) for name, each in datasets.items()}

    def variable_at(name: str) -> Variable | None:
        """Return the variable at a path, or None. Scalars count, as they may describe a field."""
        if name not in variables and getattr(item := file.get(name), "shape", None) == ():
            return _variable(path, name, item, reading)
        return variables.get(name)

    arrays = Catalogue(variable_at, reading).arrays(list(variables.values()))
    return list(map(_with_own_attributes, arrays, datasets.values()))


def _open(path: Path) -> Any:
    return h5py.File(path, "r", locking=False)  # Many clusters' file systems have no locks.


def _datasets(path: Path, file: Any, wanted: str | None) -> dict[str, Any]:
    """Return the file's numeric data sets that have axes, by their absolute paths.

    h5py's visit follows no soft or external links. So the external links are added, and so is
    `wanted`, the name that the user has asked for.
    """
    found, links = dict[str, Any](), list[bytes]()
    file.visititems(found.__setitem__)
    file.id.links.visit(links.append)
    for name in map(os.fsdecode, links):
        if isinstance(link := file.get(name, getlink=True), h5py.ExternalLink):
            found[name] = file.get(name)
            if found[name] is None and name == (wanted or "").strip("/"):
                raise Unreadable(path, f"{name!r} is a link to {link.filename}, which is missing")
    if wanted and wanted.strip("/") not in found and wanted in file:
        found[wanted.strip("/")] = file[wanted]
    return {
        "/" + name.replace(_RENAMED, ""): item
        for name, item in found.items()
        if isinstance(item, h5py.Dataset) and holds_numbers(item) and not _is_bare(item)
    }


def _variable(path: Path, name: str, dataset: Any, reading: Reading) -> Variable:
    attributes = _attributes(dataset)
    axes = list(map(_axis, dataset.dims))
    if h5py.h5ds.is_scale(dataset.id) and len(axes) == 1:
        axes = [Axis(posixpath.basename(name), name)]
    if "axistags" in attributes:  # ilastik and VIGRA name the axes in this attribute.
        keys = [axis["key"] for axis in json.loads(attributes["axistags"])["axes"]]
        axes = list(map(Axis, keys)) if len(keys) == len(axes) else axes
    default = DEFAULT_FILLS.get(dataset.dtype.str[1:])
    is_of_netcdf = "_NCProperties" in dataset.file.attrs or (
        default is not None and dataset.fillvalue == np.array(default, dataset.dtype)
    )
    open_ = functools.partial(_parts, path, dataset, reading)
    return Variable(name, dataset.shape, dataset.dtype, attributes, axes, open_, is_of_netcdf)


def _attributes(dataset: Any) -> dict[str, Any]:
    """Return the attributes that h5py can read, with bytes decoded and single values unwrapped."""
    attributes = {}
    for key in dataset.attrs:
        with contextlib.suppress(OSError, TypeError):  # h5py cannot read every type.
            value = dataset.attrs[key]
            value = value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value
            attributes[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return attributes


def _is_bare(dataset: Any) -> bool:
    """Return whether a data set is netCDF-4's stand-in for a dimension without coordinates."""
    return "NAME" in dataset.attrs and _BARE_DIMENSION in str(dataset.attrs["NAME"])


def _axis(dimension: Any) -> Axis:
    if not len(dimension):
        return Axis(dimension.label)
    scale = dimension[0]
    name = dimension.label or posixpath.basename(scale.name)
    return Axis(name, scale.name, _is_bare(scale) and scale.maxshape == (None,))


def _with_own_attributes(stored: StoredArray, dataset: Any) -> StoredArray:
    """Return the array with any spacing from `element_size_um`, and auxiliary if it is a scale."""
    if "element_size_um" in dataset.attrs:  # Fiji and ilastik write it, slowest axis first.
        spacing = [*np.ravel(dataset.attrs["element_size_um"])[::-1].tolist(), 1, 1, 1][:3]
        description = replace(stored.description, space=Space(("µm",) * 3), cf=None)
        stored = replace(stored, locate=None, spacing=spacing, description=description)
    return replace(stored, is_auxiliary=stored.is_auxiliary or h5py.h5ds.is_scale(dataset.id))


def _parts(path: Path, dataset: Any, reading: Reading) -> PartReader:
    _require_data(path, dataset, reading)
    return PartReader(dataset.shape, dataset.__getitem__, dataset.chunks)


def _require_data(path: Path, dataset: Any, reading: Reading) -> None:
    """Raise `Unreadable` if a filter or a file that the values need is missing.

    Where HDF5 cannot get at the values, it mostly returns the fill value silently. A data set that
    was never written gets a warning.
    """
    _require_filters(path, dataset)
    if dataset.is_virtual:
        for name, inner in {(s.file_name, s.dset_name) for s in dataset.virtual_sources()}:
            if "%b" not in name + inner:  # A pattern stands for as many sources as there are.
                _require_source(path, dataset, name.replace("%%", "%"), inner, reading)
    elif dataset.external:
        for name, _, _ in dataset.external:
            if not os.path.exists(name) and "HDF5_EXTFILE_PREFIX" not in os.environ:
                raise Unreadable(path, f"{dataset.name} has its values in {name}, which is missing")
    elif dataset.size and not dataset.id.get_storage_size():
        reading.warnings.add(f"no value of {dataset.name} was ever written: all are the fill value")


def _require_source(path: Path, dataset: Any, name: str, inner: str, reading: Reading) -> None:
    """Raise unless a virtual data set's source, the data set `inner` in file `name`, is readable.

    The file is sought in the folders in which HDF5 looks for it.
    """
    own = Path(dataset.file.filename)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(own.parent))
    folders: list[str | Path] = [
        *filter(None, prefixes.split(os.pathsep)),
        own.parent,
        ".",
        own.resolve().parent,
    ]
    relative = Path(name).name if Path(name).is_absolute() else name
    candidates = [Path(name)] * Path(name).is_absolute() + [Path(f, relative) for f in folders]
    source = own if name == "." else next(filter(Path.is_file, candidates), None)
    fault = f"{dataset.name} is virtual, and its source"
    if source is None:
        raise Unreadable(path, f"{fault} file {name} is missing")
    with _open(source) as file:
        if inner not in file:
            raise Unreadable(path, f"{fault} {inner} is missing from {source}")
        _require_data(source, file[inner], reading)


def _require_filters(path: Path, dataset: Any) -> None:
    """Raise if HDF5 lacks a filter of the data set, even after importing any hdf5plugin."""
    plist = dataset.id.get_create_plist()
    for code, _, _, name in map(plist.get_filter, range(plist.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with contextlib.suppress(ImportError):
                importlib.import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            filter_ = name.decode(errors="replace") or code
            raise Unreadable(path, f"it needs the filter {filter_}: try pip install hdf5plugin")
