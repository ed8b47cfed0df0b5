"""Kruskal's algorithm on the edges between basins, which gives the merge tree of the markers.

A *join* says that two markers are connected once the sweep has taken a certain edge. Labels follow
the order of the markers' births, so of two markers the elder has the lower label.
"""

import numpy as np

from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.jit import kernel
from ddms_kernels.regions.painting import distinct
from ddms_kernels.sorting import stable_order
from ddms_kernels.union_find import root_of

YOUNGER, ELDER = range(2)  # After `by_the_elder_rule`, a join's labels are in this order.


def in_sweep_order(joins: Array) -> Array:
    """Return the joins sorted by their edges: by the higher end, and then by the lower end."""
    order = stable_order(joins["key"], joins["id"])
    ids = joins["id"].take(order)
    is_tied = np.append(False, ids[1:] == ids[:-1])[: len(ids)]
    # Few saddles have several joins, so only those are sorted by the lower end.
    rows = np.flatnonzero(is_tied | np.roll(is_tied, -1))
    tied = taken_records(joins, order[rows])
    order[rows] = order[rows][np.lexsort([tied[n] for n in ("low_id", "low_key", "id", "key")])]
    return taken_records(joins, order)


def by_the_elder_rule(joins: Array) -> Array:
    """Return, in sweep order, the joins that connect two components of markers.

    Each gets the labels of the eldest markers of its two components, as (YOUNGER, ELDER). The
    result connects the same markers at every moment of the sweep as the given joins do.
    """
    joins = in_sweep_order(joins)
    labels, nodes = distinct(joins["labels"].ravel())
    count = _connect(joins, nodes, labels, np.arange(len(labels), dtype=np.int32))
    return joins[:count]


@kernel
def _connect(joins: Array, nodes: Array, labels: Array, parent: Array) -> int:
    """Move the joins that connect two components to the front, and return their number."""
    count = 0
    for i in range(len(joins)):
        younger, elder = root_of(parent, nodes[2 * i]), root_of(parent, nodes[2 * i + 1])
        if younger == elder:
            continue
        if labels[younger] < labels[elder]:
            younger, elder = elder, younger
        parent[younger], joins[count] = elder, joins[i]
        ends = joins[count]["labels"]
        ends[YOUNGER], ends[ELDER] = labels[younger], labels[elder]
        count += 1
    return count
