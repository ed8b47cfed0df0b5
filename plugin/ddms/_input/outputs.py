"""The arrays that take results at the points of an input."""

from typing import Any, NamedTuple

from ddms._input.box import Box


class Output(NamedTuple):
    """A box of points that this rank wants. Those of all ranks may overlap, or leave gaps.

    On a mesh, outputs are for whole pieces, in their order and then over again.
    """

    box: Box
    arrays: tuple[Any, ...]  # Indexed [z, y, x], and assigned in slices. None skips a result.
