"""The arrays in which a rank receives results at the points of its input."""

from typing import Any, Literal, NamedTuple

from ddms._input.box import Box


class PointArray(NamedTuple):
    """A point array names a kind of result that has an entry for each point of the input."""

    name: str  # An empty name stands for the name of the input's own array.
    # Labels count from 1, and are 0 at missing points. Values are of the same kind as the input's.
    holds: Literal["labels", "mask", "values"]


VALUES = PointArray("", "values")
# This mask may accompany VALUES, and is False at missing points.
IS_VALID = PointArray("IsValid", "mask")


class Output(NamedTuple):
    """An output is a box of points, with the arrays in which this rank wants their results.

    The boxes of all ranks may overlap, or leave gaps. On a mesh, each output covers a whole piece.
    The outputs then follow the order of the pieces, and may cycle through the pieces again.
    """

    box: Box
    arrays: dict[PointArray, Any]  # Each array is indexed [z, y, x], and is assigned in slices.
