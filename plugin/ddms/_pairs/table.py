"""Pairs as named columns of equal length."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple

# Always: dimension, is_finite, and for each of birth and death its value, _vertex and _key.
Table = dict[str, Array]
ENDS = ("birth", "death")


class DiagramShare(NamedTuple):
    """A rank's share of a diagram. Users get it as a `Diagram`."""

    table: Table
    grid_dimension: int
    superlevel: bool
    missing: int  # Points of the whole grid.
    shape: Triple | None = None  # Of that grid. None for a mesh, or if a file does not say.
    is_closed: bool = False  # The domain itself may be a class: a periodic grid, or a mesh.
    plain_fill: str | None = None  # See ddms._pairs.missing.
    span: float = 0.0  # The range of the field's finite values.
    cycles: dict[int, Array] | None = None  # If any were asked for: see ddms._pairs.cycles.
    warnings: tuple[str, ...] = ()

    @property
    def pairs(self) -> "DiagramShare":
        """The diagram itself. The result of every analysis has this attribute."""
        return self

    @property
    def dimensions(self) -> range:
        """Those in which such a domain can have classes."""
        return range(self.grid_dimension + self.is_closed)


def length(table: Table) -> int:
    return len(table["dimension"])


def selected(table: Table, keep: Array) -> Table:
    return table if keep.all() else taken(table, keep.nonzero()[0])


def taken(table: Table, rows: Array) -> Table:
    return {name: column.take(rows, axis=0) for name, column in table.items()}


def sorted_whole(table: Table, *tie_breakers: Array) -> Table:
    """The diagram's order, for a picture's rows or a file's. `sorting` is faster, with kernels."""
    names = "birth_key", "birth_vertex", "dimension", "death_key", "death_vertex"
    order = np.lexsort([*(table[n] for n in names), ~table["is_finite"], *tie_breakers][::-1])
    return {name: column[order] for name, column in table.items()}


def sliced(table: Table, rows: slice) -> Table:
    return {name: column[rows] for name, column in table.items()}


def spans(table: Table, size: int) -> list[slice]:
    """The rows, so many at a time."""
    return [slice(i, min(i + size, length(table))) for i in range(0, length(table), size)]
