"""What an analysis may ask of a field. Nothing above this asks which kind of field it has."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ddms._domains.landscape import Landscape
from ddms._input.inputs import Input
from ddms._input.outputs import Output
from ddms._options import Options
from ddms._pairs.table import DiagramShare
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array


class Field(Protocol):
    """Values on the points of a grid or a mesh, of which each rank holds some pieces.

    Every point has an *id*, which is the same on all ranks. A field lives for one request. Its
    methods are collective, unless they say otherwise: all ranks call them, in the same order.
    """

    runtime: Runtime

    @property
    def dimension(self) -> int:
        """The dimension of the grid, or of the mesh's highest cells."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values."""

    @property
    def input(self) -> Input:
        """This rank's pieces, with their name and their warnings. This is not collective."""

    def kernel_groups(self, needs: list[str]) -> list[str]:
        """The groups in `_warm_up` that do these jobs on this field. This is not collective."""

    def has_top_class(self, periodic: tuple[bool, ...]) -> bool:
        """Whether the domain as a whole may be a class, as a sphere is. This is not collective."""

    def summary(self) -> str:
        """The size of the domain in a few words, such as "64 x 64 x 32 points"."""

    def most_minima(self) -> int:
        """A bound on the number of minima that any values on this domain can have."""

    def fingerprint(self) -> Any:
        """A small value that changes if anything in this rank's pieces does. Not collective."""

    def pairs(self, options: Options) -> DiagramShare:
        """This rank's share of the persistence diagram."""

    def with_places(self, diagram: DiagramShare) -> DiagramShare:
        """The diagram with the places of its pairs' ends, unless `input.locate` gives them."""

    def require_cycles(self) -> None:
        """Raise ValueError if this kind of field cannot give cycles. This is not collective."""

    def with_cycles(self, diagram: DiagramShare, options: Options) -> DiagramShare:
        """The diagram with cycles for as many of its pairs as the options ask for."""

    def landscape(self, options: Options, only_levels: bool = False) -> Landscape:
        """The tiles, ready to be flooded. With `only_levels` that is faster but has no labels."""

    def with_reversed_ids(self) -> "Field":
        """The same field with its ids counted backwards, so that ties break the other way.

        Its landscapes still deliver results to the right points.
        """

    def intermediate(
        self, outputs: list[Output], folder: Path | None
    ) -> tuple["Field", list[Output]]:
        """A field on the same points whose values are still to come, and the outputs for those.

        The caller's own outputs serve if they can. Otherwise a large field lies in the folder.
        """

    def places_of(self, ids: Array) -> Array:
        """The coordinates of any points, as [point, (x, y, z)]."""

    def seam_shifts(self, cells: Array) -> Array:
        """What to add to the places of cells' corners, so that no cell spans a periodic box.

        `cells` has ids as [cell, corner], and the result a vector for each. This is not collective.
        """

    def ids_in(self, outputs: list[Output]) -> Iterator[tuple[int, Any, Array]]:
        """The outputs' points, a part at a time: the output's number, an index into it, the ids."""
