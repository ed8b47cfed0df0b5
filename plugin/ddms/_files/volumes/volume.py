"""This module describes a result as its file will hold it: its axes, and its place in space.

Three kinds of axes occur. The *grid's axes* 0, 1 and 2 index the input as [z, y, x]. The *file's
axes* are some of those, in the order in which the file stores them, and perhaps reversed. The
*world axes* 0, 1 and 2 are the directions x, y and z in space. A *step* is the vector in space from
one point to the next along an axis. A *row* is a slice along the file's first, slowest axis.
"""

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

# [number of axes] -> a chunk's shape
ZARR_CHUNKS = {1: (2**20,), 2: (512, 2048), 3: (64, 128, 128)}
SLACK = 0.01  # A point counts as in its place if it is off by at most this share of a cell.
# This map puts each point at its indices: x, y and z are the grid's axes 2, 1 and 0.
INDICES = Affine(np.zeros(3), np.eye(3)[::-1])


class Orientation(NamedTuple):
    """An orientation says how a file lays out a grid, and where that grid lies in space."""

    input: GridInput
    # `affine` maps the grid's indices to places. It is None if the grid is not evenly spaced.
    affine: Affine | None
    axes: tuple[int, ...]  # [file's axis, slowest first] -> the grid's axis
    flipped: tuple[int, ...]  # The file stores these of the grid's axes in reverse.

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the number of points along each of the file's axes."""
        return tuple(self.input.shape[axis] for axis in self.axes)

    @property
    def space(self) -> Space:
        """Return the coordinate system of `geometry`.

        The system is blank for a grid that is not evenly spaced, whose geometry is only its
        indices.
        """
        return self.input.description.space if self.affine else Space()

    def geometry(self) -> Affine:
        """Return the place of the file's first point, and the step along each of the file's axes.

        A grid that is not evenly spaced is placed at its indices. A step that is not known is zero.
        """
        found = self.affine or INDICES
        last = [(n - 1) * (axis in self.flipped) for axis, n in enumerate(self.input.shape)]
        steps = [found.steps[axis] * (-1 if axis in self.flipped else 1) for axis in self.axes]
        return Affine(found.at(np.array(last, np.int64)), np.array(steps) + 0.0)

    def spacing(self) -> Array:
        """Return the length of the step along each of the file's axes, or 1 where it is unknown."""
        lengths = np.linalg.norm(self.geometry().steps, axis=1)
        return np.where(lengths > 0, lengths, 1)

    def world_axes(self) -> tuple[int, ...]:
        """Return the nearest world axis to each of the file's axes. No two get the same one."""
        cosines = np.abs(self.geometry().steps) / self.spacing()[:, None]
        # Axes of length 1 count for less, so that the others choose first.
        cosines[np.equal(self.shape, 1)] /= 8
        cosines += 1e-6 * np.eye(3)[::-1][list(self.axes)]  # A tie goes to the grid's own order.
        choices = itertools.permutations(range(3), len(self.axes))
        return max(choices, key=lambda choice: cosines[range(len(choice)), choice].sum())

    def frame(self) -> tuple[Array, Array]:
        """Return the origin, and a 3x3 matrix whose columns are the steps, fastest axis first.

        The grid's axes that the file lacks come last. A step of zero is replaced by a unit vector
        at right angles to the others.
        """
        origin, steps = self.geometry()
        absent = [(self.affine or INDICES).steps[a] for a in (2, 1, 0) if a not in self.axes]
        matrix = np.column_stack([*steps[::-1], *absent])
        for column in np.flatnonzero(~matrix.any(axis=0)).tolist():
            unused = np.eye(3) - matrix @ np.linalg.pinv(matrix)
            direction = unused[:, np.argmax(unused.diagonal() + 1e-9 * np.eye(3)[column])]
            matrix[:, column] = direction / np.linalg.norm(direction)
        return origin, matrix

    def upright(self, spacing: Sequence[float] | Array, flipped: Sequence[int]) -> Affine:
        """Return the geometry of a file that states only a spacing, and whose last axis is x.

        `spacing` has an entry for each of the file's axes. VTK reverses those of the grid's axes
        that are in `flipped`, as it does a picture's rows, so these run backwards and end at 0.
        """
        signs = np.where(np.isin(self.axes, flipped), -1, 1)
        steps = np.eye(3)[: len(self.axes)][::-1] * (signs * spacing)[:, None]
        return Affine(-(np.subtract(self.shape, 1) * (signs < 0)) @ steps, steps)

    def with_at_least_two_axes(self) -> "Orientation":
        """Return this orientation, with a leading axis of length 1 if it has only one axis."""
        absent = [axis for axis in (1, 2) if axis not in self.axes]
        return self._replace(axes=(absent[0], *self.axes)) if len(self.axes) == 1 else self

    def as_its_library_gives_it(self) -> "Orientation":
        """Return this orientation with the axes ordered as the input's usual library gives them.

        For example, nibabel indexes its arrays with the fastest axis first.
        """
        is_turned = self.input.description.is_indexed_fastest_first
        return self._replace(axes=self.axes[::-1]) if is_turned else self


def as_stored(team: Team, input: GridInput) -> Orientation:
    """Collective. Return the orientation of the input's own file.

    A data set of VTK names no stored axes, so it gets the grid's axes without the leading ones of
    length 1.
    """
    first = next((axis for axis, n in enumerate(input.shape) if n > 1), 2)
    axes = input.description.axes or tuple(range(first, 3))
    flipped = tuple(axis for axis in input.description.flipped if axis in axes)
    return Orientation(input, _affine_of(team, input), axes, flipped)


def _affine_of(team: Team, input: GridInput) -> Affine | None:
    """Collective. Return the affine map from the grid's indices to places, or None if none fits.

    Coordinates that a file lists are compared with the map in full, and not only at samples.
    """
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
    """A volume holds this rank's rows of a result, ready to be written."""

    path: Path
    team: Team  # These ranks write the file together. Rank 0 may be alone in the team.
    orientation: Orientation
    rows: range  # This rank holds these indices along the file's first axis.
    arrays: dict[str, Array]  # [name] -> this rank's rows of that array
    # `holds` is the kind of the first array. Among labels, 0 marks a missing point. A mask has no
    # missing points.
    holds: Literal["values", "labels", "mask"]
    # `valid` is False where a value is missing for any cause but NaN. It is None if the input has
    # no such marks, or if the first array is not of values.
    valid: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the whole file's array, and not only of this rank's rows."""
        return self.orientation.shape

    @property
    def name(self) -> str:
        """Return the name of the first array, which is the only one in most formats."""
        return next(iter(self.arrays))

    @property
    def array(self) -> Array:
        """Return this rank's rows of the first array."""
        return self.arrays[self.name]

    @property
    def description(self) -> Description:
        return self.orientation.input.description

    @property
    def value_unit(self) -> str:
        """Return the unit of the values, or "" if it is unknown or these are labels or a mask."""
        return self.description.value_unit if self.holds == "values" else ""

    def warn(self, text: str) -> None:
        """Add a warning to the input's. It consists of the file's name and then this text."""
        self.orientation.input.warnings.add(f"{self.path.name} {text}")
