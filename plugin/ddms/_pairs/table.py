"""The *table* of pairs, as named columns of equal length, and a rank's share of a diagram."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, Triple

# Every table has the columns `dimension` and `is_finite`, the values `birth` and `death`, the point
# ids `birth_vertex` and `death_vertex`, and the sort keys `birth_key` and `death_key`.
Table = dict[str, Array]
ENDS = ("birth", "death")


class DiagramShare(NamedTuple):
    """A rank's share of a diagram. Users get it as a `Diagram`."""

    table: Table
    grid_dimension: int  # The dimension of the domain, be that a grid or a mesh.
    superlevel: bool
    missing: int  # The number of missing points in the whole domain.
    # The shape of the whole grid. It is None for a mesh, or if a diagram's file does not say.
    shape: Triple | None = None
    # Whether the domain as a whole may be a class, as a mesh or a grid that is periodic along all
    # its axes may.
    is_closed: bool = False
    plain_fill: str | None = None  # An extreme value that looks like a fill value: see `missing`.
    span: float = 0.0  # The field's highest finite value minus its lowest.
    # [number of a cycle] -> its cells, as point ids. It is None unless cycles were asked for. See
    # ddms._pairs.cycles.
    cycles: dict[int, Array] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def pairs(self) -> "DiagramShare":
        """Return the diagram itself. The result of every analysis has this attribute."""
        return self

    @property
    def dimensions(self) -> range:
        """Return the dimensions in which this domain can have classes."""
        return range(self.grid_dimension + self.is_closed)


def length(table: Table) -> int:
    return len(table["dimension"])


def selected(table: Table, keep: Array) -> Table:
    """Return the rows where the mask `keep` is true: the table itself, if those are all."""
    return table if keep.all() else taken(table, keep.nonzero()[0])


def taken(table: Table, rows: Array) -> Table:
    """Return a new table of the rows with these indices."""
    return {name: column.take(rows, axis=0) for name, column in table.items()}


def sorted_whole(table: Table, *tie_breakers: Array) -> Table:
    """Return a copy of the table in the diagram's order, with `tie_breakers` as the last sort keys.

    This serves the rows of a picture or of a file, and needs no kernel. `sorting` is faster.
    """
    names = "birth_key", "birth_vertex", "dimension", "death_key", "death_vertex"
    order = np.lexsort([*(table[n] for n in names), ~table["is_finite"], *tie_breakers][::-1])
    return {name: column[order] for name, column in table.items()}


def sliced(table: Table, rows: slice) -> Table:
    """Return a table of views of these rows."""
    return {name: column[rows] for name, column in table.items()}


def spans(table: Table, size: int) -> list[slice]:
    """Return slices that cover the table's rows, `size` rows at a time."""
    return [slice(i, min(i + size, length(table))) for i in range(0, length(table), size)]
