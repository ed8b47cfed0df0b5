"""The pairing of extrema with saddles, by union-find on the way down and on the way up.

A component is *open* if the rest of the domain may connect it to another: it has a node that other
tiles have too, or an arc that leads through a shared face. The rest cannot change the moment at
which a closed component dies, so that pair is final. Where an open one dies, the saddle keeps its
arc, for the next union to decide.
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
    """The state of the pairing, for each cell of a complex."""

    # [cell] -> the cell that kills its class, if that pair is final. A cell that kills a class, or
    # is otherwise known to be paired, has TAKEN. The others have UNPAIRED.
    partner: Array
    is_open: Array  # [cell] -> whether it belongs to the open part
    parent: Array  # [node] -> its parent in the union-find


def new_pairing(size: int) -> Pairing:
    return Pairing(np.empty(size, np.int32), np.empty(size, np.bool_), np.empty(size, np.int32))


def sweep(scratch: Scratch, task: Task, complex_: Complex) -> Pairing:
    """Run the task's sweeps, and return the pairing, which lies in the scratch.

    The complex's arcs are rewritten, as in `sweep_both_ways`.
    """
    pairing = scratch.get(new_pairing, len(complex_.cells))
    sweep_both_ways(task, complex_, pairing)
    return pairing


@kernel
def sweep_both_ways(task: Task, complex_: Complex, pairing: Pairing) -> None:
    """Initialise `pairing`, and run the sweeps that the task asks for.

    The complex's arcs are rewritten, so that only those that the open part needs are left.
    """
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
    """Unite the components at the ends of a saddle's arc, by the elder rule.

    This is one step of the paper's PairExtremaSaddles. If the younger component is open, `arc` is
    rewritten to join the two roots. A half arc moves to its node's root, and any other is cleared.
    """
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
        if not is_open[unsigned(older)]:  # The saddle kills one of the two, whichever it is.
            partner[unsigned(saddle)] = TAKEN
        arc[0], arc[1] = younger, older
        is_open[unsigned(older)] = is_open[unsigned(saddle)] = True
    else:
        record_pair(pairing, min(younger, saddle), max(younger, saddle))


@inline
def record_pair(pairing: Pairing, birth: int, death: int) -> None:
    """Record that the cell `death` kills the class of the cell `birth`, as a final pair."""
    pairing.partner[unsigned(birth)], pairing.partner[unsigned(death)] = death, TAKEN
