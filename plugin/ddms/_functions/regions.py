"""This module has the public functions `simplify` and `segment`."""

from collections.abc import Mapping, Sequence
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
from ddms._regions import Regions, statistics_by_name
from ddms_kernels.arrays import Array


def simplify(
    values: ArrayLike,
    *,
    min_persistence: float | None = None,
    min_persistence_share: float | None = None,
    strongest: int | None = None,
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
    """Return a scalar field without the extrema that fall below a minimum persistence.

    Pits are filled to their rims, and peaks are cut down, exactly as by TTK's Topological
    Simplification. Missing points keep their values.

    Give `min_persistence` or `min_persistence_share`. The arguments that are not listed here are as
    in `persistence_diagram`.

    Args:
        min_persistence: The extrema with at least this persistence stay.
        min_persistence_share: A minimum persistence as a share, from 0 to 1, of the range of the
            finite values. If both minimums are given, the larger applies.
        strongest: Only this number of the most persistent extrema of each kind stay. Each connected
            part of the domain always keeps one.
        extrema: The extrema to remove: "minima", "maxima" or "both". "both" removes the maxima, and
            then the minima of the result.
        out: An array to write the result to. It may be any array that can be assigned in slices,
            such as a memory map or an array of h5py or Zarr. On a grid it is filled a part at a
            time. It must have the result's shape, hold its values exactly, and not overlap the
            input.

    Returns:
        `out` if it is given, and otherwise a new array with the shape and dtype of `values`, and
        its mask if it is a masked array. With `component`, the result is a plain array without the
        last axis, and a magnitude is float64. With `comm`, each rank gets its own piece.

    Raises:
        ValueError, TypeError: An argument is invalid, or no minimum persistence is given.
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
) -> Regions:
    """Divide a scalar field into regions, one for each minimum that reaches a minimum persistence.

    This is a watershed segmentation in which the basin of each other minimum joins the basin that
    it spills into. With `superlevel`, the regions belong to maxima instead.

    Give `min_persistence`, `min_persistence_share` or `drop_zero_persistence`. The arguments that
    are not listed here are as in `persistence_diagram`.

    Args:
        min_persistence: The extrema with at least this persistence get a region.
        min_persistence_share: A minimum persistence as a share, from 0 to 1, of the range of the
            finite values. If both minimums are given, the larger applies.
        strongest: Only this number of the most persistent extrema get a region. A connected part of
            the domain that has none of them gets the label 0.
        drop_zero_persistence: If True, the extrema with zero persistence get no region.
        measure: Further arrays by their names, whose statistics over each region and core are
            wanted. Each has the shape of the field, or for a vector one more, last axis. A vector
            V gives V_X, V_Y and V_Z, or beyond three components V_0, V_1 and so on, and
            V_Magnitude. NaN and masked entries are left out of that array's statistics only.
        out: An array of integers to write the labels to. It may be any array that can be assigned
            in slices, such as a memory map or an array of h5py or Zarr. It must have an entry for
            each point, and not overlap the input. Its dtype must reach half the number of points of
            a grid, or the number of points of a mesh.
        points: The coordinates of a mesh's points, of shape (n, 2) or (n, 3). The regions then have
            volumes, and their centroids and bounds are in these coordinates.

    Returns:
        The `Regions`, with a label for each point, and a pair and measures for each region. With
        `comm`, each rank gets the labels of its own piece, and a share of the regions.

    Raises:
        ValueError, TypeError: An argument is invalid, or no minimum persistence is given.
    """
    with called(SEGMENTATION, dict(locals())) as call:
        arguments, most = call.arguments, call.field.most_minima()
        if out is not None:
            inputs: dict[str, Any] = {
                f"measure[{name!r}]": a
                for name, a in dict(measure if measure is not None else {}).items()
            }
            inputs |= {"values": values, "mask": mask, "order": order}
            outputs.check_out(out, arguments, inputs)
            outputs.require_room_for_labels(out, most)
        arrays = {IS_CORE: (np.empty if out is None else spilling_array)(arguments.shape, np.bool_)}

        def outputs_for(types: dict[PointArray, Any]) -> list[Output]:
            """Allocate the labels, once their dtype is known, and return the outputs to fill."""
            arrays[LABEL] = np.empty(arguments.shape, types[LABEL]) if out is None else out
            return outputs.outputs_of(arguments, arrays)

        found: Segmentation = call.run(outputs_for)
    sizes, core_sizes, *along_zyx = found.measures.in_indices
    centroids, bounds = (_along_own_axes(each, arguments) for each in along_zyx)
    volumes = core_volumes = None
    if found.measures.in_space:
        volumes, core_volumes, centroids, bounds = found.measures.in_space
    measures = sizes, core_sizes, centroids, bounds, volumes, core_volumes
    return Regions(
        Diagram(found.pairs),
        arrays[LABEL],
        arrays[IS_CORE],
        *measures,
        parents=found.parents,
        statistics=statistics_by_name(found.measures.statistics),
        core_statistics=statistics_by_name(found.measures.core_statistics),
    )


def _along_own_axes(column: Array, arguments: Arguments) -> Array:
    """Convert a column that is indexed [row, (z, y, x), ...] to [row, user's axis, ...].

    An axis of length 1 that the piece lacks gets zeros.
    """
    column = column[:, 3 - len(arguments.axes) :]
    count = max(len(arguments.shape), len(arguments.axes))
    if count == len(arguments.axes):
        return column
    found = np.zeros((len(column), count, *column.shape[2:]), column.dtype)
    found[:, arguments.axes] = column
    return found
