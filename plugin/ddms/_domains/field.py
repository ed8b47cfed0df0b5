"""The interface of a field. Callers need not know whether it is a grid or a mesh."""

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
    def has_places(self) -> bool:
        """Whether the points have coordinates, which `places_of` then gives."""

    @property
    def input(self) -> Input:
        """This rank's pieces, with their name and their warnings. This is not collective."""

    def kernel_groups(self, needs: list[str]) -> list[str]:
        """Return the groups in `_warm_up` that this kind of field needs. This is not collective.

        `needs` names the groups as an analysis declares them, such as "diagrams" or "regions".
        """

    def has_top_class(self, periodic: tuple[bool, ...]) -> bool:
        """Return whether the whole domain may be a homology class, as a sphere or a torus is.

        This is not collective.
        """

    def summary(self) -> str:
        """Return the size of the domain in a few words, such as "64 x 64 x 32 points"."""

    def most_minima(self) -> int:
        """Return an upper bound on the number of minima that any values on this domain can have."""

    def fingerprint(self) -> Any:
        """Return a small value that changes whenever anything in this rank's pieces does.

        This is not collective.
        """

    def pairs(self, options: Options) -> DiagramShare:
        """Compute the persistence diagram, and return this rank's share of it."""

    def with_places(self, diagram: DiagramShare) -> DiagramShare:
        """Add `birth_point` and `death_point` to the diagram, if the pieces store coordinates.

        Otherwise return the diagram unchanged: `input.locate` gives the places, or the points have
        none.
        """

    def require_cycles(self) -> None:
        """Raise ValueError if this kind of field cannot give cycles. This is not collective."""

    def with_cycles(self, diagram: DiagramShare, options: Options) -> DiagramShare:
        """Return the diagram with cycles for as many of its pairs as `options.cycles` asks for."""

    def landscape(self, options: Options, only_levels: bool = False) -> Landscape:
        """Return the field's tiles, ready to be flooded.

        With `only_levels` the flood may be faster, but only its levels are valid, and not its
        labels.
        """

    def with_reversed_ids(self) -> "Field":
        """Return the same field with its ids counted backwards, so that ties break the other way.

        Its landscapes still deliver results to the right points.
        """

    def intermediate(
        self, outputs: list[Output], folder: Path | None
    ) -> tuple["Field", list[Output]]:
        """Return a new field on the same points, and the outputs through which to write its values.

        The given `outputs` hold the values if they can. Otherwise new arrays do, and large ones may
        be mapped from files in `folder`, or in the temporary folder if that is None.
        """

    def places_of(self, ids: Array) -> Array:
        """Return the coordinates of any rank's points with these ids, as [point, (x, y, z)]."""

    def seam_shifts(self, cells: Array) -> Array:
        """Return the vectors to add to cells' corners so that no cell spans a periodic domain.

        `cells` has ids as [cell, corner], and the result is [cell, corner, (x, y, z)]. This is not
        collective.
        """

    def seam_crossings(
        self, here: Array, there: Array, periodic: tuple[bool, ...]
    ) -> list[tuple[Array, Array]]:
        """Return, for each periodic axis, the edges from `here` to `there` that cross its seam.

        Each entry has those edges' rows, and the vector to add to the place of `there`, so that the
        edge no longer spans the box.
        """

    def ids_in(self, outputs: list[Output]) -> Iterator[tuple[int, Any, Array]]:
        """Return an iterator over the ids of the outputs' points, one part of an output at a time.

        Each item is the output's number, an index that selects the part from that output's arrays,
        and the ids in the shape of that selection.
        """
