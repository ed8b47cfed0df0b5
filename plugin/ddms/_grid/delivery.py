"""Results at the points of a grid, on their way from the tiles to the arrays that take them."""

from typing import Any

import numpy as np

from ddms._input.box import Box, triple
from ddms._input.lazy import STORAGE_LOCK
from ddms._input.outputs import Output
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier, posted
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, Triple


class Delivery:
    """Takes results in the engine's view of the grid, which may be mirrored."""

    def __init__(
        self, runtime: Runtime, shape: Triple, outputs: list[Output], is_mirrored: bool = False
    ) -> None:
        self._runtime, self._outputs = runtime, outputs
        self._shape, self._is_mirrored = shape, is_mirrored
        self._axes = triple(np.argsort(sorted(range(3), key=lambda axis: shape[axis] > 1)))
        by_rank = enumerate(runtime.team.allgather([output.box for output in outputs]))
        self._wanted = [(r, n, box) for r, boxes in by_rank for n, box in enumerate(boxes)]
        self._boxes = np.array([box for *_, box in self._wanted], np.int64).reshape(-1, 2, 3)
        self._held: list[tuple[int, Any]] = []

    def send(self, courier: Courier, box: Box, arrays: list[Array]) -> Mail:
        """The courier must know `write`."""
        for rank, arguments in self._parts(box, arrays):
            yield from courier.call(rank, self.write, *arguments)

    def hold(self, box: Box, arrays: list[Array]) -> None:
        """Until `finish`, since other tiles have yet to read these points."""
        self._held += self._parts(box, [array.copy() for array in arrays])

    def finish(self) -> None:
        """Collective."""
        for arguments in posted(self._runtime, self._held):
            self.write(*arguments)

    def write(self, number: int, box: Box, arrays: list[Array]) -> None:
        output = self._outputs[number]
        for target, array in zip(output.arrays, arrays, strict=True):
            if isinstance(target, np.ndarray):
                target[box.within(output.box)] = array
            elif target is not None:
                with STORAGE_LOCK:
                    target[box.within(output.box)] = np.ascontiguousarray(array)

    def _parts(self, box: Box, arrays: list[Array]) -> list[tuple[int, Any]]:
        box, arrays = box.transposed(self._axes), [array.transpose(self._axes) for array in arrays]
        if self._is_mirrored:
            box, arrays = box.mirrored(self._shape), [array[::-1, ::-1, ::-1] for array in arrays]
        meets = np.minimum(self._boxes[:, 1], box.high) > np.maximum(self._boxes[:, 0], box.low)
        parts = []
        for rank, number, wanted in map(
            self._wanted.__getitem__, np.flatnonzero(meets.all(axis=1))
        ):
            part = box.meet(wanted)
            parts.append((rank, (number, part, [array[part.within(box)] for array in arrays])))
        return parts
