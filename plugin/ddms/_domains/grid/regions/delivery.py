"""The delivery of results at a grid's points, from the tiles to the outputs of all ranks."""

from typing import Any

import numpy as np

from ddms._domains.grid.regions.graph_tiles import GridGraphTiles
from ddms._engine.regions.flooded_tile import FloodedTile
from ddms._input.box import Box, triple
from ddms._input.lazy import STORAGE_LOCK
from ddms._input.outputs import Output, PointArray
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier, all_to_all_objects
from ddms_kernels.arrays import Array, Triple

_Arrays = dict[PointArray, Array]


class GridDelivery:
    """The `Delivery` of a grid. `_domains.landscape` documents the methods.

    Tiles see the grid with its axes of length 1 first, and perhaps mirrored. Results are turned
    back to the input's orientation, which the outputs have.
    """

    def __init__(
        self,
        tiles: GridGraphTiles,
        courier: Courier,
        shape: Triple,
        outputs: list[Output],
        is_mirrored: bool,
        is_in_place: bool,
    ) -> None:
        """Collective. Learn which boxes and arrays the outputs of all ranks take.

        `is_in_place` says that the tiles read their values from these same outputs.
        """
        self._tiles, self._courier, self._shape, self._outputs = tiles, courier, shape, outputs
        self._is_mirrored, self._is_in_place = is_mirrored, is_in_place
        self._axes = triple(np.argsort(sorted(range(3), key=lambda axis: shape[axis] > 1)))
        by_rank = courier.team.allgather([(box, list(arrays)) for box, arrays in outputs])
        # [output of any rank] -> its rank, its number on that rank, its box, and its arrays' names
        self._wanted = [
            (r, n, *o) for r, theirs in enumerate(by_rank) for n, o in enumerate(theirs)
        ]
        self._boxes = np.array([box for _, _, box, _ in self._wanted], np.int64).reshape(-1, 2, 3)
        self._names = {name for *_, names in self._wanted for name in names}
        # These results of `_parts` wait for `finish`, in a delivery in place.
        self._held: list[tuple[int, Any]] = []
        courier.register(self._write)

    def is_wanted(self, array: PointArray) -> bool:
        return array in self._names

    def send(self, tile: FloodedTile, arrays: _Arrays) -> Mail:
        """Yield the mail that writes a tile's results to the outputs that overlap it.

        In a delivery in place, the faces that other tiles may still read are held back until
        `finish`.
        """
        own = inner = tile.loaded.own_box
        if self._is_in_place:
            is_shared = np.not_equal(own.low, 0) | self._tiles.layout.periodic
            inner = Box(triple(np.add(is_shared, own.low)), own.high)
            for face in own.without(inner):
                copies = {name: a[face.within(own)].copy() for name, a in arrays.items()}
                self._held += self._parts(face, copies)
            arrays = {name: array[inner.within(own)] for name, array in arrays.items()}
        for rank, arguments in self._parts(inner, arrays):
            yield from self._courier.call(rank, self._write, *arguments)

    def finish(self) -> None:
        if self._is_in_place:
            for arguments in all_to_all_objects(self._tiles.runtime, self._held):
                self._write(*arguments)

    def _write(self, number: int, box: Box, arrays: _Arrays) -> None:
        """Copy the results for a box into this rank's output of this number."""
        output = self._outputs[number]
        for name, array in arrays.items():
            if isinstance(target := output.arrays[name], np.ndarray):
                target[box.within(output.box)] = array
            else:
                with STORAGE_LOCK:
                    target[box.within(output.box)] = np.ascontiguousarray(array)

    def _parts(self, box: Box, arrays: _Arrays) -> list[tuple[int, Any]]:
        """Return (rank, arguments of `_write`) for each output that overlaps a box of results.

        `box` and `arrays` have the tiles' orientation, and the arguments have that of the outputs.
        """
        box = box.transposed(self._axes)
        arrays = {name: array.transpose(self._axes) for name, array in arrays.items()}
        if self._is_mirrored:
            box = box.mirrored(self._shape)
            arrays = {name: array[::-1, ::-1, ::-1] for name, array in arrays.items()}
        meets = np.minimum(self._boxes[:, 1], box.high) > np.maximum(self._boxes[:, 0], box.low)
        parts = []
        for row in np.flatnonzero(meets.all(axis=1)).tolist():
            rank, number, wanted, names = self._wanted[row]
            part = box.meet(wanted)
            parts.append((rank, (number, part, {n: arrays[n][part.within(box)] for n in names})))
        return parts
