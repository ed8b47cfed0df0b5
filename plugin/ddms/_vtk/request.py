"""One update of a filter."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

from ddms._parallel.team import join
from ddms._vtk.composites import shallow_copy
from ddms._vtk.settings import Settings


def execute(
    comm: Any,
    job: str,
    data: Any,
    whole_extent: Sequence[int] | None,
    settings: Settings,
    memo: dict[str, Any],
    progress: Callable[[str, float], None],
) -> tuple[list[Any], list[str]]:
    """Collective. The job is a function of `answers`. Returns this rank's outputs, and warnings."""
    with join(comm) as team:
        _require_numba()
        from ddms._analysis import dimension_of, kernels_for
        from ddms._input.inputs import MeshInput
        from ddms._pairs.missing import missing_warnings
        from ddms._session import session
        from ddms._vtk import answers
        from ddms._vtk.inputs import input_of

        has_regions = job != "diagram"
        data = shallow_copy(data) if has_regions else data  # Those filters add arrays to it.
        input = input_of(team, data, whole_extent, settings.selection())
        options = settings.options(dimension_of(team, input), isinstance(input, MeshInput))
        needs = kernels_for(input, has_regions, settings.cycles)
        with session(team, settings.threads or None, progress, needs=needs) as runtime:
            question = answers.Question(data, input, options, settings, memo)
            ports, pairs = getattr(answers, job)(runtime, question)
    remedy = "tick Use Fill Value, and set Fill Value to {}"
    return ports, sorted(input.warnings) + missing_warnings(pairs, remedy)


def fail(comm: Any) -> None:
    """In place of `execute`, on a rank that has no input. It raises here and on the others."""
    with join(comm):
        raise BrokenPipeError("a filter or reader upstream has failed")


def _require_numba() -> None:
    try:
        import numba  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"this Python ({sys.version.split()[0]}) cannot import Numba ({error}). For ParaView, "
            "run `ddms install-paraview`, and start it with the environment lines that this prints"
        ) from None
