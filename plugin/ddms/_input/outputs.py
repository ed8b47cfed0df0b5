"""The arrays in which a rank receives results at the points of its input."""

from typing import Any, Literal, NamedTuple

from ddms._input.box import Box


class PointArray(NamedTuple):
    """A result that has an entry for each point of the input."""

    name: str  # An empty name stands for that of the input's own array.
    # Labels count from 1, and are 0 at missing points. Values are like the input's.
    holds: Literal["labels", "mask", "values"]


VALUES = PointArray("", "values")
IS_VALID = PointArray("IsValid", "mask")  # It may go with VALUES, and is False at missing points.


class Output(NamedTuple):
    """A box of points, and the arrays in which this rank wants their results.

    The boxes of all ranks may overlap, or leave gaps. On a mesh, each output is for a whole piece:
    outputs follow the order of the pieces, and may then go through them again.
    """

    box: Box
    arrays: dict[PointArray, Any]  # Each is indexed [z, y, x], and is assigned in slices.
