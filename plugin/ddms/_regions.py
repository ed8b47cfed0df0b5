"""The result of `segment`."""

from dataclasses import dataclass
from typing import Any

from ddms._diagram import Diagram
from ddms_kernels.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """The basins of a field. Under MPI, each rank has its own piece, and a part of the rows.

    The ranks' parts follow each other, so rank 0 has the first rows.

    Attributes:
        diagram: The kept pairs of dimension 0. Each has a region.
        labels: For each point, its region's row in the whole diagram, from 1. 0 if it is missing.
        is_core: For each point: whether its region reaches it before meeting another region.
        sizes: For each row, its number of points.
        core_sizes: For each row, its number of core points.
        centroids: [row, axis]: the mean index.
        bounds: [row, axis, 2]: the lowest and the highest index. Across a periodic seam, one of
            them lies outside the array.
        volumes: For each row its length, area or volume, if a mesh came with its `points`. The
            centroids and bounds are then in space too, along x, y and z. Otherwise None.
        core_volumes: The same, of the core.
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
