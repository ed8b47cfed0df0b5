"""A field on a grid, without the minima or the maxima that fall below a persistence."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddms._engine.regions.forest import paint_regions
from ddms._engine.regions.results import fill_pits
from ddms._grid.delivery import Delivery
from ddms._grid.diagram import compute
from ddms._grid.landscape import GridLandscape, Loaded
from ddms._grid.layout import lay_out
from ddms._input.box import Box, triple
from ddms._input.outputs import Output
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._pairs.table import Result
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms._parallel.runtime import Runtime
from ddms._parallel.spill import spilling_array
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.regions.graph import Answers
from ddms_kernels.scratch import Scratch


def simplify(
    runtime: Runtime,
    pieces: Sequence[Piece],
    shape: Triple,
    options: Options,
    outputs: list[Output],
    folder: Path | None = None,
) -> Result:
    """Collective. Returns the extrema that the first sweep kept.

    An output's first array takes the field. If the pieces have marks for missing points, all
    outputs may have a second array, which is set to False at those points and to True elsewhere.

    For both kinds of extrema, the field without its maxima is kept meanwhile: in the outputs if
    they can serve, or else in files in the folder.
    """
    if options.extrema != "both":
        return _remove(runtime, pieces, shape, options, outputs)
    layout = lay_out(runtime.team, pieces, shape, options.periodic)
    arrays = [output.arrays[0] for output in outputs]
    can_serve = all(isinstance(a, np.ndarray) and a.dtype == layout.dtype for a in arrays)
    between = outputs
    if layout.has_marks or not all(runtime.team.allgather(can_serve)):
        types = [layout.dtype, np.bool_][: 1 + layout.has_marks]
        between = [
            Output(piece.box, tuple(spilling_array(piece.box.shape, t, folder) for t in types))
            for piece in pieces
        ]
    with runtime.part_of_the_work(0, 2):
        maxima = _remove(runtime, pieces, shape, replace(options, extrema="maxima"), between)
    pieces = [Piece(a[0], box.low, valid={"": a[1]} if a[1:] else {}) for box, a in between]
    least = options.least_persistence(maxima.span)
    options = replace(options, extrema="minima", min_persistence=least, min_persistence_share=0)
    with runtime.part_of_the_work(1, 2):
        _remove(runtime, pieces, shape, options, outputs, is_in_place=between is outputs)
    return maxima


def _remove(
    runtime: Runtime,
    pieces: Sequence[Piece],
    shape: Triple,
    options: Options,
    outputs: list[Output],
    is_in_place: bool = False,
) -> Result:
    """One kind of extrema. An output's second array, if it has one, is told what is not missing.

    Maxima go in the exact reverse of (value, id), as in TTK. Mirroring the grid reverses the ids.
    """
    are_maxima = options.extrema == "maxima"
    pieces = [piece.mirrored(shape) if are_maxima else piece for piece in pieces]
    pieces = [replace(piece, points=None) for piece in pieces]
    options = replace(options, dimensions=(0,), superlevel=are_maxima)
    with runtime.part_of_the_work(0, 3):
        kept = compute(runtime, pieces, shape, options)
    layout = lay_out(runtime.team, pieces, shape, options.periodic)
    land = GridLandscape(runtime, layout, options, only_levels=True)
    delivery = Delivery(runtime, shape, outputs, is_mirrored=are_maxima)
    courier = Courier(runtime.team, delivery.write)
    wants_valid = any(runtime.team.allgather(any(len(output.arrays) > 1 for output in outputs)))

    def paint(_: Scratch, tile: int, loaded: Loaded, node_of: Array, answers: Answers) -> Mail:
        def results(box: Box) -> list[Array]:
            values = land.keys.values_from(loaded.within(loaded.framed.values, box), copy=False)
            return [values, loaded.within(node_of, box) > 0] if wants_valid else [values]

        fill_pits(loaded.framed.keys, loaded.framed.values, node_of, answers)
        own = inner = land.tiling.own_box(tile)
        if is_in_place:
            is_shared = np.not_equal(own.low, 0) | layout.periodic
            inner = Box(triple(is_shared + np.array(own.low)), own.high)
            for face in own.without(inner):
                delivery.hold(face, results(face))
        return list(delivery.send(courier, inner, results(inner))) if inner.volume else ()

    with runtime.part_of_the_work(1, 3, count=2):
        paint_regions(runtime, land, kept.table, paint, courier)
        delivery.finish()
    return kept
