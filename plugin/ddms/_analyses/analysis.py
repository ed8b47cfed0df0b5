"""The declaration that each analysis makes, and the request that it is given."""

import contextlib
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from ddms._input.outputs import Output, PointArray
from ddms._options import Options
from ddms_kernels.arrays import Array

if TYPE_CHECKING:
    from ddms._domains.field import Field
    from ddms._pairs.table import DiagramShare


class Result(Protocol):
    """What every analysis returns has the pairs that it rests on. Those carry the warnings."""

    @property
    def pairs(self) -> "DiagramShare": ...


_Result = TypeVar("_Result", bound=Result)
# Given the type of each point array, this makes the arrays in which a rank receives them.
OutputsFor = Callable[[dict[PointArray, Any]], list[Output]]


def no_outputs(_types: dict[PointArray, Any]) -> list[Output]:
    """The `OutputsFor` of a rank that wants no point arrays."""
    return []


class Column(NamedTuple):
    """A column of an analysis's table, by its names in the result, in ParaView and in a CSV."""

    attribute: str
    in_paraview: str
    in_csv: tuple[str, ...]  # A CSV has a name for each component.


@dataclass(frozen=True)
class Analysis(Generic[_Result]):
    """All that a front end needs to know to offer an analysis and to run it."""

    name: str  # It completes sentences such as "the segmentation has no option ...".
    options: tuple[str, ...]  # The fields of `Options` that it heeds. It refuses all others.
    kernels: Callable[[Options], list[str]]  # The groups in `_warm_up` that a request needs.
    stages: Mapping[str, int]  # Its stages in their order, each with its rough share of the time.
    compute: "Callable[[Request], _Result]"  # All ranks call this, and each gets its share.
    point_arrays: tuple[PointArray, ...] = ()  # The arrays that it gives at the input's points.
    columns: tuple[Column, ...] = ()  # The columns of its table, beside those of the pairs.
    takes_order: bool = True  # Whether an array other than the values may order the points.
    needs_threshold: bool = True  # Whether the user must give a minimum persistence.

    def table_of(self, result: _Result) -> dict[Column, Array]:
        """Each declared column of a result, as [row] or as [row, component]."""
        arrays = {column: operator.attrgetter(column.attribute)(result) for column in self.columns}
        return {c: a.reshape(len(a), len(c.in_csv)) if a.ndim > 2 else a for c, a in arrays.items()}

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

    def pairs(self, options: Options) -> "DiagramShare":
        """Collective. This rank's share of the field's diagram, with the places of its ends."""
        if self.recall_pairs:
            return self.recall_pairs(options)
        return self.field.with_places(self.field.pairs(options))

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Let the work inside fill the part of the progress bar that this stage has declared."""
        names, shares = list(self.analysis.stages), list(self.analysis.stages.values())
        before = sum(shares[: names.index(name)])
        with self.field.runtime.part_of_the_work(before, sum(shares), self.analysis.stages[name]):
            yield
