"""The analysis that gives the persistence diagram, and on request cycles for its top pairs."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ddms._analyses.analysis import Analysis, Request
from ddms._options import NEIGHBOURS, THRESHOLD

if TYPE_CHECKING:
    from ddms._pairs.table import DiagramShare


def _compute(request: Request) -> "DiagramShare":
    """Collective. Return this rank's share of the diagram, with the cycles that were asked for."""
    field, options = request.field, request.options
    if len(set(field.runtime.team.allgather(options.cycles))) > 1:
        raise ValueError("the ranks differ in their number of cycles")
    if options.cycles:
        field.require_cycles()
    with request.stage("pairs"):
        pairs = request.pairs(replace(options, cycles=0))
        return field.with_cycles(pairs, options) if options.cycles else pairs


DIAGRAM = Analysis(
    name="diagram",
    options=(
        *THRESHOLD,
        *NEIGHBOURS,
        "superlevel",
        "drop_zero_persistence",
        "dimensions",
        "ignore_boundary",
        "cycles",
    ),
    kernels=lambda options: ["diagrams"] + ["cycles"] * bool(options.cycles),
    stages={"pairs": 1},
    compute=_compute,
    needs_threshold=False,
)
