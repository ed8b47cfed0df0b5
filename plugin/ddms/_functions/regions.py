"""The simplified field and the regions of an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._analyses.segmentation import IS_CORE, LABEL, SEGMENTATION, Segmentation
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._diagram import Diagram
from ddms._functions import outputs
from ddms._functions.arguments import Arguments
from ddms._functions.calling import called
from ddms._input.outputs import VALUES, Output, PointArray
from ddms._parallel.spill import spilling_array
from ddms._regions import Regions
from ddms_kernels.arrays import Array


def simplify(
    values: ArrayLike,
    *,
    min_persistence: float | None = None,
    min_persistence_share: float | None = None,
    extrema: str = "both",
    periodic: bool | Sequence[bool] = False,
    construction: str = "freudenthal",
    mask: ArrayLike | None = None,
    fill_value: float | None = None,
    component: int | str | None = None,
    out: Any = None,
    threads: int | None = None,
    comm: Any = None,
    offset: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    cells: Any = None,
    point_ids: ArrayLike | None = None,
) -> Any:
    """The field without the extrema that fall below a persistence, as TTK gives it.

    Pits are filled to their rims, and peaks are cut down. The result has the shape and type of
    `values`, and missing points keep their values. Other arguments are as in `persistence_diagram`.

    Args:
        min_persistence: Extrema that last at least this long stay. Give this or the next.
        min_persistence_share: The same, as a share (0 to 1) of the range of the finite values.
        extrema: "minima", "maxima", or "both", which removes the maxima first.
        out: Any array that can be assigned in slices. It is filled a part at a time, and returned.
    """
    with called(SIMPLIFICATION, dict(locals())) as call:
        arguments = call.arguments
        if out is not None:
            outputs.check_out(out, arguments, {"values": values, "mask": mask})
            outputs.require_room_for_values(out, arguments.dtype)
        field = np.empty(arguments.shape, arguments.dtype) if out is None else out
        call.run(lambda _: outputs.outputs_of(arguments, {VALUES: field}))
    if out is None and np.ma.isMaskedArray(values) and component is None:
        return np.ma.array(field, mask=np.ma.getmaskarray(values).copy())
    return field


def segment(
    values: ArrayLike,
    *,
    min_persistence: float | None = None,
    min_persistence_share: float | None = None,
    drop_zero_persistence: bool = False,
    superlevel: bool = False,
    periodic: bool | Sequence[bool] = False,
    construction: str = "freudenthal",
    mask: ArrayLike | None = None,
    fill_value: float | None = None,
    order: ArrayLike | None = None,
    component: int | str | None = None,
    out: Any = None,
    threads: int | None = None,
    comm: Any = None,
    offset: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    cells: Any = None,
    point_ids: ArrayLike | None = None,
    points: ArrayLike | None = None,
) -> Regions:
    """The basin of each minimum that reaches a persistence, or with `superlevel` of each maximum.

    Other arguments are as in `persistence_diagram`.

    Args:
        min_persistence: Extrema that last at least this long get a region. Give this or the next.
        min_persistence_share: The same, as a share (0 to 1) of the range of the finite values.
        out: Any array of integers that can be assigned in slices, to take the labels.
        points: A mesh's coordinates, (n, 2) or (n, 3). Regions are then measured in space.
    """
    with called(SEGMENTATION, dict(locals())) as call:
        arguments, most = call.arguments, call.field.most_minima()
        if out is not None:
            outputs.check_out(out, arguments, {"values": values, "mask": mask, "order": order})
            outputs.require_room_for_labels(out, most)
        arrays = {IS_CORE: (np.empty if out is None else spilling_array)(arguments.shape, np.bool_)}

        def outputs_for(types: dict[PointArray, Any]) -> list[Output]:
            arrays[LABEL] = np.empty(arguments.shape, types[LABEL]) if out is None else out
            return outputs.outputs_of(arguments, arrays)

        found: Segmentation = call.run(outputs_for)
    sizes, core_sizes, *places = found.in_indices
    centroids, bounds = (_along_own_axes(each, arguments) for each in places)
    volumes = core_volumes = None
    if found.in_space:
        volumes, core_volumes, centroids, bounds = found.in_space
    measures = sizes, core_sizes, centroids, bounds, volumes, core_volumes
    return Regions(Diagram(found.pairs), arrays[LABEL], arrays[IS_CORE], *measures)


def _along_own_axes(column: Array, arguments: Arguments) -> Array:
    """From a column that is indexed [row, (z, y, x), ...] to one along the user's own axes."""
    column = column[:, 3 - len(arguments.axes) :]
    count = max(len(arguments.shape), len(arguments.axes))
    if count == len(arguments.axes):
        return column
    found = np.zeros((len(column), count, *column.shape[2:]), column.dtype)
    found[:, arguments.axes] = column
    return found
