"""The `Analysis` that each analysis declares, and the `Request` that it is run with.

A *front end* is one of the three ways to run an analysis: a function, a command or a filter.
"""

import contextlib
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from ddms._input.outputs import Output, PointArray
from ddms._options import OWN_VALUES, Options
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._domains.field import Field
    from ddms._domains.landscape import Landscape
    from ddms._engine.regions.flooded_tile import Basins, FloodedTile
    from ddms._engine.regions.measures import Measures
    from ddms._pairs.table import DiagramShare


class Result(Protocol):
    """The part that the results of all analyses have in common."""

    @property
    def pairs(self) -> "DiagramShare":
        """This rank's share of the pairs that the result rests on. It carries the warnings."""


_Result = TypeVar("_Result", bound=Result)
# An `OutputsFor` takes the type of each point array, and returns the outputs in which this rank
# receives those arrays.
OutputsFor = Callable[[dict[PointArray, Any]], list[Output]]


def no_outputs(_types: dict[PointArray, Any]) -> list[Output]:
    """Return no outputs. This is the `OutputsFor` of a rank that wants no point arrays."""
    return []


class Column(NamedTuple):
    """A column of an analysis's table, by its names in the result, in ParaView and in a CSV."""

    attribute: str
    in_paraview: str
    in_csv: tuple[str, ...]  # A CSV has a name for each component.


@dataclass(frozen=True)
class Analysis(Generic[_Result]):
    """The declaration of an analysis: all that a front end needs to offer it and to run it."""

    name: str  # The name completes messages such as "the segmentation has no option ...".
    options: tuple[str, ...]  # The analysis uses these fields of `Options`, and refuses all others.
    # `kernels` returns the groups in `_warm_up` that a request with these options needs.
    kernels: Callable[[Options], list[str]]
    stages: Mapping[str, int]  # [stage's name] -> its rough share of the time, in running order
    # `compute` runs the analysis. It is collective, and returns the rank's share of the result.
    compute: "Callable[[Request], _Result]"
    point_arrays: tuple[PointArray, ...] = ()  # The analysis gives these at the input's points.
    columns: tuple[Column, ...] = ()  # Its table has these columns, beside those of the pairs.
    takes_order: bool = True  # Whether an array other than the values may order the points.
    needs_threshold: bool = True  # Whether the user must give a minimum persistence.
    # Whether the user may name further arrays. The result's `measures` then has their statistics.
    measures: bool = False
    has_cores: bool = False  # Whether its table has the statistics over the cores too.

    def table_of(self, result: _Result, name: str | None = None) -> dict[Column, Array]:
        """Return each declared column of a result, as [row] or as [row, component].

        If the field's `name` is given, as `Input.full_name` has it, the statistics follow: first
        those of the field, and then those of each measured array.
        """
        arrays = {column: operator.attrgetter(column.attribute)(result) for column in self.columns}
        if name is not None and self.measures:
            arrays |= self._statistics_of(operator.attrgetter("measures")(result), name)
        return {c: a.reshape(len(a), len(c.in_csv)) if a.ndim > 2 else a for c, a in arrays.items()}

    def _statistics_of(self, measures: "Measures", field_name: str) -> dict[Column, Array]:
        """Return the columns of the statistics, such as T_Mean and T_CoreMean."""
        kinds = [("statistics", "", "")] + [("core_statistics", "Core", "core_")] * self.has_cores
        columns = {}
        for key in measures.statistics:
            name = key or field_name or OWN_VALUES
            for attribute, in_paraview, in_csv in kinds:
                for what, array in getattr(measures, attribute)[key]._asdict().items():
                    names = f"{name}_{in_paraview}{what.title()}", (f"{name}_{in_csv}{what}",)
                    columns[Column(f"measures.{attribute}", *names)] = array
        return columns

    def refuse_unknown(self, options: Options) -> None:
        """Raise ValueError if an option that this analysis would ignore has been set."""
        if unknown := [name for name in options.changed() if name not in self.options]:
            raise ValueError(f"the {self.name} has no option {unknown[0]}")


@dataclass(frozen=True)
class Request:
    """One run of an analysis on one rank."""

    analysis: Analysis[Any]
    field: "Field"
    options: Options
    outputs_for: OutputsFor = no_outputs
    folder: Path | None = None  # Large temporary arrays go here, or else to the temporary folder.
    # A filter puts a function here that remembers the pairs from one request to the next.
    recall_pairs: "Callable[[Options], DiagramShare] | None" = None
    # The segmentation calls this on each flooded tile, on any thread. A filter draws surfaces so.
    on_tile: "Callable[[Landscape, FloodedTile, Basins], None] | None" = None

    def pairs(self, options: Options) -> "DiagramShare":
        """Collective. Return this rank's share of the diagram, as `Field.with_places` gives it."""
        from ddms._pairs.strongest import plateau_warnings, strongest

        team, count, options = self.field.runtime.team, options.strongest, options.of_all_pairs()
        if self.recall_pairs:
            found = strongest(team, self.recall_pairs(options), count)
        else:
            found = self.field.with_places(strongest(team, self.field.pairs(options), count))
        if count and self.analysis.needs_threshold:
            found = found._replace(warnings=found.warnings + plateau_warnings(team, found))
        return found

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Let the work in the `with` block fill this stage's declared part of the progress bar."""
        names, shares = list(self.analysis.stages), list(self.analysis.stages.values())
        before = sum(shares[: names.index(name)])
        with self.field.runtime.part_of_the_work(before, sum(shares), self.analysis.stages[name]):
            yield
