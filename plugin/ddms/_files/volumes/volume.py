"""A result as its file will hold it: which axes, which way round, and where in space."""

from typing import Any, NamedTuple

import numpy as np

from ddms._input.affine import Affine, affine_of
from ddms._input.inputs import GridInput, Storage
from ddms_kernels.arrays import Array

ZARR_CHUNKS = {1: (2**20,), 2: (512, 2048), 3: (64, 128, 128)}  # By the number of axes.
_SLACK = 0.01  # Of a cell, for coordinates that were rounded.


class Volume(NamedTuple):
    input: GridInput
    axes: tuple[int, ...]  # Those of the grid, slowest first.
    flipped: tuple[int, ...]
    rows: range  # This rank's, along the first of the axes.
    arrays: dict[str, Array]  # Those rows, by name.

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.input.shape[axis] for axis in self.axes)

    @property
    def array(self) -> Array:
        return next(iter(self.arrays.values()))

    @property
    def extras(self) -> Any:
        return storage_of(self.input).extras

    def geometry(self) -> Affine:
        """Its steps are along the file's axes. A curved grid has only its indices."""
        found = affine_of(self.input.place, self.input.shape, _SLACK)
        if found is None:
            self.lose("a grid that is not evenly spaced: it has the indices for coordinates")
            found = Affine(np.zeros(3), np.eye(3)[::-1])
        last = [(n - 1) * (axis in self.flipped) for axis, n in enumerate(self.input.shape)]
        steps = [found.steps[axis] * (-1 if axis in self.flipped else 1) for axis in self.axes]
        return Affine(found.at(np.array(last)), np.array(steps))

    def spacing(self) -> Array:
        lengths = np.linalg.norm(self.geometry().steps, axis=1)
        return np.where(lengths > 0, lengths, 1)

    def frame(self) -> tuple[Array, Array]:
        """The origin, and a column for each of three axes, fastest first, none of them zero."""
        origin, steps = self.geometry()
        matrix = np.zeros((3, 3))
        matrix[:, : len(steps)] = steps[::-1].T
        for column in np.flatnonzero(~matrix.any(axis=0)).tolist():
            unused = np.eye(3) - matrix @ np.linalg.pinv(matrix)
            way = unused[:, np.argmax(unused.diagonal() + 1e-9 * np.eye(3)[column])]
            matrix[:, column] = way / np.linalg.norm(way)
        return origin, matrix

    def lose(self, what: str) -> None:
        self.input.warnings.add(f"the output's format cannot hold {what}")


def storage_of(input: GridInput) -> Storage:
    """A grid of VTK's has no axes of length 1 before its first longer one."""
    first = next((axis for axis, n in enumerate(input.shape) if n > 1), 2)
    return input.storage or Storage(tuple(range(first, 3)))
