"""A field on a grid. `ddms._domains.field.Field` documents the methods."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ddms._domains.grid import pairs
from ddms._domains.grid.cycles.search import with_cycles
from ddms._domains.grid.layout import Layout, check_grid, lay_out
from ddms._domains.grid.lookup import POINT, look_up
from ddms._domains.grid.regions.landscape import GridLandscape
from ddms._domains.grid.seams import seam_crossings
from ddms._input.affine import affine_of, places_at
from ddms._input.fingerprint import checksums, fingerprint
from ddms._input.inputs import GridInput
from ddms._input.outputs import IS_VALID, VALUES, Output
from ddms._input.piece import Piece, common_type
from ddms._options import Options
from ddms._pairs.table import ENDS, DiagramShare
from ddms._parallel.runtime import Runtime
from ddms._parallel.spill import spilling_array
from ddms_kernels.arrays import Array

_POINTS_AT_ONCE = 2**20


class GridField:
    """The `Field` of a `GridInput`. A point's id is its flat index in the whole grid."""

    def __init__(self, runtime: Runtime, input: GridInput) -> None:
        check_grid(input.shape)
        self.runtime, self.input = runtime, input
        self.dimension = sum(n > 1 for n in input.shape)
        self._is_mirrored = False  # Whether the pieces are mirrored against the outputs.
        # An intermediate field has its values in these outputs. Any other field has None.
        self._stored_in: list[Output] | None = None
        self._layouts: dict[tuple[bool, ...], Layout] = {}
        self._dtype: np.dtype[Any] | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        if self._dtype is None:
            mine = [piece.dtype for piece in self.input.pieces if piece.box.volume]
            self._dtype = common_type(self.runtime.team, mine)
        return self._dtype

    @property
    def has_places(self) -> bool:
        return True

    def kernel_groups(self, needs: list[str]) -> list[str]:
        return needs

    def has_top_class(self, periodic: tuple[bool, ...]) -> bool:
        return any(periodic)

    def summary(self) -> str:
        return f"{' x '.join(map(str, self.input.shape[::-1]))} points"

    def most_minima(self) -> int:
        """Return half the number of points, rounded up, since no two neighbours are both minima."""
        return -(-math.prod(self.input.shape) // 2)

    def fingerprint(self) -> Any:
        """Return the shape, with checksums of the placement and of this rank's pieces.

        The places along three edges of the grid decide those of all points.
        """
        shape, place = self.input.shape, self.input.place
        axes = zip(shape, np.eye(3, dtype=np.int64), strict=True)
        edges = [np.outer(np.arange(n, dtype=np.int64), way) for n, way in axes]
        places = place and [checksums(places_at(place, indices)) for indices in edges]
        return shape, places, fingerprint(self.runtime, self.input.pieces)

    def pairs(self, options: Options) -> DiagramShare:
        with self.runtime.stage("order"):
            if len(set(self.runtime.team.allgather((self.input.shape, options)))) > 1:
                raise ValueError(
                    "the ranks differ in their options or in the shape of the whole grid"
                )
            layout = self._layout(options.periodic)
        return pairs.pairs_of(self.runtime, layout, self.input.shape, options)

    def with_places(self, diagram: DiagramShare) -> DiagramShare:
        if not self._layout().has_points:
            return diagram
        with self.runtime.stage("diagram"):
            places = {f"{e}_point": self.places_of(diagram.table[f"{e}_vertex"]) for e in ENDS}
        return diagram._replace(table=diagram.table | places)

    def require_cycles(self) -> None:
        """Do nothing, since every grid can give cycles."""

    def with_cycles(self, diagram: DiagramShare, options: Options) -> DiagramShare:
        return with_cycles(self.runtime, self._layout(options.periodic), diagram, options)

    def landscape(self, options: Options, only_levels: bool = False) -> GridLandscape:
        layout, orientation = self._layout(options.periodic), (self._is_mirrored, self._stored_in)
        return GridLandscape(self.runtime, self.input, layout, options, only_levels, *orientation)

    def with_reversed_ids(self) -> "GridField":
        """Return the field mirrored along all axes, which reverses the ids.

        Mirroring all axes at once keeps the triangulation.
        """
        field = self._of_pieces([piece.mirrored(self.input.shape) for piece in self.input.pieces])
        field._is_mirrored = not self._is_mirrored
        return field

    def intermediate(
        self, outputs: list[Output], folder: Path | None
    ) -> tuple["GridField", list[Output]]:
        has_marks, dtype = self._layout().has_marks, self.dtype
        arrays = [output.arrays[VALUES] for output in outputs]
        can_serve = all(isinstance(a, np.ndarray) and a.dtype == dtype for a in arrays)
        if has_marks or not all(self.runtime.team.allgather(can_serve)):
            types = {VALUES: dtype} | ({IS_VALID: np.dtype(np.bool_)} if has_marks else {})
            outputs = [
                Output(
                    box, {name: spilling_array(box.shape, t, folder) for name, t in types.items()}
                )
                for box in (piece.box for piece in self.input.pieces)
            ]
        field = self._of_pieces(
            [
                Piece(arrays[VALUES], box.low, valid={"": arrays[IS_VALID]} if has_marks else {})
                for box, arrays in outputs
            ]
        )
        field._stored_in = outputs
        return field, outputs

    def places_of(self, ids: Array) -> Array:
        if self.input.locate:
            return self.input.locate(ids)
        return look_up(self.runtime, self._layout(), ids, Piece.points_at, POINT)

    def seam_shifts(self, cells: Array) -> Array:
        """Return a period for each corner beyond a periodic seam, and zero for the other corners.

        A curved grid gets only zeros: it has no period, and if periodic it usually closes on
        itself.
        """
        shape = self.input.shape
        indices = np.stack(np.unravel_index(cells, shape), axis=-1)
        is_beyond = (np.ptp(indices, axis=1, keepdims=True) > 1) & (indices == 0)
        affine = affine_of(self.input.place, shape, slack=0.01) if is_beyond.any() else None
        return is_beyond * shape @ affine.steps if affine else np.zeros(indices.shape)

    def seam_crossings(
        self, here: Array, there: Array, periodic: tuple[bool, ...]
    ) -> list[tuple[Array, Array]]:
        return seam_crossings(self.places_of, self.input.shape, periodic, here, there)

    def ids_in(self, outputs: list[Output]) -> Iterator[tuple[int, Any, Array]]:
        _, height, width = self.input.shape
        for number, (box, _) in enumerate(outputs):
            z, y, x = np.ix_(*(np.arange(*ends, dtype=np.int64) for ends in zip(*box, strict=True)))
            step = max(_POINTS_AT_ONCE * box.shape[0] // box.volume, 1)
            for planes in (slice(start, start + step) for start in range(0, box.shape[0], step)):
                yield number, planes, (z[planes] * height + y) * width + x

    def _layout(self, periodic: tuple[bool, ...] | None = None) -> Layout:
        """Return the layout for these periodic axes, or with None any layout that is at hand.

        A call that has to make the layout is collective.
        """
        if periodic is None:
            periodic = next(iter(self._layouts), (False, False, False))
        if periodic not in self._layouts:
            pieces, shape = self.input.pieces, self.input.shape
            self._layouts[periodic] = lay_out(self.runtime.team, pieces, shape, periodic)
        return self._layouts[periodic]

    def _of_pieces(self, pieces: list[Piece]) -> "GridField":
        """Return a field on the same grid that has these pieces instead."""
        field = copy.copy(self)
        field.input, field._layouts = replace(self.input, pieces=pieces), {}
        return field
