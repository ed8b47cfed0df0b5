"""The persistence curve: how many pairs each Minimum Persistence would keep."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkTable

from ddms._diagram import Diagram
from ddms._runtime import Runtime
from ddms._vtk.arrays import new_array
from ddms_kernels.arrays import Array

_STEPS = 128
_DECADES = 5


def curve_table(runtime: Runtime, diagram: Diagram) -> Any:
    """Collective. The counts are those of all ranks; the rows are on rank 0."""

    def sorted_lengths(dimension: int) -> Array:
        rows = diagram.dimension == dimension
        return np.sort(lengths.compress(rows))

    lengths = np.abs(diagram.persistence)
    longest = np.max(lengths, initial=0, where=np.isfinite(lengths))
    thresholds = _thresholds(max(runtime.team.allgather(float(longest))))
    lengths[~diagram.is_finite] = np.inf
    by_dimension = runtime.map(sorted_lengths, {d: d for d in range(diagram._grid_dimension)})
    counts = runtime.team.sum(
        np.array([len(each) - np.searchsorted(each, thresholds) for each in by_dimension.values()])
    )
    columns = {"Persistence": thresholds} | {f"Dimension {d}": n for d, n in enumerate(counts)}
    table, rows = vtkTable(), len(thresholds) if runtime.team.rank == 0 else 0
    for name, values in columns.items():
        array, view = new_array(name, values.dtype, rows)
        view[:] = values[:rows]
        table.AddColumn(array)
    return table


def _thresholds(longest: float) -> Array:
    """Fine enough for a linear axis and for a logarithmic one, on which there can be no 0."""
    shares = np.linspace(0, 1, _STEPS + 1)[1:], np.logspace(-_DECADES, 0, _STEPS + 1)
    return np.unique((longest or 1) * np.concatenate(shares))
