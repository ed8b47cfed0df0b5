"""Recognising a format by a file's first bytes, whatever the file is called."""

from pathlib import Path

from ddms._errors import Unreadable

_HDF4, _HDF5 = b"\x0e\x03\x13\x01", b"\x89HDF\r\n\x1a\n"
_STARTS = {
    "netcdf.read": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    "tiff.read": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture.read": (b"\x89PNG\r\n", b"\xff\xd8\xff"),
    "nrrd.read": (b"NRRD00",),
    "numpy_files.read_npy": (b"\x93NUMPY",),
}
_AFTER_A_USER_BLOCK = (0, 512, 1024, 2048)  # HDF5's signature is sought at these offsets.


def reader_by_content(path: Path) -> str | None:
    """Return the reader, as `opening` names it, that a file's signature calls for, or None.

    Raises `Unreadable` for HDF4.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(_HDF4):
        raise Unreadable(path, "it is HDF4. Convert it with h4toh5")
    if any(start.startswith(_HDF5, at) for at in _AFTER_A_USER_BLOCK):
        return "hdf5.read"
    if start.startswith(b"MAP ", 208):
        return "mrc.read"
    return next((reader for reader, marks in _STARTS.items() if start.startswith(marks)), None)
