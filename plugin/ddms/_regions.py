"""This module defines the classes `Regions` and `Statistics`. Pickles refer to them by name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ddms._diagram import Diagram
from ddms._files.results import save_result
from ddms._options import OWN_VALUES
from ddms_kernels.arrays import Array

# An archive has these attributes of `Regions` under their own names. The second group may be None.
_ARRAYS = "labels", "is_core", "sizes", "core_sizes", "centroids", "bounds"
_OPTIONAL_ARRAYS = "volumes", "core_volumes", "parents"
_STATISTICS = "statistics", "core_statistics"


class Statistics(NamedTuple):
    """The statistics of one array, as float64 with an entry for each row of a table.

    NaN and masked entries are left out. A row without any other entry has the integral 0, and NaN
    for the rest.

    Attributes:
        integral: The sum of the values, each times the length, area or volume that its point stands
            for. That is 1, except on a mesh that came with its `points`.
        mean: The integral, divided by the sum of those weights.
        min: The lowest value.
        max: The highest value.
    """

    integral: Array
    mean: Array
    min: Array
    max: Array


def statistics_by_name(
    found: Mapping[str, tuple[Array, Array, Array, Array]],
) -> dict[str, Statistics]:
    """Return `Measures.statistics` as users get it, with the field's own under "values"."""
    return {name or OWN_VALUES: Statistics(*each) for name, each in found.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """The result of `segment`: a label for each point, and a table with a row for each region.

    A *region* is the basin of a kept minimum, together with the
    smaller basins that spill into it. Its *core* is the part that it floods before it first meets
    another region. For superlevel sets, read maximum for minimum. `len(regions)` is the number of
    rows, and row i describes the region with the label i + 1.

    Under MPI, each rank has `labels` and `is_core` for its own piece, and a run of consecutive
    rows. Rank 0 has the first rows, rank 1 the next, and so on. Labels count the rows of all ranks.

    Attributes:
        diagram: The pair of dimension 0 of each region, which is born at the region's minimum.
        labels: The label of each point's region, from 1, in the shape of `values`. A missing point
            has 0. If `out` was given, this is that array.
        is_core: Whether each point lies in the core of its region, in the shape of `values`.
        sizes: The number of points in each region.
        core_sizes: The number of points in each region's core.
        centroids: The mean index of each region's points, indexed [row, axis]. On a mesh without
            `points`, the one axis is that of the point ids.
        bounds: The lowest and the highest index of each region's points, indexed [row, axis, 0 or
            1]. If a region crosses a periodic boundary, one of the two lies outside the array.
        volumes: The length, area or volume of each region, if a mesh came with its `points`, and
            otherwise None. With `points`, `centroids` and `bounds` are coordinates along x, y and
            z.
        core_volumes: The length, area or volume of each region's core, or None if `volumes` is.
        parents: The label of the elder region that each region dies into, or 0 if it never dies.
        statistics: The `integral`, `mean`, `min` and `max` over each region, by the array's name.
            The field's own are under "values", and are followed by those of `measure`.
        core_statistics: The same over each region's core.
    """

    diagram: Diagram
    labels: Any
    is_core: Array
    sizes: Array
    core_sizes: Array
    centroids: Array
    bounds: Array
    volumes: Array | None = None
    core_volumes: Array | None = None
    parents: Array | None = None
    statistics: dict[str, Statistics] = field(default_factory=dict)
    core_statistics: dict[str, Statistics] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. One from before there were statistics gets none."""
        vars(self).update({"statistics": {}, "core_statistics": {}} | state)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the regions to a .npz file, from which `ddms.load` gives them back.

        Under MPI, each rank writes its own piece and its own rows, and needs a path of its own.
        """
        arrays = {name: getattr(self, name) for name in (*_ARRAYS, *_OPTIONAL_ARRAYS)}
        arrays["measured"] = np.array(list(self.statistics), np.str_)
        for kind in _STATISTICS:  # Each of these is saved as [name, statistic, row].
            arrays[kind] = np.array([getattr(self, kind)[n] for n in self.statistics], np.float64)
        save_result(path, "regions", arrays, self.diagram)

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Array], diagram: Diagram) -> "Regions":
        """Return the regions whose `save` wrote these arrays and this diagram."""
        found: dict[str, Any] = {name: arrays[name] for name in _ARRAYS}
        found |= {name: arrays.get(name) for name in _OPTIONAL_ARRAYS}
        for kind in _STATISTICS:
            by_name = zip(arrays["measured"].tolist(), arrays[kind], strict=True)
            found[kind] = {name: Statistics(*each) for name, each in by_name}
        return cls(diagram, **found)

    def __len__(self) -> int:
        return len(self.diagram)

    def __repr__(self) -> str:
        return f"<Regions: {len(self):,}, on points of shape {tuple(self.labels.shape)}>"
