"""Finding the format of a file or a folder, and opening the field in it.

A *reader* is named by a string: a key of `VTK_FORMATS`, "folder", or "module.function" for a
function in this package that lists a file's arrays.
"""

import functools
import importlib
from pathlib import Path

from ddms._errors import Unreadable
from ddms._files.fields.choosing import input_of_stored
from ddms._files.fields.exodus import holds_exodus
from ddms._files.fields.folder import SLICES, read_folder
from ddms._files.fields.foreign import refuse_if_foreign
from ddms._files.fields.signatures import reader_by_content
from ddms._files.fields.stored import Reading, StoredArray, naming_damage
from ddms._files.fields.vtk_formats import VTK_FORMATS
from ddms._input.inputs import Input
from ddms._parallel.team import Team

_MRC = (".mrc", ".mrcs", ".map", ".ccp4", ".rec", ".st", ".ali")
_READERS = {
    "tiff.read": (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk"),
    "picture.read": (".png", ".jpg", ".jpeg"),
    "nifti.read": (".nii", ".nii.gz", ".hdr"),
    "nrrd.read": (".nrrd", ".nhdr"),
    "metaimage.read": (".mha", ".mhd"),
    "mrc.read": (*_MRC, *(f"{end}.gz" for end in _MRC)),
    "netcdf.read": (".nc", ".nc4", ".cdf"),
    "hdf5.read": (".h5", ".hdf5", ".hdf", ".he5", ".nxs"),
    "zarr.read": (".zarr", ".zarr.zip"),
    "slc.read": (".slc",),
    "numpy_files.read_npy": (".npy",),
    "numpy_files.read_npz": (".npz",),
    "numpy_files.read_raw": (".raw",),
}
# [ending of a file's name] -> its reader
_READER_OF = {end: name for name, row in VTK_FORMATS.items() for end in row.extensions} | {
    end: reader for reader, ends in _READERS.items() for end in ends
}
# If a file's ending suggests one of these readers, its first bytes may overrule that.
_OFTEN_MISNAMED = ("tiff.read", "picture.read", "netcdf.read", "hdf5.read", "Exodus")
_MARKS_OF_ZARR = ("zarr.json", ".zarray", ".zgroup")


def open_input(team: Team, path: Path, reading: Reading) -> Input:
    """Collective. Open the field in a file or a folder, and return this rank's share of it."""
    reader = _reader_of(path, reading)
    with naming_damage(path):
        reader = _by_schema(path, reader)
    if reader in VTK_FORMATS:
        from ddms._files.fields.vtk_files import read_with_vtk

        return read_with_vtk(team, path, VTK_FORMATS[reader], reading)
    with naming_damage(path):
        arrays = _arrays(path, reading, reader)
    return input_of_stored(team, path, arrays, reading)


def _by_schema(path: Path, reader: str) -> str:
    """Return "VTKHDF" or "Exodus" if a netCDF or HDF5 file holds that, or else `reader`."""
    if reader == "hdf5.read":
        from ddms._files.fields.hdf5 import holds_vtk

        if holds_vtk(path):
            return "VTKHDF"
    if reader in ("netcdf.read", "hdf5.read") and holds_exodus(path, reader == "hdf5.read"):
        return "Exodus"
    return reader


def _arrays(path: Path, reading: Reading, reader: str | None = None) -> list[StoredArray]:
    """List the arrays at `path` with a reader other than VTK's, which by default is detected."""
    if reader == "folder":
        return read_folder(path, functools.partial(_arrays, reading=reading))
    module, function = (reader or _reader_of(path, reading)).split(".")
    return list(
        getattr(importlib.import_module(f"{__package__}.{module}"), function)(path, reading)
    )


def _reader_of(path: Path, reading: Reading) -> str:
    """Return the reader for a path, judged by its name, its first bytes and the user's flags."""
    reader = next((r for end, r in _READER_OF.items() if path.name.lower().endswith(end)), None)
    if path.is_dir():
        if reader == "zarr.read" or any((path / mark).exists() for mark in _MARKS_OF_ZARR):
            return "zarr.read"
        if not any(each.suffix.lower() in SLICES for each in path.iterdir()):
            refuse_if_foreign(path)
        return "folder"
    if not path.stat().st_size:
        raise Unreadable(path, "it is empty")
    if reading.size:  # Any file can be read as raw, and its size must then fit exactly.
        return "numpy_files.read_raw"
    if reader is None:
        refuse_if_foreign(path)
    if reader in (None, *_OFTEN_MISNAMED):
        content = reader_by_content(path)
        is_netcdf_4 = (reader, content) == ("netcdf.read", "hdf5.read")
        reader = reader if is_netcdf_4 else content or reader
    if reader is None:
        raise ValueError(
            f"cannot tell the format of {path}: the known are {' '.join(_READER_OF)}, and a folder "
            "of slices. For a raw file, give --shape and --dtype"
        )
    is_described = reading.dtype or reading.big_endian or reading.header_bytes
    if is_described and reader != "numpy_files.read_raw":
        raise ValueError("--dtype, --big-endian and --header-bytes are for raw files, with --shape")
    return reader
