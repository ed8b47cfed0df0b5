"""Every situation that a vertex of a tile can be in.

A *state* is a vertex's place and its mask. The *place* is the set of the tile's faces that the
vertex lies on, and the *mask* has a bit for each neighbour in its lower star. The state fixes the
gradient there, so all that a kernel needs to know about a vertex is in a table.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.star import Star, as_bits, members
from ddms_kernels.hashing import EMPTY, hash_of, slot_of
from ddms_kernels.jit import inline, kernel

FACE_SETS = 64  # See `geometry.faces_across`.
_SLOTS = 2**17  # The hash table is sparse, so that nearly every state lies at its first probe.


class States(NamedTuple):
    places: Array  # [state]. The inner states come first, in ascending order of their masks.
    masks: Array  # [state]
    inside: Array  # [place] -> the slots that lie in the tile, as bits
    signatures: Array  # [state] -> its faces and its mask, as one number
    slots: Array  # This hash table leads from a signature to its state.


def all_states(star: Star) -> States:
    sides = [(0, 1 << a, 8 << a) if star.offsets[:, a].any() else (0,) for a in range(3)]
    places = np.array([sum(faces) for faces in itertools.product(*sides)], np.int64)
    leaves = as_bits(np.hstack([star.offsets < 0, star.offsets > 0]))
    inside = as_bits(np.arange(FACE_SETS, dtype=np.int64)[:, None] & leaves == 0)
    masks = all_masks(star)
    place, mask = np.nonzero(masks & ~inside[places, None] == 0)
    signatures = _signature(places[place], masks[mask])
    slots = np.full(_SLOTS, EMPTY, np.int16)
    states = States(places[place], masks[mask], inside, signatures, slots)
    _fill_hash(states)
    return states


def all_masks(star: Star) -> Array:
    """A lower neighbour across a diagonal is in the lower star only if its whole cell is."""
    masks = np.zeros(1, np.int64)
    for slot, cell in [*zip(star.cells[1], star.cells[1], strict=True), *star.diagonals]:
        masks = np.concatenate([masks, masks[(masks | slot) & cell == cell] | slot])
    return np.sort(masks)


def faces_holding(star: Star, dimension: int) -> Array:
    """[cell] -> the faces that hold it, if they hold the vertex."""
    moves = members(star.cells[dimension], len(star.offsets)) @ (star.offsets != 0)
    return as_bits(np.tile(~moves, 2))


@inline
def _signature(place: Any, mask: Any) -> Any:
    return mask * FACE_SETS + place


@inline
def _slot_for(states: States, signature: int) -> int:
    return slot_of(states.slots, states.signatures, signature, hash_of(signature), 1)


@kernel
def _fill_hash(states: States) -> None:
    for state in range(len(states.masks)):
        states.slots[_slot_for(states, wide(states.signatures[state]))] = state


@inline
def state_of(states: States, place: int, mask: int) -> int:
    """Bits of the mask that point out of the tile do not count."""
    signature = _signature(place, wide(mask) & states.inside[unsigned(place)])
    return wide(states.slots[unsigned(_slot_for(states, signature))])
