"""The result."""

import contextlib
import operator
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._files.diagrams import saving
from ddms._files.diagrams.loading import load_diagram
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

_ANY_SHAPE = (1, 1, 2**62)  # Holds every vertex id, for a file that did not tell its grid.


class Diagram:
    """A persistence diagram, or under MPI one rank's share of it. Each array has a row per pair.

    Rows are sorted by the order of the birth vertex, then by dimension, then by death. As in TTK,
    an essential class dies at the last vertex of the sweep, and `is_finite` tells it apart.
    """

    def __init__(self, result: DiagramShare) -> None:
        """Private: diagrams come from `persistence_diagram` and `load`."""
        self._result, self._table = result, result.table

    def __getstate__(self) -> dict[str, Any]:
        state = self._result._asdict()
        del state["warnings"]  # They were said when it was computed.
        if state["cycles"] is None:
            del state["cycles"]
        return {f"_{name}": value for name, value in state.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of ddms 0.1 have the first four fields."""
        Diagram.__init__(self, DiagramShare(**{name[1:]: value for name, value in state.items()}))

    @property
    def dimension(self) -> Array:
        """0 for a component, 1 for a loop, 2 for a cavity, 3 for the whole of a closed volume."""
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
        """A flat index into the whole grid, in C order. On a mesh, the point's id."""
        return self._table["birth_vertex"]

    @property
    def death_vertex(self) -> Array:
        """As `birth_vertex`."""
        return self._table["death_vertex"]

    @property
    def is_finite(self) -> Array:
        """False for an essential class."""
        return self._table["is_finite"]

    @property
    def persistence(self) -> Array:
        """From birth to death along the sweep, as doubles."""
        return persistence(self.birth, self.death, self._result.superlevel)

    @property
    def missing_points(self) -> int:
        """How many points of the whole grid or mesh were missing, and so left out."""
        return self._result.missing

    def intervals(self, dimension: int) -> Array:
        """Rows of (birth, death) as GUDHI gives them: doubles, and inf for an essential class.

        For superlevel sets an essential class dies at -inf.
        """
        rows = self.dimension == dimension
        intervals = np.column_stack([self.birth[rows], self.death[rows]]).astype(np.float64)
        intervals[~self.is_finite[rows], 1] = -np.inf if self._result.superlevel else np.inf
        return intervals

    @property
    def has_cycle(self) -> Array:
        """True for the rows that `cycle` takes."""
        if self._result.cycles is None:
            return np.zeros(len(self), np.bool_)
        return np.isin(self._table["cycle"], list(self._result.cycles))

    def cycle(self, row: int) -> Array:
        """Flat point ids: (n, 2) for a loop's edges, and (n, 3) or (n, 4) for a cavity's faces.

        Only the rows that `cycles` asked for have one.
        """
        if not -len(self) <= operator.index(row) < len(self):
            raise IndexError(f"the diagram has {len(self):,} rows, so it has no row {row}")
        if self._result.cycles is None:
            raise ValueError("the diagram has no cycles: ask for them with cycles=N")
        if (cells := self._result.cycles.get(int(self._table["cycle"][row]))) is None:
            raise ValueError(f"row {row} has no cycle: `has_cycle` says which rows do")
        return cells

    def betti(self, thresholds: ArrayLike) -> Array:
        """The Betti numbers of `values <= threshold`, or for superlevel sets of `>=`.

        The result has the axes of `thresholds`, and a last one for the dimensions. Only the pairs
        of this diagram count.
        """
        return betti_numbers(self._result, thresholds)

    def save(self, path: str | os.PathLike[str], comm: Any = None) -> None:
        """As .npz, .csv, .vtu or .pvtu. With `comm`, call on all ranks to save all the shares.

        Only .npz keeps the cycles.
        """
        result = self._result
        place = None if "birth_point" in self._table else by_index if result.shape else nowhere
        input = GridInput([], result.shape or _ANY_SHAPE, place)
        with join(comm) as team, _moving(team) as runtime, runtime.stage("output"):
            saving.check_output(team, Path(path), embed=False)
            saving.save(runtime, result, input, Path(path), embed=False)

    def plot(self, ax: Any = None) -> Any:
        """Draw the diagram with Matplotlib, in new axes unless given some. Returns the axes."""
        from matplotlib import pyplot

        from ddms._figure import draw

        ax = ax or pyplot.figure(figsize=(6, 6), layout="constrained").add_subplot()
        draw(ax, self._result)
        return ax

    def gather(self, comm: Any) -> "Diagram":
        """Call on all ranks. Rank 0 gets the whole diagram, and the others an empty one."""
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
    """Collective. A runtime for moving finished pairs. Only several ranks need kernels for that."""
    with session(team) as runtime:
        require_kernels(runtime, ["sorting"] * (team.size > 1))
        yield runtime


def load(path: str | os.PathLike[str], *, superlevel: bool | None = None) -> Diagram:
    """The diagram in a .npz, .csv, .vtu or .pvtu file, from ddms or from TTK.

    Args:
        superlevel: Which way the sweep went. Only a CSV in which no pair lasts cannot tell.
    """
    return Diagram(load_diagram(Path(path), superlevel))
