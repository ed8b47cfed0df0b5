"""Reading a saved diagram, ours or TTK's."""

import csv
import io
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ddms._files import integrity
from ddms._files.guard import complaints_raise
from ddms._files.saving import COLUMNS, format_of
from ddms._vtk.arrays import to_numpy
from ddms_kernels.arrays import Array


class SavedDiagram(NamedTuple):
    dimension: Array
    birth: Array
    death: Array
    birth_vertex: Array
    death_vertex: Array
    is_finite: Array


def load_diagram(path: Path) -> SavedDiagram:
    extension = format_of(path)
    if not path.stat().st_size:
        raise OSError(f"cannot read {path}: it is empty")
    integrity.check(path, extension)
    read = {".csv": _read_csv, ".npz": _read_npz}.get(extension, _read_grid)
    diagram = read(path)
    if len({column.shape for column in diagram}) > 1 or diagram.dimension.ndim != 1:
        raise ValueError(f"{path} is not a persistence diagram: its columns differ in length")
    if not (np.isin(diagram.dimension, (0, 1, 2)) & np.isin(diagram.is_finite, (0, 1))).all():
        raise ValueError(
            f"{path} is not a persistence diagram: a dimension or is_finite is invalid"
        )
    return diagram._replace(is_finite=diagram.is_finite.astype(np.bool_))


def _require(path: Path, wanted: tuple[str, ...], found: Any) -> None:
    if lacking := [name for name in wanted if name not in found]:
        raise ValueError(f"{path} is not a persistence diagram: it lacks {', '.join(lacking)}")


def _read_grid(path: Path) -> SavedDiagram:
    from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

    is_parallel = format_of(path) == ".pvtu"
    reader = vtkXMLPUnstructuredGridReader() if is_parallel else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    with complaints_raise(path):
        reader.Update()
    grid = reader.GetOutput()
    arrays = {
        data.GetArrayName(i): to_numpy(data.GetArray(i))
        for data in (grid.GetPointData(), grid.GetCellData())
        for i in range(data.GetNumberOfArrays())
        if data.GetArray(i) is not None
    }
    _require(path, ("ttkVertexScalarField", "PairType", "Birth", "Persistence", "IsFinite"), arrays)
    if not grid.GetNumberOfCells():
        return SavedDiagram(*np.empty((len(COLUMNS), 0), np.int64))
    ends = to_numpy(grid.GetCells().GetConnectivityArray())
    if len(ends) != 2 * grid.GetNumberOfCells():
        raise ValueError(f"{path} is not a persistence diagram: its cells are not lines")
    is_pair = (
        arrays["PairIdentifier"] >= 0 if "PairIdentifier" in arrays else arrays["PairType"] >= 0
    )
    starts, stops = ends.reshape(-1, 2)[is_pair].T
    birth, length = (arrays[name][is_pair].astype(np.float64) for name in ("Birth", "Persistence"))
    with np.errstate(invalid="ignore", over="ignore"):
        death = birth + length
    if "Coordinates" in arrays:  # Not embedded: the points show which way the sweep went.
        heights = to_numpy(grid.GetPoints().GetData())[stops, 1]
        death = np.where(
            np.isinf(length) & np.isfinite(birth), np.copysign(np.inf, heights - birth), heights
        )
    ids = arrays["ttkVertexScalarField"]
    return SavedDiagram(
        arrays["PairType"][is_pair],
        birth,
        death,
        ids[starts],
        ids[stops],
        arrays["IsFinite"][is_pair],
    )


def _read_npz(path: Path) -> SavedDiagram:
    try:
        with zipfile.ZipFile(path), np.load(path, allow_pickle=False) as arrays:
            columns = {name: arrays[name] for name in COLUMNS if name in arrays}
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError) as error:
        raise OSError(f"cannot read {path}: it is corrupt, or holds pickles ({error})") from None
    _require(path, COLUMNS, columns)
    return SavedDiagram(**columns)


def _read_csv(path: Path) -> SavedDiagram:
    """As we write it, or as a spreadsheet saves it again."""
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = io.StringIO(data.decode(encoding, errors="replace"), newline=None)
    header = next((line for line in lines if line.strip()), "")
    delimiter = max(",;\t", key=header.count)
    names = [name.strip().lower() for name in next(csv.reader([header], delimiter=delimiter), [])]
    _require(path, COLUMNS, names)
    rows = [line for line in lines if line.strip(f" \n{delimiter}")]
    if delimiter != ",":
        rows = [row.replace(",", ".") for row in rows]
    dtype = [(name, np.float64 if name in ("birth", "death") else np.int64) for name in COLUMNS]
    places = [names.index(name) for name in COLUMNS]
    try:
        table = np.empty(0, dtype)
        if rows:
            table = np.loadtxt(rows, dtype, None, delimiter, usecols=places, quotechar='"', ndmin=1)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    return SavedDiagram(*(table[name] for name in COLUMNS))
