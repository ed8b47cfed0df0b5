"""Pairing edges with triangles in 3D: homologous propagation with tokens and anticipation.

A token's boundary only ever has earlier boundaries added to it, so it stays homologous to its
triangle's. It comes to rest at its highest edge once that is critical and no earlier triangle
rests there. A later triangle that did is displaced, and goes on. When all tokens rest, the
boundary matrix is reduced, and that fixes the pairs whatever the order of the steps.

Edges that are matched with a vertex or paired in D0 can never be pivots, and are dropped.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.block import Block, code_of, index_of, owner_of, owns, prefetch_vertex
from ddms_kernels.boundary import (
    Boundary,
    add_own,
    add_to_rest,
    clear,
    has_own,
    has_room,
    own_top,
    pop_vertex,
    rest_top,
    size,
    write_out,
)
from ddms_kernels.directory import ABSENT, Directory, find
from ddms_kernels.jit import inline, kernel
from ddms_kernels.simplex import LABELS, Simplex, labelled, load, precedes, vertex_of
from ddms_kernels.tables import Walls
from ddms_kernels.tokens import HEAD, length_of, triangle_of, work_of, write_head
from ddms_kernels.walls import leave_star

VACANT = -1

# What `propagate` returns. After any but DONE, enlarge that buffer and call it again.
DONE, BOUNDARY_FULL, STORE_FULL, OUTBOX_FULL = range(4)

TALLY = np.dtype([(name, np.int64) for name in ("read", "stored", "sent", "displaced")], align=True)

_STEP_ROOM = 2 * LABELS  # The most edges that one lower star can add.
_SHORT = 4  # Tidying adds no boundary longer than this, or it would lengthen the token.


class Pivots(NamedTuple):
    """A block's critical edges that D0 left unpaired, and the tokens that rest at them."""

    walls: Walls
    edges: Directory
    resting: Array  # [edge] -> where its token lies in the store, or VACANT
    store: Array
    tidying: int  # Steps that a token takes beyond its pivot, to leave a shorter boundary.


class Desk(NamedTuple):
    """The buffers of one turn."""

    inbox: Array
    outbox: Array
    owners: Array  # [record of the outbox] -> the block that it goes to
    tally: Array  # One record of TALLY: how far each buffer is used, and a token to resume.
    anticipation: int


@kernel
def propagate(block: Block, pivots: Pivots, desk: Desk, boundary: Boundary) -> int:
    """Advance every token of the inbox, and those they displace, until it rests or must leave."""
    tally = desk.tally[0]
    while tally["displaced"] != VACANT or tally["read"] < len(desk.inbox):
        tokens, at, following = pivots.store, tally["displaced"], tally["read"]
        if at == VACANT:
            tokens, at = desk.inbox, following
            following += HEAD + length_of(tokens, at)
            _prefetch_token(block, tokens, following)
        status = _advance(block, pivots, desk, boundary, tokens, at)
        if status != DONE:
            return status
        tally["read"] = following
    return DONE


@inline
def _prefetch_token(block: Block, tokens: Array, at: int) -> None:
    """Tokens come in the order of the filtration, so each starts far from the last."""
    if at < len(tokens):
        index = index_of(block, vertex_of(tokens[at + HEAD]["name"]))
        for step in block.index_steps:
            prefetch_vertex(block, index + step)


@inline
def _advance(
    block: Block, pivots: Pivots, desk: Desk, boundary: Boundary, tokens: Array, at: int
) -> int:
    """The paper's DistributedPairCriticalSimplex. Changes nothing unless it returns DONE."""
    triangle, work, tally = triangle_of(tokens, at), work_of(tokens, at), desk.tally[0]
    clear(boundary)
    if not _add_token(block, boundary, tokens, at, 0):
        return BOUNDARY_FULL
    # A token that has come far may run further ahead, so a long one changes blocks seldom.
    lead = desk.anticipation + work // 4 if desk.anticipation else 0
    pivot, steps = _reduce(block, pivots, boundary, triangle, lead)
    room = HEAD + size(boundary) + 1
    if steps < 0:
        return BOUNDARY_FULL
    if tally["stored"] + room > len(pivots.store):
        return STORE_FULL
    if tally["sent"] + room > len(desk.outbox):
        return OUTBOX_FULL

    tally["displaced"] = VACANT
    at = tally["stored"]
    length = write_out(boundary, pivots.store[at + HEAD :])
    write_head(pivots.store, at, triangle, length, work + steps)
    if length and _is_edge(block, pivots, pivot, pivots.store[at + HEAD]["name"]):
        _lay_to_rest(pivots, desk, pivot, length)
    elif length:
        _send(block, desk, pivots.store[at : at + HEAD + length])
    return DONE


@inline
def _reduce(
    block: Block, pivots: Pivots, boundary: Boundary, triangle: Simplex, lead: int
) -> tuple[int, int]:
    """Remove own edges, from the highest down, and up to `lead` vertices ahead of their turn.

    Returns the highest own edge that cannot be removed (or ABSENT), and the number of steps
    (or -1 if there was no room).
    """
    pivot, steps = ABSENT, 0
    while has_own(boundary):
        top = own_top(boundary)
        lead -= precedes(top, rest_top(boundary))
        if lead < 0:
            break
        if not has_room(boundary, _STEP_ROOM):
            return ABSENT, -1
        steps += 1
        edge, number = _step(block, pivots, boundary, top)
        if number == ABSENT:
            continue
        rival = pivots.resting[number]
        if _can_cancel(pivots, rival, triangle, pivot != ABSENT):
            if not _add_token(block, boundary, pivots.store, rival, 1):
                return ABSENT, -1
        else:
            add_to_rest(boundary, edge)
            if pivot == ABSENT:
                pivot, lead = number, pivots.tidying
    return pivot, steps


@inline
def _step(block: Block, pivots: Pivots, boundary: Boundary, top: Simplex) -> tuple[Simplex, int]:
    """Expand at the highest own vertex, and take out its highest critical edge, if it has one.

    Returns that edge and its number among the pivots, or ABSENT.
    """
    position = vertex_of(top.name)
    index = index_of(block, position)
    slots = leave_star(block, pivots.walls, boundary, index, position, pop_vertex(boundary))
    if not slots:
        return top, ABSENT
    while bits.without_first(slots):
        add_own(boundary, Simplex(top.key, labelled(position, bits.first(slots))))
        slots = bits.without_first(slots)
    slot = bits.first(slots)
    return Simplex(top.key, labelled(position, slot)), find(pivots.edges, labelled(index, slot))


@inline
def _can_cancel(pivots: Pivots, rival: int, triangle: Simplex, is_tidying: bool) -> bool:
    return (
        rival != VACANT
        and precedes(triangle_of(pivots.store, rival), triangle)
        and not (is_tidying and length_of(pivots.store, rival) > _SHORT)
    )


@inline
def _is_edge(block: Block, pivots: Pivots, pivot: int, name: int) -> bool:
    is_own = pivot != ABSENT and owns(block, vertex_of(name))
    return is_own and pivots.edges.codes[pivot] == code_of(block, name)


@inline
def _lay_to_rest(pivots: Pivots, desk: Desk, pivot: int, length: int) -> None:
    """Keep the token that was just written at the end of the store."""
    tally = desk.tally[0]
    tally["displaced"], pivots.resting[pivot] = pivots.resting[pivot], tally["stored"]
    tally["stored"] += HEAD + length


@inline
def _add_token(block: Block, boundary: Boundary, tokens: Array, at: int, skip: int) -> bool:
    """Add a token's edges, but for the first `skip`. False if there is no room."""
    if not has_room(boundary, length_of(tokens, at)):
        return False
    for record in tokens[at + HEAD + skip : at + HEAD + length_of(tokens, at)]:
        edge = load(record)
        if owns(block, vertex_of(edge.name)):
            add_own(boundary, edge)
        else:
            add_to_rest(boundary, edge)
    return True


@inline
def _send(block: Block, desk: Desk, token: Array) -> None:
    """To the owner of its highest edge."""
    owner, sent = owner_of(block.lattice, vertex_of(token[HEAD]["name"])), desk.tally[0]["sent"]
    for i in range(len(token)):
        desk.outbox[sent + i], desk.owners[sent + i] = token[i], owner
    desk.tally[0]["sent"] += len(token)
