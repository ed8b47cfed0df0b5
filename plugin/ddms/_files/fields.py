"""Opening a field, whatever its format."""

from pathlib import Path

from ddms._files.numpy_fields import RawFormat, map_npy, map_raw, source_of_array
from ddms._files.vtk_fields import READERS, read_with_vtk
from ddms._options import Selection
from ddms._source import Source
from ddms._team import Team

EXTENSIONS = (*READERS, ".npy", ".raw")


def open_field(team: Team, path: Path, selection: Selection, raw: RawFormat) -> Source:
    """Collective."""
    with path.open("rb") as file:
        if not file.read(1):
            raise OSError(f"cannot read {path}: it is empty")
    extension = next(filter(path.name.lower().endswith, EXTENSIONS), None)
    if extension == ".raw" or (extension is None and raw.size):
        return source_of_array(team, map_raw(path, raw), path.name, selection)
    if extension is None:
        raise ValueError(f"cannot tell the format of {path}: the known are {' '.join(EXTENSIONS)}")
    if raw != RawFormat():
        raise ValueError(f"--shape, --dtype and --big-endian are for raw files, not {extension}")
    if extension == ".npy":
        return source_of_array(team, map_npy(path), path.name, selection)
    return read_with_vtk(team, path, extension, selection)
