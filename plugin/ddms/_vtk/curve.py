"""This module makes the persistence curve: how many pairs each Minimum Persistence would keep."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkTable

from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare, Table, sliced, spans
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import new_array
from ddms_kernels.arrays import Array

_STEPS = 128  # The thresholds take this many linear steps, and as many logarithmic ones.
_DECADES = 5  # The logarithmic steps span this many powers of ten.
_CHUNK = 2**16  # A thread counts this many pairs at a time.


def curve_table(runtime: Runtime, diagram: DiagramShare, least: float) -> Any:
    """Collective. Return the curve as a vtkTable, which has rows only on rank 0.

    The column Persistence has ascending thresholds. The column of each dimension counts the pairs
    of all ranks that reach each threshold, and the essential classes.

    No threshold is below `least`, the minimum persistence that the diagram was cut at. The curve
    would be flat there, which would look like a plateau of the data.
    """

    def lengths_of(part: Table) -> Array:
        return np.abs(persistence(part["birth"], part["death"], diagram.superlevel))

    def longest_of(part: Table) -> float:
        lengths = lengths_of(part)
        return float(np.max(lengths, initial=0, where=np.isfinite(lengths)))

    def counts_of(part: Table) -> Array:
        """Return how many pairs of `part` reach each threshold, as [dimension, threshold]."""
        lengths = np.where(part["is_finite"], lengths_of(part), np.inf)
        by_dimension = (np.sort(lengths[part["dimension"] == d]) for d in dimensions)
        return np.array(
            [len(each) - np.searchsorted(each, thresholds) for each in by_dimension], np.int64
        )

    team, dimensions = runtime.team, diagram.dimensions
    parts = [sliced(diagram.table, rows) for rows in spans(diagram.table, _CHUNK) or [slice(0)]]
    thresholds = _thresholds(max(team.allgather(max(runtime.map(longest_of, parts)))), least)
    counts = team.sum(np.sum(runtime.map(counts_of, parts), axis=0))
    columns = {"Persistence": thresholds} | {f"Dimension {d}": n for d, n in enumerate(counts)}
    table, rows = vtkTable(), len(thresholds) if runtime.team.rank == 0 else 0
    for name, values in columns.items():
        array, view = new_array(name, values.dtype, rows)
        view[:] = values[:rows]
        table.AddColumn(array)
    return table


def _thresholds(longest: float, least: float) -> Array:
    """Return ascending thresholds up to `longest`, of which none is below `least`.

    The steps are fine enough both for a linear axis and for a logarithmic one, which cannot show 0.
    """
    shares = np.linspace(0, 1, _STEPS + 1)[1:], np.logspace(-_DECADES, 0, _STEPS + 1)
    thresholds = (longest or least or 1) * np.concatenate(shares)
    return np.unique(np.maximum(thresholds, least))
