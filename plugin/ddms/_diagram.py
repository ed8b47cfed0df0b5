"""This module defines the public class `Diagram`.

Users' pickles refer to this module by its name.
"""

import contextlib
import operator
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._files.diagrams import saving
from ddms._input.inputs import GridInput, by_index, nowhere
from ddms._pairs.betti import betti_numbers
from ddms._pairs.cycles import with_own_cycles
from ddms._pairs.moving import gathered
from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team, join
from ddms._session import require_kernels, session
from ddms_kernels.arrays import Array

# This shape holds every vertex id. It stands in when a diagram does not know its grid's shape.
_ANY_SHAPE = (1, 1, 2**62)


class Diagram:
    """A persistence diagram, or under MPI one rank's share of its pairs.

    The *sweep* adds the points from low values to high ones, or the other way for superlevel sets.
    A *pair* records where a homology class is born and where it dies during that sweep. An
    *essential* class never dies. As in TTK, its death is reported at the last vertex of the sweep,
    and `is_finite` tells it apart.

    The arrays `dimension`, `birth`, `death`, `birth_vertex`, `death_vertex`, `is_finite`,
    `persistence` and `has_cycle` have one row for each of the `len(diagram)` pairs. The rows are
    sorted by the position of the birth vertex in the sweep, then by dimension, then by death.

    Diagrams come from `persistence_diagram`, `persistence_diagrams`, `segment` and `load`.
    """

    def __init__(self, result: DiagramShare) -> None:
        """Wrap a computed result. This is private: use `persistence_diagram` or `load`."""
        self._result, self._table = result, result.table

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, which leaves out the warnings."""
        state = self._result._asdict()
        del state["warnings"]  # The user got them when the diagram was computed.
        if state["cycles"] is None:
            del state["cycles"]
        return {f"_{name}": value for name, value in state.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. One from ddms 0.1 has only the first four fields of `DiagramShare`."""
        Diagram.__init__(self, DiagramShare(**{name[1:]: value for name, value in state.items()}))

    @property
    def dimension(self) -> Array:
        """Return the dimension of each pair's class.

        The dimension is 0 for a connected component, 1 for a loop, 2 for a cavity, and 3 for the
        whole of a closed volume, such as a grid with three periodic axes.
        """
        return self._table["dimension"]

    @property
    def birth(self) -> Array:
        """Return the value at which each class is born, in the dtype of the input."""
        return self._table["birth"]

    @property
    def death(self) -> Array:
        """Return the value at which each class dies, in the dtype of the input.

        An essential class has the value of the last vertex of the sweep. `intervals` gives it an
        infinite death instead.
        """
        return self._table["death"]

    @property
    def birth_vertex(self) -> Array:
        """Return the id of the point at which each class is born.

        On a grid, an id is a flat index into the whole grid in C order, so that
        `np.unravel_index(diagram.birth_vertex, values.shape)` gives the indices. On a mesh, it is
        the point's entry in `point_ids`, or by default its index in `values`.
        """
        return self._table["birth_vertex"]

    @property
    def death_vertex(self) -> Array:
        """Return the id of the point at which each class dies. Ids are as in `birth_vertex`."""
        return self._table["death_vertex"]

    @property
    def is_finite(self) -> Array:
        """Return a bool for each pair: True if its class dies, and False if it is essential."""
        return self._table["is_finite"]

    @property
    def persistence(self) -> Array:
        """Return each pair's persistence as float64: death - birth, or the reverse if superlevel.

        An essential class is measured up to the last vertex of the sweep. The persistence is
        negative only where a separate `order` runs against the values.
        """
        return persistence(self.birth, self.death, self._result.superlevel)

    @property
    def missing_points(self) -> int:
        """Return how many points of the whole grid or mesh were left out as missing.

        A point is missing if it is NaN, is masked, or has the fill value.
        """
        return self._result.missing

    def intervals(self, dimension: int) -> Array:
        """Return the pairs of one dimension as GUDHI does: an (n, 2) array of (birth, death).

        The array is of float64. An essential class dies at inf, or for superlevel sets at -inf.
        GUDHI and persim expect birth <= death, so negate superlevel intervals for them.
        """
        rows = self.dimension == dimension
        intervals = np.column_stack([self.birth[rows], self.death[rows]]).astype(np.float64)
        intervals[~self.is_finite[rows], 1] = -np.inf if self._result.superlevel else np.inf
        return intervals

    @property
    def has_cycle(self) -> Array:
        """Return a bool for each pair, which is True if `cycle` has a cycle for that row."""
        if self._result.cycles is None:
            return np.zeros(len(self), np.bool_)
        return np.isin(self._table["cycle"], list(self._result.cycles))

    def cycle(self, row: int) -> Array:
        """Return the cells of a cycle that represents the class in one row of the diagram.

        Only the pairs that `persistence_diagram(..., cycles=N)` chose have a cycle, and `has_cycle`
        marks their rows.

        Returns:
            An array of point ids, as in `birth_vertex`, with a row for each cell. Its shape is (n,
            2) for the edges of a loop, and (n, 3) or (n, 4) for the triangles or squares around a
            cavity.

        Raises:
            IndexError: The diagram has no such row.
            ValueError: The row has no cycle.
        """
        if not -len(self) <= operator.index(row) < len(self):
            raise IndexError(f"the diagram has {len(self):,} rows, so it has no row {row}")
        if self._result.cycles is None:
            raise ValueError("the diagram has no cycles: ask for them with cycles=N")
        if (cells := self._result.cycles.get(int(self._table["cycle"][row]))) is None:
            raise ValueError(f"row {row} has no cycle: `has_cycle` says which rows do")
        return cells

    def betti(self, thresholds: ArrayLike) -> Array:
        """Return the Betti numbers of the set `values <= threshold`, for each threshold.

        For a diagram of superlevel sets, the set is `values >= threshold`. Only the pairs of this
        diagram count, so the true numbers need a diagram that was computed without a minimum
        persistence, and under MPI one that was gathered.

        Returns:
            An array of integers with the axes of `thresholds`, and one more at the end that is
            indexed by the dimension.
        """
        return betti_numbers(self._result, thresholds)

    def save(self, path: str | os.PathLike[str], comm: Any = None) -> None:
        """Write the diagram to a file, which `ddms.load` can read.

        Args:
            path: The file to write. Its extension chooses the format: .npz, .csv, .vtu or .pvtu.
                Only .npz keeps the cycles, and the last two need VTK.
            comm: An mpi4py communicator. If it is given, all its ranks must call this method, and
                their shares are saved as one diagram.
        """
        result = self._result
        place = None if "birth_point" in self._table else by_index if result.shape else nowhere
        input = GridInput([], result.shape or _ANY_SHAPE, place)
        with join(comm) as team, _moving(team) as runtime, runtime.stage("output"):
            saving.check_output(team, Path(path), embed=False)
            saving.save(runtime, result, input, Path(path), embed=False)

    def plot(self, ax: Any = None) -> Any:
        """Draw each pair at (birth, death) with Matplotlib, and return the axes.

        Each dimension has a colour, and essential classes are diamonds on a dashed line. Above
        10,000 pairs, those that crowd together share a marker.

        Args:
            ax: The Matplotlib axes to draw in. By default, a new figure is made.
        """
        from matplotlib import pyplot

        from ddms._figure import draw

        ax = ax or pyplot.figure(figsize=(6, 6), layout="constrained").add_subplot()
        draw(ax, self._result)
        return ax

    def gather(self, comm: Any) -> "Diagram":
        """Return the whole diagram on rank 0, and an empty diagram on the other ranks.

        All ranks of the mpi4py communicator `comm` must call this method, each on its own share.
        """
        with join(comm) as team, _moving(team) as runtime, runtime.stage("diagram"):
            whole = self._result._replace(table=gathered(runtime, self._table))
            return Diagram(with_own_cycles(runtime, whole))

    def __len__(self) -> int:
        return len(self.dimension)

    def __repr__(self) -> str:
        counts = np.bincount(self.dimension[self.is_finite], minlength=self._result.grid_dimension)
        essential = np.count_nonzero(~self.is_finite)
        return f"<Diagram: finite pairs by dimension {counts.tolist()}, {essential} essential>"


@contextlib.contextmanager
def _moving(team: Team) -> Iterator[Runtime]:
    """Collective. Yield a runtime for moving finished pairs between ranks.

    Moved pairs are sorted by kernels. A single rank moves nothing, so it compiles none.
    """
    with session(team) as runtime:
        require_kernels(runtime, ["sorting"] * (team.size > 1))
        yield runtime
