"""The states of a tile's vertices, which index all the lookup tables of the gradient.

A *state* is a vertex's face set together with its mask. The face set holds the faces of the tile
that the vertex lies on, and is empty for an *inner* vertex. The *mask* has a bit for each neighbour
in the vertex's lower star. The state fixes the discrete gradient in that lower star, so all that a
kernel needs to know about a vertex is in a table.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.star import Star, as_bits, members
from ddms_kernels.hashing import EMPTY, hash_of, slot_of
from ddms_kernels.jit import inline, kernel

FACE_SETS = 64  # A face set has a bit for each of a tile's six faces: see `geometry`.
_SLOTS = 2**17  # The hash table is sparse, so that nearly every state lies at its first probe.


class States(NamedTuple):
    """All possible states. The inner ones come first, in ascending order of their masks."""

    face_sets: Array  # [state] -> its face set
    masks: Array  # [state] -> its mask
    inside: Array  # [face set of a vertex] -> the slots that lie in the tile, as bits
    signatures: Array  # [state] -> its face set and its mask, as one number
    slots: Array  # This hash table leads from a signature to its state.


def all_states(star: Star) -> States:
    """List every state that a vertex with this star can have, and build their hash table."""
    sides = [(0, 1 << a, 8 << a) if star.offsets[:, a].any() else (0,) for a in range(3)]
    face_sets = np.array([sum(faces) for faces in itertools.product(*sides)], np.int64)
    leaves = as_bits(np.hstack([star.offsets < 0, star.offsets > 0]))
    inside = as_bits(np.arange(FACE_SETS, dtype=np.int64)[:, None] & leaves == 0)
    masks = all_masks(star)
    row, mask = np.nonzero(masks & ~inside[face_sets, None] == 0)
    signatures = _signature(face_sets[row], masks[mask])
    slots = np.full(_SLOTS, EMPTY, np.int16)
    states = States(face_sets[row], masks[mask], inside, signatures, slots)
    _fill_hash(states)
    return states


def all_masks(star: Star) -> Array:
    """Return the masks that an inner vertex can have, in ascending order.

    A lower neighbour across a diagonal is in the lower star only if its whole cell is.
    """
    masks = np.zeros(1, np.int64)
    for slot, cell in [*zip(star.cells[1], star.cells[1], strict=True), *star.diagonals]:
        masks = np.concatenate([masks, masks[(masks | slot) & cell == cell] | slot])
    return np.sort(masks)


def faces_holding(star: Star, dimension: int) -> Array:
    """Return a face set for each cell of the star that has this dimension.

    The set holds the faces that contain the cell whenever they contain the star's centre.
    """
    moves = members(star.cells[dimension], len(star.offsets)) @ (star.offsets != 0)
    return as_bits(np.tile(~moves, 2))


@inline
def _signature(faces: Any, mask: Any) -> Any:
    return mask * FACE_SETS + faces


@inline
def _slot_for(states: States, signature: int) -> int:
    """Return the hash table's slot that holds this signature's state, or else an empty one."""
    return slot_of(states.slots, states.signatures, signature, hash_of(signature), 1)


@kernel
def _fill_hash(states: States) -> None:
    for state in range(len(states.masks)):
        states.slots[_slot_for(states, wide(states.signatures[state]))] = state


@inline
def state_of(states: States, faces: int, mask: int) -> int:
    """Return the state of a vertex that has this face set and this mask.

    Bits of the mask that point out of the tile are ignored.
    """
    signature = _signature(faces, wide(mask) & states.inside[unsigned(faces)])
    return wide(states.slots[unsigned(_slot_for(states, signature))])
