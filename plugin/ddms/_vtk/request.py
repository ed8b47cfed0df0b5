"""This module carries out one update of a filter, from its input to the data of its ports.

The modules that need Numba are imported only during an update.
"""

import importlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ddms._analyses.analysis import Analysis
from ddms._analyses.segmentation import SEGMENTATION
from ddms._parallel.team import join
from ddms._vtk.composites import shallow_copy
from ddms._vtk.settings import Settings

if TYPE_CHECKING:
    from ddms._vtk.memo import Memo


@dataclass
class Executor:
    """An executor runs a filter's analysis, and keeps its work from one update to the next."""

    analysis: Analysis[Any]
    memo: "Memo | None" = None  # The memo is made at the first update, since it needs Numba.

    def execute(
        self,
        comm: Any,
        data: Any,
        whole_extent: Sequence[int] | None,
        settings: Settings,
        progress: Callable[[str, float], None],
    ) -> tuple[list[Any], list[str]]:
        """Collective. Return this rank's data for each port, and the warnings for the user.

        `comm` is an mpi4py communicator, or None on one rank. `progress` is called with the name of
        the current stage and the share of the work that is done.
        """
        with join(comm) as team:
            _require_numba()
            from ddms._domains.opening import open_field
            from ddms._pairs.missing import missing_warnings
            from ddms._session import session
            from ddms._vtk.inputs import input_of
            from ddms._vtk.memo import Memo
            from ddms._vtk.ports.answer import Answer

            analysis, self.memo = self.analysis, self.memo or Memo()
            data = shallow_copy(data) if analysis.point_arrays else data
            input = input_of(team, data, whole_extent, settings.selection())
            with session(team, settings.threads or None, progress) as runtime:
                field = open_field(runtime, input)
                options = settings.options(analysis, field)
                draws = analysis is SEGMENTATION and bool(settings.surfaces)
                result, arrays, kept = self.memo.recall_or_compute(analysis, field, options, draws)
                if analysis.point_arrays:
                    name = settings.result_name or input.name + input.component_suffix
                    arrays.attach(data, input.association, name)
                with runtime.stage("output"):
                    module = importlib.import_module(f"ddms._vtk.ports.{_module_of(analysis)}")
                    surfaces = kept if draws else None
                    answer = Answer(data, field, options, settings, arrays.outputs, surfaces)
                    ports = module.ports(answer, result)
        remedy = "tick Use Fill Value, and set Fill Value to {}"
        return ports, sorted(input.warnings) + missing_warnings(result.pairs, remedy)


def fail(comm: Any) -> None:
    """Collective. Raise BrokenPipeError on this rank and on all the others.

    A rank whose input has failed calls this instead of `Executor.execute`, which the others are in.
    """
    with join(comm):
        raise BrokenPipeError("a filter or reader upstream has failed")


def _module_of(analysis: Analysis[Any]) -> str:
    """Return the name of the analysis's module in the package `ports`."""
    return analysis.name.replace(" ", "_")


def _require_numba() -> None:
    """Raise ImportError, with the remedy, if this Python has no Numba."""
    try:
        import numba  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"this Python ({sys.version.split()[0]}) cannot import Numba ({error}). For ParaView, "
            "run `ddms install-paraview`, and start it with the environment lines that this prints"
        ) from None
