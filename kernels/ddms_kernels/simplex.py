"""How a simplex is named and ordered, the same in every block.

Its *name* is the position of its highest vertex, followed by a four-bit *label* that tells it
from the others of that vertex. Its *key* is that vertex's value, as an integer of the same order.
The filtration is the order of (key, name), so any two simplices compare without a global sort.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.jit import inline

LABEL_BITS = 4
LABELS = 1 << LABEL_BITS
SIMPLEX = np.dtype([("key", np.int64), ("name", np.int64)], align=True)

_FIRST, _LAST = -(2**63), 2**63 - 1


class Simplex(NamedTuple):
    key: int
    name: int


@inline
def before_all() -> Simplex:
    return Simplex(_FIRST, _FIRST)


@inline
def after_all() -> Simplex:
    return Simplex(_LAST, _LAST)


@inline
def labelled(vertex: Any, label: Any) -> Any:
    """A name from a position; or, from an index, the *code* that serves inside one block."""
    return (vertex << LABEL_BITS) | label


@inline
def vertex_of(name: Any) -> Any:
    return name >> LABEL_BITS


@inline
def label_of(name: Any) -> Any:
    return name & (LABELS - 1)


@inline
def precedes(a: Simplex, b: Simplex) -> bool:
    # No `and` or `or`: they compile to branches that the processor cannot predict.
    return (a.key < b.key) | ((a.key == b.key) & (a.name < b.name))


@inline
def flipped(simplex: Simplex, flip: int) -> Simplex:
    """The simplex itself if `flip` is 0, and its place in the reverse order if it is -1."""
    return Simplex(simplex.key ^ flip, simplex.name ^ flip)


@inline
def load(record: Any) -> Simplex:
    return Simplex(record["key"], record["name"])


@inline
def store(record: Any, simplex: Simplex) -> None:
    record["key"] = simplex.key
    record["name"] = simplex.name
