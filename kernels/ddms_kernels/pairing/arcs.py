"""The pairing of extrema with saddles between blocks, by the paper's self-correction.

Each node keeps at most one arc, to an older node, in the block that owns it. Every other arc is in
the mail. A step only ever replaces arcs by others that connect the same nodes from the same moments
on. So once the mail is empty, the arc of each node holds the saddle at which it dies, in whatever
order the mail was delivered. The arcs then form a triplet merge tree.

A shared facet has half an arc in each of two blocks. The facet then stands as a node itself, with
an arc to either side, and the usual step makes one arc of the two.
"""

from typing import NamedTuple

from ddms_kernels.arrays import Array
from ddms_kernels.bits import wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.cell_table import HEAD, LENGTH, TO
from ddms_kernels.pairing.complex import NONE, dimension_of, precedes

_SIZE = HEAD + 3  # A message is a saddle and two nodes.


class Forest(NamedTuple):
    """The arc of each node that a block knows, indexed by the rows of its `CellTable`.

    A node that another block owns has the last arc that was sent to that block.
    """

    block: int
    cells: Array
    owners: Array
    saddle: Array  # [node] -> the saddle of its arc, or NONE
    older: Array  # [node] -> the older node at the other end of its arc


@kernel
def insert_arcs(forest: Forest, messages: Array) -> int:
    """Insert the arcs in `messages` into the forest, as the paper's DistributedProcessTriplet does.

    Arcs that must go on to other blocks are written over the start of `messages`. Returns the
    length of those new messages.
    """
    sent = 0
    for at in range(HEAD, len(messages), _SIZE):
        saddle, one, other = wide(messages[at]), wide(messages[at + 1]), wide(messages[at + 2])
        is_up = dimension_of(forest.cells[one]["name"]) > 0
        while saddle != NONE:
            younger = _representative(forest, is_up, one, saddle)
            older = _representative(forest, is_up, other, saddle)
            if younger == older:
                break
            if _is_earlier(forest, is_up, younger, older):
                younger, older = older, younger
            displaced, one, other = wide(forest.saddle[younger]), wide(forest.older[younger]), older
            forest.saddle[younger], forest.older[younger] = saddle, older
            if forest.owners[younger] != forest.block:
                messages[sent + TO], messages[sent + LENGTH] = forest.owners[younger], 3
                messages[sent + HEAD], messages[sent + HEAD + 1] = saddle, younger
                messages[sent + HEAD + 2] = older
                sent += _SIZE
                break
            saddle = displaced
    return sent


@inline
def _is_earlier(forest: Forest, is_up: bool, a: int, b: int) -> bool:
    """Return whether the sweep, on the way down or up, meets cell `a` before cell `b`."""
    return a != b and precedes(forest.cells[a], forest.cells[b]) != is_up


@inline
def _representative(forest: Forest, is_up: bool, node: int, saddle: int) -> int:
    """Return the oldest node that known arcs connect to `node` before the sweep meets `saddle`."""
    while forest.saddle[node] != NONE and _is_earlier(
        forest, is_up, wide(forest.saddle[node]), saddle
    ):
        node = wide(forest.older[node])
    return node
