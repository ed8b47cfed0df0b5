"""The analysis that removes a field's minima and maxima of low persistence, by flattening them."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ddms._analyses.analysis import Analysis, Request
from ddms._input.outputs import IS_VALID, VALUES, Output
from ddms._options import NEIGHBOURS, THRESHOLD

if TYPE_CHECKING:
    from ddms._engine.regions.flooded_tile import FloodedTile
    from ddms._pairs.table import DiagramShare
    from ddms._parallel.mail import Mail


class Simplification(NamedTuple):
    """The result of a simplification, apart from the new values, which go to the outputs."""

    # These are the kept maxima, or the kept minima if only minima were removed.
    pairs: "DiagramShare"


def _simplify(request: Request) -> Simplification:
    """Collective. Write the simplified field to the outputs. Maxima are removed before minima."""
    field, options, runtime = request.field, request.options, request.field.runtime
    outputs = request.outputs_for({VALUES: field.dtype})
    if options.extrema != "both":
        return Simplification(_remove(request, options.extrema == "maxima", outputs))
    without_maxima, its_arrays = field.intermediate(outputs, request.folder)
    with runtime.part_of_the_work(0, 2):
        maxima = _remove(request, True, its_arrays)
    # A relative threshold refers to the input's range, which cutting off peaks may have narrowed.
    # So the second sweep gets it as an absolute one.
    least = options.least_persistence(maxima.span)
    options = replace(options, min_persistence=least, min_persistence_share=0)
    with runtime.part_of_the_work(1, 2):
        _remove(replace(request, field=without_maxima, options=options), False, outputs)
    return Simplification(maxima)


def _remove(request: Request, are_maxima: bool, outputs: list[Output]) -> "DiagramShare":
    """Collective. Write the field without its small maxima, or minima, to the outputs.

    Returns this rank's share of the pairs of the extrema that stay. As in TTK, maxima are swept in
    the exact reverse of the order (value, id).
    """
    from ddms._pairs.strongest import strongest

    field = request.field.with_reversed_ids() if are_maxima else request.field
    options = replace(request.options, dimensions=(0,), superlevel=are_maxima)
    with request.stage("pairs"):
        # A component's only extremum cannot be removed, so all the essential classes stay.
        kept = strongest(field.runtime.team, field.pairs(options), options.strongest, True)
    with request.stage("filling"):
        landscape = field.landscape(options, only_levels=True)
        delivery = landscape.delivery(outputs, {VALUES: field.dtype})

        def fill(tile: "FloodedTile") -> "Mail":
            """Raise a tile's points to their levels, and send the new values to the outputs."""
            arrays = {VALUES: landscape.keys.values_from(tile.own(tile.filled()), copy=False)}
            if delivery.is_wanted(IS_VALID):
                arrays[IS_VALID] = tile.own(tile.node_of) > 0
            return delivery.send(tile, arrays)

        landscape.flood(kept.table).visit(fill, landscape.courier)
        delivery.finish()
    return kept


SIMPLIFICATION = Analysis(
    name="simplification",
    options=(*THRESHOLD, *NEIGHBOURS, "extrema"),
    kernels=lambda _: ["diagrams", "regions"],
    stages={"pairs": 1, "filling": 2},
    compute=_simplify,
    point_arrays=(VALUES,),
    takes_order=False,
)
