"""The *measured arrays*, whose statistics the user wants over each region.

They go with the values point for point, but never decide which points are missing. A measured array
has one or more *quantities*: a scalar is its own, and a vector has its components and magnitude.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ddms._input.inputs import Input
from ddms._input.piece import float_type, magnitude
from ddms._options import OWN_VALUES
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array


class Measured(NamedTuple):
    """The description of a measured array, which is the same on all ranks."""

    name: str
    dtype: np.dtype[Any]  # The array is read as floats of this type.
    components: int

    @property
    def quantities(self) -> list[str]:
        """Return the names of the array's quantities, which end as in ParaView's spreadsheet."""
        if self.components == 1:
            return [self.name]
        ends = "XYZ"[: self.components] if self.components <= 3 else range(self.components)
        return [f"{self.name}_{end}" for end in (*ends, "Magnitude")]


def quantities_in(array: Array) -> Iterator[Array]:
    """Yield the values of each quantity of an array whose last axis holds the components."""
    yield from np.moveaxis(array, -1, 0)
    if array.shape[-1] > 1:
        yield magnitude(array)


def names_to_tally(measured: list[Measured]) -> list[str]:
    """Return the keys of `Measures.statistics`: "" for the field, and then all the quantities."""
    return ["", *(name for each in measured for name in each.quantities)]


def measured_in(team: Team, input: Input) -> list[Measured]:
    """Collective. Describe the measured arrays of all ranks' pieces.

    Raise ValueError if the pieces differ in them, or if two columns of statistics would have one
    name.
    """
    mine = [
        [Measured(name, float_type(a.dtype), a.shape[3]) for name, a in piece.measured.items()]
        for piece in input.pieces
        if piece.box.volume
    ]
    by_piece = [each for theirs in team.allgather(mine) for each in theirs]
    if len(kinds := {tuple((m.name, m.components) for m in each) for each in by_piece}) > 1:
        first, second = (dict(kind) for kind in sorted(kinds)[:2])
        raise ValueError(
            "the pieces differ in the arrays to measure, or in their numbers of components: "
            f"{first} and {second}"
        )
    found = [
        same[0]._replace(dtype=np.result_type(*{each.dtype for each in same}))
        for same in zip(*by_piece, strict=True)
    ]
    _require_distinct_names(found, input)
    return found


def _require_distinct_names(measured: list[Measured], input: Input) -> None:
    """Raise ValueError if the statistics of two different quantities would have the same name."""
    # The field's own array may be measured too, since that gives the same numbers again.
    owners = {input.full_name or OWN_VALUES: input.name}
    for array in measured:
        for name in array.quantities:
            if owners.setdefault(name, array.name) != array.name:
                other = repr(owners[name]) if owners[name] != input.name else "the field itself"
                raise ValueError(
                    f"the statistics of {array.name!r} and of {other} would both be named "
                    f"{name!r}: rename one"
                )
    # In a CSV, the mean of T over the cores is T_core_mean.
    if clash := next((name for name in owners if f"{name}_core" in owners), None):
        raise ValueError(
            f"the statistics of '{clash}_core' would have the names of those of {clash!r} over the "
            "cores: rename one"
        )
