"""The result."""

from typing import Any

import numpy as np

from ddms._engine.session import session
from ddms._pairs.moving import gathered
from ddms._pairs.persistence import persistence
from ddms._pairs.table import Table
from ddms._parallel.team import join
from ddms_kernels.arrays import Array


class Diagram:
    """A persistence diagram, or under MPI one rank's share of it. Each array has a row per pair.

    Rows are sorted by the order of the birth vertex, then by dimension, then by death. As in TTK,
    an essential class dies at the last vertex of the sweep, and `is_finite` tells it apart.
    """

    def __init__(self, table: Table, grid_dimension: int, superlevel: bool, missing: int) -> None:
        """Private: diagrams come from `persistence_diagram`."""
        self._table, self._grid_dimension = table, grid_dimension
        self._superlevel, self._missing = superlevel, missing

    @property
    def dimension(self) -> Array:
        """0 for a component, 1 for a loop, 2 for a cavity."""
        return self._table["dimension"]

    @property
    def birth(self) -> Array:
        """The value at which the class appears, in the type of the input."""
        return self._table["birth"]

    @property
    def death(self) -> Array:
        """The value at which the class vanishes, in the type of the input."""
        return self._table["death"]

    @property
    def birth_vertex(self) -> Array:
        """A flat index into the whole grid, in C order."""
        return self._table["birth_vertex"]

    @property
    def death_vertex(self) -> Array:
        """A flat index into the whole grid, in C order."""
        return self._table["death_vertex"]

    @property
    def is_finite(self) -> Array:
        """False for an essential class."""
        return self._table["is_finite"]

    @property
    def persistence(self) -> Array:
        """From birth to death along the sweep, as doubles."""
        return persistence(self.birth, self.death, self._superlevel)

    @property
    def missing_points(self) -> int:
        """How many points of the whole grid were left out."""
        return self._missing

    def intervals(self, dimension: int) -> Array:
        """Rows of (birth, death) as GUDHI gives them: doubles, and inf for an essential class.

        For superlevel sets an essential class dies at -inf.
        """
        rows = self.dimension == dimension
        intervals = np.column_stack([self.birth[rows], self.death[rows]]).astype(np.float64)
        intervals[~self.is_finite[rows], 1] = -np.inf if self._superlevel else np.inf
        return intervals

    def plot(self, ax: Any = None) -> Any:
        """Draw the diagram with Matplotlib, in new axes unless given some. Returns the axes."""
        from matplotlib import pyplot

        from ddms._pairs.plot import draw

        ax = ax or pyplot.figure(figsize=(6, 6), layout="constrained").add_subplot()
        draw(ax, self.dimension, self.birth, self.death, self.is_finite)
        return ax

    def gather(self, comm: Any) -> "Diagram":
        """Call on all ranks. Rank 0 gets the whole diagram, and the others an empty one."""
        with join(comm) as team, session(team) as runtime, runtime.stage("diagram"):
            table = gathered(runtime, self._table)
        return Diagram(table, self._grid_dimension, self._superlevel, self._missing)

    def __len__(self) -> int:
        return len(self.dimension)

    def __repr__(self) -> str:
        counts = np.bincount(self.dimension[self.is_finite], minlength=self._grid_dimension)
        essential = np.count_nonzero(~self.is_finite)
        return f"<Diagram: finite pairs by dimension {counts.tolist()}, {essential} essential>"
