"""A result as its file will hold it: which axes, which way round, and where in space."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ddms._input.affine import Affine, affine_of, affine_of_points
from ddms._input.box import Box
from ddms._input.description import Description, Space
from ddms._input.inputs import GridInput
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

ZARR_CHUNKS = {1: (2**20,), 2: (512, 2048), 3: (64, 128, 128)}  # By the number of axes.
SLACK = 0.01  # A point that is off by no more than this share of a cell is in its place.
INDICES = Affine(np.zeros(3), np.eye(3)[::-1])


class Orientation(NamedTuple):
    """How a file lays out a grid, and where that grid lies."""

    input: GridInput
    affine: Affine | None  # The grid's place. None if it is not evenly spaced.
    axes: tuple[int, ...]  # The grid's axes in the order of the file, slowest first.
    flipped: tuple[int, ...]  # Those of the grid's axes that the file has reversed.

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.input.shape[axis] for axis in self.axes)

    @property
    def space(self) -> Space:
        """The space of `geometry`. Indices, which stand in for uneven places, have none."""
        return self.input.description.space if self.affine else Space()

    def geometry(self) -> Affine:
        """The place of the file's first point, and a step along each of the file's axes.

        A grid that is not evenly spaced gets its indices. A step that is not known is zero.
        """
        found = self.affine or INDICES
        last = [(n - 1) * (axis in self.flipped) for axis, n in enumerate(self.input.shape)]
        steps = [found.steps[axis] * (-1 if axis in self.flipped else 1) for axis in self.axes]
        return Affine(found.at(np.array(last, np.int64)), np.array(steps) + 0.0)

    def spacing(self) -> Array:
        """The length of the step along each of the file's axes, or 1 where that is not known."""
        lengths = np.linalg.norm(self.geometry().steps, axis=1)
        return np.where(lengths > 0, lengths, 1)

    def ways(self) -> tuple[int, ...]:
        """For each of the file's axes, the nearest direction in the world, 0 for x. All differ."""
        cosines = np.abs(self.geometry().steps) / self.spacing()[:, None]
        cosines[np.equal(self.shape, 1)] /= 8  # The longer axes choose first.
        cosines += 1e-6 * np.eye(3)[::-1][list(self.axes)]  # A tie goes to the grid's own order.
        choices = itertools.permutations(range(3), len(self.axes))
        return max(choices, key=lambda ways: cosines[range(len(ways)), ways].sum())

    def frame(self) -> tuple[Array, Array]:
        """The origin, and a column for each of three axes, fastest first, none of them zero."""
        origin, steps = self.geometry()
        absent = [(self.affine or INDICES).steps[a] for a in (2, 1, 0) if a not in self.axes]
        matrix = np.column_stack([*steps[::-1], *absent])
        for column in np.flatnonzero(~matrix.any(axis=0)).tolist():
            unused = np.eye(3) - matrix @ np.linalg.pinv(matrix)
            way = unused[:, np.argmax(unused.diagonal() + 1e-9 * np.eye(3)[column])]
            matrix[:, column] = way / np.linalg.norm(way)
        return origin, matrix

    def upright(self, spacing: Sequence[float] | Array, flipped: Sequence[int]) -> Affine:
        """The geometry of a file that states only a spacing, and whose last axis runs along x.

        VTK reverses those of the grid's axes that are in `flipped`, as it does a picture's rows.
        """
        signs = np.where(np.isin(self.axes, flipped), -1, 1)
        steps = np.eye(3)[: len(self.axes)][::-1] * (signs * spacing)[:, None]
        return Affine(-(np.subtract(self.shape, 1) * (signs < 0)) @ steps, steps)

    def with_at_least_two_axes(self) -> "Orientation":
        """A row becomes an image of one row."""
        absent = [axis for axis in (1, 2) if axis not in self.axes]
        return self._replace(axes=(absent[0], *self.axes)) if len(self.axes) == 1 else self

    def as_its_library_gives_it(self) -> "Orientation":
        """With the axes in the order of the array that the input's usual reader returns."""
        is_turned = self.input.description.is_indexed_fastest_first
        return self._replace(axes=self.axes[::-1]) if is_turned else self


def as_stored(team: Team, input: GridInput) -> Orientation:
    """Collective. The input's own orientation.

    A grid of VTK's has no axes of length 1 before its first longer one.
    """
    first = next((axis for axis, n in enumerate(input.shape) if n > 1), 2)
    axes = input.description.axes or tuple(range(first, 3))
    flipped = tuple(axis for axis in input.description.flipped if axis in axes)
    return Orientation(input, _affine_of(team, input), axes, flipped)


def _affine_of(team: Team, input: GridInput) -> Affine | None:
    """Collective. Coordinates that a file lists are compared in full, and not only at samples."""
    described = input.description
    if described.affine:
        return described.affine if all(np.isfinite(a).all() for a in described.affine) else None
    if input.place is None:
        return affine_of_points(team, input.pieces, input.shape, SLACK)
    listed = described.cf.variables if described.cf else ()
    spans = {(0,), (1,), (2,), *(tuple(described.axes[a] for a in each.axes) for each in listed)}
    shapes = {tuple(n if a in span else 1 for a, n in enumerate(input.shape)) for span in spans}
    return affine_of(input.place, input.shape, SLACK, [Box.at((0, 0, 0), s) for s in shapes])


class Volume(NamedTuple):
    """This rank's rows of a result, ready to be written."""

    path: Path
    team: Team  # The ranks that write the file together, which may be rank 0 alone.
    orientation: Orientation
    rows: range  # This rank's, along the file's first axis.
    arrays: dict[str, Array]  # Those rows, by name.
    # What the first array holds. A label of 0 is a missing point, and a mask knows of none.
    holds: Literal["values", "labels", "mask"]
    valid: Array | None = None  # False where a value is missing, for any cause but NaN.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.orientation.shape

    @property
    def name(self) -> str:
        return next(iter(self.arrays))

    @property
    def array(self) -> Array:
        return self.arrays[self.name]

    @property
    def description(self) -> Description:
        return self.orientation.input.description

    @property
    def value_unit(self) -> str:
        return self.description.value_unit if self.holds == "values" else ""

    def warn(self, text: str) -> None:
        """The text continues a sentence that starts with the file's name."""
        self.orientation.input.warnings.add(f"{self.path.name} {text}")
