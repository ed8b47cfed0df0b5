"""What the public functions share: from their keywords to a field, options and a result."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ddms._analyses.analysis import Analysis, OutputsFor, Request, no_outputs
from ddms._domains.field import Field
from ddms._domains.opening import open_field
from ddms._functions.arguments import Arguments, arguments_of
from ddms._options import THRESHOLD, Options, as_option
from ddms._pairs.missing import missing_warnings
from ddms._parallel.team import join
from ddms._session import run, session

_FRAMES_TO_THE_USER = 4  # They are those of `called`, of contextlib, and of the public function.


@dataclass
class Call:
    """One call of a public function, on one rank."""

    analysis: Analysis[Any]
    arguments: Arguments
    field: Field
    options: Options
    warnings: list[str]  # They are given once the call has succeeded.

    def run(self, outputs_for: OutputsFor = no_outputs) -> Any:
        """Collective. This rank's result of the analysis."""
        result = run(Request(self.analysis, self.field, self.options, outputs_for))
        self.warnings += missing_warnings(result.pairs, "give fill_value={}")
        return result


@contextlib.contextmanager
def called(analysis: Analysis[Any], keywords: Mapping[str, Any]) -> Iterator[Call]:
    """Collective. Opens the field of a function's arguments, which `keywords` has by their names.

    An error inside the block is raised on all ranks. After it, rank 0 gives the warnings.
    """
    with join(keywords["comm"]) as team:
        arguments = arguments_of(team, keywords)
        options = options_in(analysis, {**keywords, "periodic": arguments.periodic})
        with session(team, keywords["threads"]) as runtime:
            field = open_field(runtime, arguments.input)
            yield (call := Call(analysis, arguments, field, options, []))
    for warning in call.warnings if team.rank == 0 else ():
        warnings.warn(warning, stacklevel=_FRAMES_TO_THE_USER)


def options_in(analysis: Analysis[Any], keywords: Mapping[str, Any]) -> Options:
    """The analysis's options among a function's keywords. `periodic` must be as in `Options`."""
    given = {n: as_option(n, keywords[n]) for n in analysis.options if n in keywords}
    if (dimensions := given.get("dimensions")) is not None:
        given["dimensions"] = (*dimensions,) if isinstance(dimensions, Iterable) else (dimensions,)
    if analysis.needs_threshold:
        given = {n: value for n, value in given.items() if value is not None or n not in THRESHOLD}
        if not (given.keys() & THRESHOLD or given.get("drop_zero_persistence")):
            raise ValueError(
                "give a threshold: min_persistence, or min_persistence_share from 0 to 1"
            )
    return Options(**given)
