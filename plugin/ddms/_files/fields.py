"""Opening a field, whatever its format."""

from pathlib import Path

from vtkmodules.vtkCommonDataModel import vtkImageData

from ddms._errors import RESAMPLE
from ddms._files.nrrd import read_nrrd
from ddms._files.numpy_fields import RawFormat, map_npy, map_raw, source_of_array
from ddms._files.slc import read_slc
from ddms._files.vtk_fields import READERS, read_with_vtk
from ddms._grid.source import Source
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk.pieces import source_of

EXTENSIONS = (*READERS, ".nrrd", ".nhdr", ".slc", ".npy", ".raw")
_NO_GRIDS = (".vtu", ".pvtu", ".vtp", ".pvtp", ".vtm", ".vtpc", ".vtpd", ".vth", ".vthb")


def open_field(team: Team, path: Path, selection: Selection, raw: RawFormat) -> Source:
    """Collective."""
    with path.open("rb") as file:
        if not file.read(1):
            raise OSError(f"cannot read {path}: it is empty")
    extension = next(filter(path.name.lower().endswith, EXTENSIONS), None)
    if extension == ".raw" or (extension is None and raw.size):
        return source_of_array(team, map_raw(path, raw), path.name, selection)
    if path.suffix.lower() in _NO_GRIDS:
        raise TypeError(f"{path} holds unstructured or composite data, not one grid. {RESAMPLE}")
    if extension is None:
        raise ValueError(f"cannot tell the format of {path}: the known are {' '.join(EXTENSIONS)}")
    if raw != RawFormat():
        raise ValueError(f"--shape, --dtype and --big-endian are for raw files, not {extension}")
    if extension == ".npy":
        return source_of_array(team, map_npy(path), path.name, selection)
    if extension in READERS:
        return read_with_vtk(team, path, extension, selection)
    read = read_slc if extension == ".slc" else read_nrrd
    return source_of(team, read(path) if team.rank == 0 else vtkImageData(), None, selection)
