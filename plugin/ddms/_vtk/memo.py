"""This module keeps a filter's last result, so that showing it another way computes nothing.

A result is known by the content of the input, and not by its time stamps. So it survives a source
that runs again with the same output, and never outlives values that were changed in place.
"""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

from ddms._analyses.analysis import Analysis, Request
from ddms._domains.borders import Tracer
from ddms._domains.field import Field
from ddms._options import Options
from ddms._pairs.persistence import lasts
from ddms._pairs.strongest import strongest
from ddms._pairs.table import DiagramShare, selected
from ddms._parallel.memory import release_memory
from ddms._session import run
from ddms._vtk.point_arrays import PointArrays
from ddms._vtk.surfaces import Surfaces, contour, gather_surfaces


class Computed(NamedTuple):
    """This record holds an analysis's result, and the arrays that it has filled at the points."""

    result: Any
    arrays: PointArrays
    surfaces: Surfaces | None  # Only a segmentation has these, and only if they were asked for.


class Memo:
    """A memo keeps the last result, and also the last pairs, for use at a higher threshold."""

    def __init__(self) -> None:
        self._contents: Any = None  # The entries below belong to the input with this fingerprint.
        # Each of these two dictionaries has at most one entry.
        self._computed: dict[Options, Computed] = {}
        self._pairs: dict[Options, DiagramShare] = {}

    def recall_or_compute(
        self, analysis: Analysis[Any], field: Field, options: Options, with_surfaces: bool = False
    ) -> Computed:
        """Collective. Return the analysis's result, computing it unless every rank has it kept."""
        team = field.runtime.team
        with field.runtime.stage("order"):
            contents = team.rank, team.size, field.fingerprint()
        if contents != self._contents:
            self._contents, self._computed, self._pairs = contents, {}, {}
        kept = self._computed.get(options)
        is_enough = kept is not None and (kept.surfaces is not None or not with_surfaces)
        del kept  # The old arrays must be freed before new ones are made.
        if not _all_may_recall(field, is_enough, options):
            self._computed, arrays = {}, PointArrays(field.input)
            pairs = functools.partial(self._recall_pairs, field)
            request = Request(analysis, field, options, arrays.outputs_for, recall_pairs=pairs)
            result, surfaces = (
                _run_with_surfaces(request) if with_surfaces else (run(request), None)
            )
            team.agree()
            self._computed = {options: Computed(result, arrays, surfaces)}
        return self._computed[options]

    def _recall_pairs(self, field: Field, options: Options) -> DiagramShare:
        """Collective. Return this rank's share of the diagram, with the places of the pairs' ends.

        If the kept pairs include all that the options ask for, they are filtered and not computed
        again.
        """
        usable = [p for earlier, p in self._pairs.items() if _has_all(earlier, options, p.span)]
        if _all_may_recall(field, bool(usable), options):
            (kept,) = usable
            least = options.least_persistence(kept.span)
            keep = lasts(kept.table, least, options.drop_zero_persistence)
            return kept._replace(table=selected(kept.table, keep))
        self._pairs, usable = {}, []
        pairs = field.with_places(field.pairs(options))
        field.runtime.team.agree()
        self._pairs = {options: pairs}
        release_memory(sum(column.nbytes for column in pairs.table.values()))
        return pairs


def _run_with_surfaces(request: Request) -> tuple[Any, Surfaces]:
    """Collective. Return the result of a segmentation, and the surfaces of its cores."""
    field, recall = request.field, request.recall_pairs
    assert recall
    tracer = Tracer(field, contour)

    def pairs(options: Options) -> DiagramShare:
        found = recall(options)
        tracer.expect(strongest(field.runtime.team, found, request.options.strongest).table)
        return found

    result = run(replace(request, recall_pairs=pairs, on_tile=tracer.add))
    with field.runtime.stage("output"):
        return result, gather_surfaces(field, tracer, len(result.labels))


def _all_may_recall(field: Field, may_recall: bool, options: Options) -> bool:
    """Collective. Return whether `may_recall` holds on all ranks, and their options are equal."""
    return len(set(field.runtime.team.allgather((may_recall, options)))) == 1 and may_recall


def _has_all(earlier: Options, later: Options, span: float) -> bool:
    """Return whether the `earlier` options gave every pair that the `later` ones ask for.

    `span` is the range of the field's finite values, which a relative threshold refers to.
    """
    threshold = "min_persistence", "min_persistence_share", "drop_zero_persistence"
    if replace(earlier, **{name: getattr(later, name) for name in threshold}) != later:
        return False
    least = later.least_persistence(span)
    needs_zeros = not least and not later.drop_zero_persistence
    lacks_zeros = needs_zeros and earlier.drop_zero_persistence
    return earlier.least_persistence(span) <= least and not lacks_zeros
