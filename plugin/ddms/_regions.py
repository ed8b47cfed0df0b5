"""This module defines the public class `Regions`. Users' pickles refer to it by its name."""

from dataclasses import dataclass
from typing import Any

from ddms._diagram import Diagram
from ddms_kernels.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """The result of `segment`: a label for each point, and a table with a row for each region.

    A *region* is the basin of a minimum that reaches the minimum persistence, together with the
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

    def __len__(self) -> int:
        return len(self.diagram)

    def __repr__(self) -> str:
        return f"<Regions: {len(self):,}, on points of shape {tuple(self.labels.shape)}>"
