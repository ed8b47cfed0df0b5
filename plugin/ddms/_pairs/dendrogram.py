"""This module lays a merge tree out in a plane, for Matplotlib and for ParaView alike.

Each leaf has a column of its own. An arc stands in the column of its eldest leaf, so the branch of
each extremum is one straight line from its birth to its death. No two lines cross.
"""

import numpy as np

from ddms._pairs.limits import drawn_range
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array


def dendrogram(parents: Array, birth: Array, death: Array) -> Array:
    """Return a line of three points for each arc of a whole tree, as [row, point, (column, value)].

    A line runs from the arc's birth to the value of its death, and then across to its parent's
    column. Infinite values are drawn a little beyond all others.
    """
    limits, columns = drawn_range(Team(), birth, death), _columns(parents)
    lines = np.empty((len(parents), 3, 2), np.float64)
    lines[:, :2, 0] = columns[:, None]
    lines[:, 2, 0] = np.where(parents > 0, columns[parents - 1], columns)
    lines[:, 0, 1] = birth.astype(np.float64).clip(*limits)
    lines[:, 1:, 1] = death.astype(np.float64).clip(*limits)[:, None]
    return lines


def _columns(parents: Array) -> Array:
    """Return each arc's column, from 0. Of two siblings, the elder stands to the left.

    A parent has a higher label than its children, and an elder leaf a lower one than a younger. So
    one pass in each direction suffices. The lists are indexed by label, and 0 is above all roots.
    """
    above, labels = [0, *parents.tolist()], range(1, len(parents) + 1)
    leaves, eldest = [0] * len(above), list(range(len(above)))
    for arc in labels:
        leaves[arc], parent = leaves[arc] or 1, above[arc]
        leaves[parent] += leaves[arc]
        eldest[parent] = min(eldest[parent], eldest[arc])
    columns, taken = [0] * len(above), [0] * len(above)
    for arc in sorted(labels, key=eldest.__getitem__):  # This gives the offsets among siblings.
        columns[arc] = taken[above[arc]]
        taken[above[arc]] += leaves[arc]
    for arc in reversed(labels):
        columns[arc] += columns[above[arc]]
    return np.array(columns[1:], np.int64)
