"""This module has the steps that every public function takes, from its keywords to a result."""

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

# A warning points at the user's line, past the frames of `called`, contextlib and the public
# function.
_FRAMES_TO_THE_USER = 4


@dataclass
class Call:
    """A call holds what one rank needs in order to run the analysis of a public function."""

    analysis: Analysis[Any]
    arguments: Arguments
    field: Field
    options: Options
    warnings: list[str]  # The warnings are issued once the call has succeeded.

    def run(self, outputs_for: OutputsFor = no_outputs) -> Any:
        """Collective. Run the analysis, note its warnings, and return this rank's result.

        `outputs_for` supplies the arrays that receive the results at the points.
        """
        result = run(Request(self.analysis, self.field, self.options, outputs_for))
        self.warnings += missing_warnings(result.pairs, "give fill_value={}")
        return result


@contextlib.contextmanager
def called(analysis: Analysis[Any], keywords: Mapping[str, Any]) -> Iterator[Call]:
    """Collective. Open the field that a public function's arguments describe, and yield a `Call`.

    `keywords` maps the name of each of the function's parameters to its value. An error inside the
    `with` statement is raised on all ranks. If there is none, rank 0 issues the warnings at the
    end.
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
    """Return the options of an analysis, taken from a public function's keywords.

    `periodic`, if present, must already be three bools, as in `Options`. Raise ValueError if the
    analysis needs a threshold and none is given.
    """
    given = {n: as_option(n, keywords[n]) for n in analysis.options if n in keywords}
    if (dimensions := given.get("dimensions")) is not None:
        given["dimensions"] = (*dimensions,) if isinstance(dimensions, Iterable) else (dimensions,)
    if analysis.needs_threshold:
        given = {n: value for n, value in given.items() if value is not None or n not in THRESHOLD}
        if not (given.keys() & THRESHOLD or given.get("drop_zero_persistence")):
            raise ValueError(
                "give a threshold: min_persistence, min_persistence_share from 0 to 1, or strongest"
            )
    return Options(**given)
