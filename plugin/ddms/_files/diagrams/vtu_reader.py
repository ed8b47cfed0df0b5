"""This module reads a .vtu or .pvtu diagram in TTK's layout, which has a line for each pair."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from ddms._files import vtk_integrity
from ddms._files.diagrams.columns import COLUMNS, fits_int64, format_of, not_a_diagram, require
from ddms._files.diagrams.facts import Facts, facts_in, mostly_falls
from ddms._files.vtk_guard import complaints_raise
from ddms._pairs.table import ENDS, Table
from ddms._parallel.team import Team
from ddms._vtk.arrays import to_numpy
from ddms._vtk.ttk_grid import EXACT_VALUES
from ddms_kernels.arrays import Array

# [name of an array that is read] -> its number of components
_AT_POINTS = {"ttkVertexScalarField": 1, "CriticalType": 1, "Coordinates": 3}
_AT_CELLS = dict.fromkeys(
    ("PairIdentifier", "PairType", "Birth", "Persistence", "IsFinite", *EXACT_VALUES), 1
)


def read_grid(path: Path) -> tuple[Table, Facts]:
    """Return the file's table of pairs, without the diagonal, and the facts that it shows."""
    grid = _open(path)
    with path.open("rb") as file:
        facts = facts_in(file.read(1024))
    if (missing := grid.GetFieldData().GetArray("MissingPoints")) is not None:
        count = to_numpy(missing)
        if count.shape != (1,) or not fits_int64(count).all() or count[0] < 0:
            raise not_a_diagram(path, "MissingPoints is not a count")
        facts["missing"] = int(count[0])
    arrays = _arrays_in(path, grid)
    require(path, ("ttkVertexScalarField", "PairType", "Birth", "Persistence", "IsFinite"), arrays)
    if not grid.GetNumberOfCells():
        return {name: np.empty(0, np.int64) for name in COLUMNS}, facts
    lines = to_numpy(grid.GetCells().GetConnectivityArray())
    if (np.diff(to_numpy(grid.GetCells().GetOffsetsArray())) != 2).any():
        raise not_a_diagram(path, "its cells are not lines")
    if lines.min() < 0 or lines.max() >= grid.GetNumberOfPoints():
        raise not_a_diagram(path, "a line ends at a point that does not exist")
    is_pair = arrays.get("PairIdentifier", arrays["PairType"]) >= 0
    points, ends = to_numpy(grid.GetPoints().GetData()), lines.reshape(-1, 2)[is_pair].T
    table = {"dimension": arrays["PairType"][is_pair], "is_finite": arrays["IsFinite"][is_pair]}
    if "CriticalType" in arrays and np.isin(table["dimension"], range(4)).all():
        facts.setdefault("grid_dimension", _grid_dimension(table, *arrays["CriticalType"][ends]))
    if all(name in arrays for name in EXACT_VALUES):
        values = [arrays[name][is_pair] for name in EXACT_VALUES]
    else:
        birth, length = arrays["Birth"][is_pair], arrays["Persistence"][is_pair]
        values = _values(birth, length, points[ends[1], 1] if "Coordinates" in arrays else None)
    for end, at, value in zip(ENDS, ends, values, strict=True):
        table[end], table[f"{end}_vertex"] = value, arrays["ttkVertexScalarField"][at]
        table[f"{end}_point"] = arrays.get("Coordinates", points)[at]
    return table, facts


def _arrays_in(path: Path, grid: Any) -> dict[str, Array]:
    """Return, by name, those of TTK's arrays that the grid has. Raise if a shape is wrong."""
    arrays = {}
    for data, count, widths in (
        (grid.GetPointData(), grid.GetNumberOfPoints(), _AT_POINTS),
        (grid.GetCellData(), grid.GetNumberOfCells(), _AT_CELLS),
    ):
        for name, width in widths.items():
            if (array := data.GetArray(name)) is None:
                continue
            if (array.GetNumberOfTuples(), array.GetNumberOfComponents()) != (count, width):
                raise not_a_diagram(path, f"its array {name} has the wrong shape")
            arrays[name] = to_numpy(array)
    return arrays


def _open(path: Path) -> Any:
    """Check the file for damage, read it, and return its vtkUnstructuredGrid."""
    vtk_integrity.check_xml(path, Team())
    is_parallel = format_of(path) == ".pvtu"
    reader = vtkXMLPUnstructuredGridReader() if is_parallel else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    with complaints_raise(path):
        reader.Update()
    return reader.GetOutput()


def _grid_dimension(table: Table, birth_type: Array, death_type: Array) -> int:
    """Return the least dimension of a domain whose pairs could have these critical types.

    TTK's type is 3 for a maximum and 1 for a 1-saddle. Only pairs of the top dimension die at a
    maximum, and a 1-saddle gives birth only in 3D.
    """
    least = np.maximum(table["dimension"] + 1 + (death_type < 3), 3 * (birth_type == 1))
    is_whole_grid = birth_type == 3
    return min(int(np.max(least - is_whole_grid, initial=1)), 3)


def _values(birth: Array, length: Array, heights: Array | None) -> list[Array]:
    """Return [births, deaths], from TTK's arrays Birth and Persistence (`length`).

    `heights` has the y coordinate at which each death is drawn. It is None if the pairs are
    embedded in the domain, and then only the order of the births shows the direction of the sweep.
    """
    if birth.dtype.kind != "f":  # TTK's integer persistence wraps around, and so does this sum.
        return [birth, birth + length.astype(birth.dtype)]
    with np.errstate(invalid="ignore", over="ignore"):
        if heights is None:
            return [birth, birth + (-length if mostly_falls(birth[:-1], birth[1:]) else length)]
        beyond = np.copysign(np.inf, heights - birth)
    death = np.where(np.isinf(length) & np.isfinite(birth), beyond, heights)
    if heights.itemsize < birth.itemsize:  # TTK's points are always float32.
        death = birth + length
    return [birth, np.where(length == 0, birth, death).astype(birth.dtype)]
