"""Pairing extrema with saddles, by union-find on the way down and on the way up.

A component is *open* if the rest of the domain may connect it to another: it has a node that other
tiles have too, or an arc that leads through a shared face. The rest cannot change the moment at
which a closed component dies, so that pair is final. Where an open one dies, the arc stays.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import (
    DOWN,
    NONE,
    UP,
    Complex,
    Task,
    is_swept,
    node_dimension,
    saddle_dimension,
)
from ddms_kernels.scratch import Scratch
from ddms_kernels.union_find import root_in_cache

UNPAIRED, TAKEN = -1, -2


class Pairing(NamedTuple):
    """What is known of each cell of a complex."""

    partner: Array  # The cell that ends its class for good; or else UNPAIRED or TAKEN.
    is_open: Array  # Whether the open part needs it.
    parent: Array  # Of a node, in the union-find.


def new_pairing(size: int) -> Pairing:
    return Pairing(np.empty(size, np.int32), np.empty(size, np.bool_), np.empty(size, np.int32))


def sweep(scratch: Scratch, task: Task, complex_: Complex) -> Pairing:
    pairing = scratch.get(new_pairing, len(complex_.cells))
    sweep_both_ways(task, complex_, pairing)
    return pairing


@kernel
def sweep_both_ways(task: Task, complex_: Complex, pairing: Pairing) -> None:
    first = complex_.first
    for i in range(first[4]):
        cell = complex_.cells[i]
        pairing.partner[i] = TAKEN if cell["taken"] else UNPAIRED
        pairing.is_open[i] = cell["balance"] != 0
    for way in (DOWN, UP):
        if is_swept(task, way):
            nodes, saddles = node_dimension(task, way), saddle_dimension(task, way)
            for node in range(first[nodes], first[nodes + 1]):
                pairing.parent[node] = node
            low, high = first[saddles], first[saddles + 1]
            for i in range(low, high):
                saddle = low + high - 1 - i if way == UP else i
                _merge(pairing, way, saddle, complex_.cells[unsigned(saddle)]["arcs"][way])


@inline
def _merge(pairing: Pairing, way: int, saddle: int, arc: Array) -> None:
    """The paper's PairExtremaSaddles, for one saddle. What stays of its arc joins two roots."""
    partner, is_open, parent = pairing
    one, other = max(wide(arc[0]), wide(arc[1])), min(wide(arc[0]), wide(arc[1]))
    if one == NONE:
        return
    one = root_in_cache(parent, one)
    if other == NONE:
        arc[0], arc[1] = one, NONE
        is_open[unsigned(one)] = True
        return
    other = root_in_cache(parent, other)
    arc[0] = arc[1] = NONE
    if one == other:
        return
    younger = min(one, other) if way == UP else max(one, other)
    older = one + other - younger
    parent[unsigned(younger)] = older
    if is_open[unsigned(younger)]:
        if not is_open[unsigned(older)]:  # It joins two components, whichever of them dies.
            partner[unsigned(saddle)] = TAKEN
        arc[0], arc[1] = younger, older
        is_open[unsigned(older)] = is_open[unsigned(saddle)] = True
    else:
        record_pair(pairing, min(younger, saddle), max(younger, saddle))


@inline
def record_pair(pairing: Pairing, birth: int, death: int) -> None:
    pairing.partner[unsigned(birth)], pairing.partner[unsigned(death)] = death, TAKEN
