"""The simplified field and the regions of an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms import _analysis
from ddms._diagram import Diagram
from ddms._functions import outputs
from ddms._functions.arguments import Arguments, arguments_of, warn_of
from ddms._input.outputs import Output
from ddms._options import Options, construction_named
from ddms._pairs.table import Result
from ddms._parallel.spill import spilling_array
from ddms._parallel.team import join
from ddms._regions import Regions
from ddms._session import session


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
    with join(comm) as team:
        arguments = arguments_of(
            team,
            values,
            periodic=periodic,
            mask=mask,
            fill_value=fill_value,
            component=component,
            offset=offset,
            shape=shape,
            cells=cells,
            point_ids=point_ids,
        )
        threshold = _threshold(min_persistence, min_persistence_share)
        options = Options(
            periodic=arguments.periodic,
            construction=construction_named(construction),
            extrema=extrema,
            **threshold,
        )
        if out is not None:
            outputs.check_out(out, arguments, {"values": values, "mask": mask})
            outputs.require_room_for_values(out, arguments.dtype)
        field = np.empty(arguments.shape, arguments.dtype) if out is None else out
        needs = _analysis.kernels_for(arguments.input, has_regions=True)
        with session(team, threads, needs=needs) as runtime:
            targets = outputs.outputs_of(arguments, field)
            kept = _analysis.simplify(runtime, arguments.input, options, targets)
    warn_of(team, kept)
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
    with join(comm) as team:
        arguments = arguments_of(
            team,
            values,
            periodic=periodic,
            mask=mask,
            fill_value=fill_value,
            order=order,
            component=component,
            offset=offset,
            shape=shape,
            cells=cells,
            point_ids=point_ids,
            points=points,
        )
        if drop_zero_persistence and min_persistence is None:
            min_persistence = 0
        options = Options(
            superlevel=bool(superlevel),
            drop_zero_persistence=bool(drop_zero_persistence),
            periodic=arguments.periodic,
            construction=construction_named(construction),
            **_threshold(min_persistence, min_persistence_share),
        )
        count = sum(team.allgather(arguments.box.volume))
        if out is not None:
            outputs.check_out(out, arguments, {"values": values, "mask": mask, "order": order})
            outputs.require_room_for_labels(out, arguments.input, count)
        arrays = [out, (np.empty if out is None else spilling_array)(arguments.shape, np.bool_)]

        def outputs_for(label_type: Any) -> list[Output]:
            arrays[0] = np.empty(arguments.shape, label_type) if out is None else out
            return outputs.outputs_of(arguments, *arrays)

        needs = _analysis.kernels_for(arguments.input, has_regions=True)
        with session(team, threads, needs=needs) as runtime:
            kept = _analysis.segment(runtime, arguments.input, options, outputs_for, in_space=False)
    warn_of(team, kept)
    return _regions(kept, arguments, *arrays)


def _threshold(least: float | None, share: float | None) -> dict[str, Any]:
    if least is None and share is None:
        raise ValueError("give a threshold: min_persistence, or min_persistence_share from 0 to 1")
    given = {"min_persistence": least, "min_persistence_share": share}
    return {name: value for name, value in given.items() if value is not None}


def _regions(kept: Result, arguments: Arguments, labels: Any, is_core: Any) -> Regions:
    table = {name: column for name, column in kept.table.items() if name != "label"}

    def along_own_axes(column: Any) -> Any:
        column = column[:, 3 - len(arguments.axes) :]
        count = max(len(arguments.shape), len(arguments.axes))
        if count == len(arguments.axes):
            return column
        found = np.zeros((len(column), count, *column.shape[2:]), column.dtype)
        found[:, arguments.axes] = column
        return found

    sizes = table.pop("size"), table.pop("core_size")
    places = [along_own_axes(table.pop(name)) for name in ("centroid", "bounds")]
    if "volume" in table:
        names = "centroid_in_space", "bounds_in_space", "volume", "core_volume"
        places = [table.pop(name) for name in names]
    return Regions(Diagram(kept._replace(table=table)), labels, is_core, *sizes, *places)
