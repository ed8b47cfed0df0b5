"""The record of a final persistence pair, and the kernels that write it from two cells."""

from typing import Any

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import NONE, dimension_of, vertex_of

NEVER = -1  # An essential class has this as its death vertex.

PAIR = np.dtype(
    [("dimension", np.int64)]
    + [
        (f"{end}_{fact}", np.int64)
        for end in ("birth", "death")
        for fact in ("key", "vertex", "value")
    ],
    align=True,
)


@inline
def write_pair(pair: Any, cells: Array, birth: int, death: int) -> bool:
    """Fill a PAIR record from the cells `birth` and `death`, and return whether to keep it.

    `death` is NONE for an essential class. Two cells of one lower star enter the filtration
    together, so they make no pair of the diagram.
    """
    born, dead = cells[unsigned(birth)], cells[unsigned(birth if death == NONE else death)]
    pair["dimension"] = dimension_of(born["name"])
    pair["birth_key"], pair["birth_value"] = born["key"], born["value"]
    pair["death_key"], pair["death_value"] = dead["key"], dead["value"]
    pair["birth_vertex"] = vertex_of(born["name"])
    pair["death_vertex"] = NEVER if death == NONE else vertex_of(dead["name"])
    return pair["birth_vertex"] != pair["death_vertex"]


def pairs_of(cells: Array, births: Array, deaths: Array) -> Array:
    """Return the PAIR records of these birth and death cells, but for those of one lower star."""
    pairs = np.empty(len(births), PAIR)
    return pairs[: _write_pairs(cells, births.astype(np.int64), deaths.astype(np.int64), pairs)]


@kernel
def _write_pairs(cells: Array, births: Array, deaths: Array, pairs: Array) -> int:
    """Write the pairs that are kept to the start of `pairs`, and return their number."""
    count = 0
    for i in range(len(births)):
        count += write_pair(pairs[count], cells, births[i], deaths[i])
    return count
