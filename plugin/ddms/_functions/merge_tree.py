"""This module has the public function `merge_tree`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._analyses.merge_tree import ARC, MERGE_TREE
from ddms._functions import outputs
from ddms._functions.calling import called
from ddms._input.outputs import Output, PointArray
from ddms._merge_tree import MergeTree


def merge_tree(
    values: ArrayLike,
    *,
    min_persistence: float | None = None,
    min_persistence_share: float | None = None,
    strongest: int | None = None,
    drop_zero_persistence: bool = False,
    superlevel: bool = False,
    periodic: bool | Sequence[bool] = False,
    construction: str = "freudenthal",
    mask: ArrayLike | None = None,
    fill_value: float | None = None,
    order: ArrayLike | None = None,
    measure: Mapping[str, ArrayLike] | None = None,
    component: int | str | None = None,
    out: Any = None,
    threads: int | None = None,
    comm: Any = None,
    offset: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    cells: Any = None,
    point_ids: ArrayLike | None = None,
    points: ArrayLike | None = None,
) -> MergeTree:
    """Return the tree in which the persistent minima of a scalar field merge, and each point's arc.

    This is the join tree. With `superlevel` it is the split tree, whose leaves are maxima. With
    `min_persistence=0`, every extremum is a leaf.

    Give `min_persistence`, `min_persistence_share`, `strongest` or `drop_zero_persistence`. The
    arguments that are not listed here are as in `segment`.

    Args:
        measure: Further arrays by their names, whose statistics over each arc are wanted.
        out: An array of integers to write the labels to, as in `segment`. Its dtype must hold the
            number of points of a grid, or twice the number of points of a mesh.
        points: The coordinates of a mesh's points, of shape (n, 2) or (n, 3). The arcs then have
            volumes, which also weight the statistics.

    Returns:
        The `MergeTree`, with a label for each point, and the ends and measures of each arc. With
        `comm`, each rank gets the labels of its own piece, and a share of the arcs.

    Raises:
        ValueError, TypeError: An argument is invalid, or no threshold is given.
    """
    with called(MERGE_TREE, dict(locals())) as call:
        arguments, most = call.arguments, 2 * call.field.most_minima() - 1
        if out is not None:
            measured = dict(measure if measure is not None else {})
            inputs: dict[str, Any] = {f"measure[{name!r}]": a for name, a in measured.items()}
            inputs |= {"values": values, "mask": mask, "order": order}
            outputs.check_out(out, arguments, inputs)
            outputs.require_room_for_labels(out, most)
        arrays = {}

        def outputs_for(types: dict[PointArray, Any]) -> list[Output]:
            """Allocate the labels, once their dtype is known, and return the outputs to fill."""
            arrays[ARC] = np.empty(arguments.shape, types[ARC]) if out is None else out
            return outputs.outputs_of(arguments, arrays)

        found = call.run(outputs_for)
    return MergeTree._from_analysis(found, arrays[ARC])
