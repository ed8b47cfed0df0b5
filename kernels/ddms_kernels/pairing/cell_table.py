"""The cells that a block knows, and the messages in which blocks tell each other of cells.

A block's table has the cells of its open part, and any that it has been told of. Its kernels refer
to cells by their rows in that table. A *message* is a run of integers: the number of the block that
it goes to, a length, and that many cells. A *parcel* packs messages for one block, with the records
of their cells. Each record travels once in a parcel, however many messages refer to it.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.hashing import empty_slots, find_or_add, hash_of
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import CELL, NONE

TO, LENGTH, HEAD = 0, 1, 2  # TO and LENGTH index a message's header, and HEAD is the header's size.
# A parcel is an array of 64-bit words: its number of cells, the length of its messages, the
# messages as 32-bit integers, and then the cells' records. `_NAME` is the word of a record that has
# the name.
_CELL_WORDS, _NAME = CELL.itemsize // 8, 1


class CellTable:
    """A growing array of CELL records, with a hash table that finds a cell's row by its name.

    The first `count` rows of `cells` are in use, and `owners` has the block that owns each.
    """

    def __init__(self, cells: Array, block_of_tile: Array) -> None:
        self._block_of_tile, self.count = block_of_tile, len(cells)
        self.cells, self.owners = cells, block_of_tile[cells["home"]]
        self._make_room(len(cells) // 2)

    def extended(self, array: Array, filler: Any) -> Array:
        """Return an array that is indexed by cell, padded with `filler` to the table's capacity."""
        if len(array) >= len(self.cells):
            return array
        return np.concatenate([array, np.full(len(self.cells) - len(array), filler, array.dtype)])

    def read(self, parcels: list[Array]) -> Array:
        """Return the messages in these parcels, end to end, with cells as rows of this table.

        Unknown cells are added to the table, which may replace the arrays `cells` and `owners`.
        """
        words = np.concatenate([np.empty(0, np.uint8), *parcels]).view(np.int64)
        if (most := self.count + _count_cells(words)) > len(self.cells):
            self._make_room(2 * most - self.count)
        messages, before = np.empty(2 * len(words), np.int32), self.count
        numbers, cells = np.empty(most - before, np.int32), _as_words(self.cells)
        self.count, length = _unpack(words, cells, self._slots, before, numbers, messages)
        self.owners[before : self.count] = self._block_of_tile[
            self.cells["home"][before : self.count]
        ]
        return messages[:length]

    def post(self, messages: Array) -> Iterator[tuple[int, Array]]:
        """Yield (block, parcel) for each block that any of these messages goes to."""
        if not len(messages):
            return
        starts = np.empty(len(messages) // HEAD, np.int64)
        starts = starts[: _list_messages(messages, starts)]
        starts = starts[messages[starts + TO].argsort(kind="stable")]
        blocks = min(len(starts), int(messages[starts[-1] + TO]) + 1)
        named, ends = np.empty(len(messages), np.int32), np.zeros((blocks + 1, 2), np.int64)
        cells = min(len(messages), blocks * self.count)
        words = np.empty(len(messages) // 2 + 3 * blocks + _CELL_WORDS * cells, np.int64)
        count = _pack(messages, starts, _as_words(self.cells), self._in_parcel, named, words, ends)
        for (_, start), (block, end) in itertools.pairwise(ends[: count + 1].tolist()):
            yield block, words[start:end].copy()

    def _make_room(self, more: int) -> None:
        """Reallocate and rehash the table, with room for `more` cells beyond those in use."""
        cells, self.cells = self.cells[: self.count], np.empty(self.count + more, CELL)
        self._slots = empty_slots(len(self.cells))
        _learn_all(_as_words(self.cells), self._slots, _as_words(cells))
        self.owners = self.extended(self.owners, NONE)
        self._in_parcel = np.full(len(self.cells), NONE, np.int32)


def _as_words(cells: Array) -> Array:
    """Return a view of CELL records as 64-bit integers, indexed [cell, word]."""
    return cells.view(np.int64).reshape(-1, _CELL_WORDS)


def messages_of(blocks: Array | int, *cells: Array) -> Array:
    """Return messages, end to end. Message i goes to `blocks[i]`, with cell i of each array.

    A single block number serves for all messages.
    """
    columns = np.broadcast_arrays(blocks, len(cells), *cells)
    return np.column_stack(columns).astype(np.int32).ravel()


@inline
def following(messages: Array, at: int) -> int:
    """Return where the next message starts, after the one that starts at `at`."""
    return at + HEAD + messages[unsigned(at + LENGTH)]


@inline
def _learn(table: Array, slots: Array, count: int, cell: Array) -> tuple[int, int]:
    """Find a cell in the table by its name, or append it. Return its row and the new count."""
    row = find_or_add(slots, table[:, _NAME], count, cell[_NAME], hash_of(cell[_NAME]), 1)
    if row < count:
        return row, count
    for word in range(_CELL_WORDS):
        table[count, word] = cell[word]
    return count, count + 1


@kernel
def _learn_all(table: Array, slots: Array, cells: Array) -> None:
    """Copy cells of distinct names into an empty table, and into its hash table `slots`."""
    for count in range(len(cells)):
        _learn(table, slots, count, cells[count])


@inline
def _parts_of(words: Array, start: int) -> tuple[int, int]:
    """Return where the cells of the parcel at `start` begin, and where that parcel ends."""
    cells = start + 2 + (words[start + 1] + 1 >> 1)
    return cells, cells + _CELL_WORDS * words[start]


@kernel
def _count_cells(words: Array) -> int:
    """Return the total number of cell records in parcels that lie end to end."""
    start = count = 0
    while start < len(words):
        count, start = count + words[start], _parts_of(words, start)[1]
    return count


@kernel
def _unpack(
    words: Array, table: Array, slots: Array, count: int, numbers: Array, messages: Array
) -> tuple[int, int]:
    """Add the cells of the parcels in `words` to the table, and write their messages to `messages`.

    Returns the table's new number of cells, and the length of the messages. `numbers` is work
    space.
    """
    start = end = 0
    while start < len(words):
        cells, following_parcel = _parts_of(words, start)
        for i in range(words[start]):
            numbers[i], count = _learn(table, slots, count, words[cells + _CELL_WORDS * i :])
        at, halves = end, words[start + 2 : cells].view(np.int32)
        for i in range(words[start + 1]):
            messages[unsigned(end + i)] = halves[i]
        end, start = end + words[start + 1], following_parcel
        while at < end:
            for i in range(at + HEAD, following(messages, at)):
                messages[unsigned(i)] = numbers[unsigned(messages[unsigned(i)])]
            at = following(messages, at)
    return count, end


@kernel
def _list_messages(messages: Array, starts: Array) -> int:
    """Write where each message starts to `starts`, and return the number of messages."""
    at = count = 0
    while at < len(messages):
        starts[count], at, count = at, following(messages, at), count + 1
    return count


@kernel
def _pack(
    messages: Array,
    starts: Array,
    table: Array,
    in_parcel: Array,
    named: Array,
    words: Array,
    ends: Array,
) -> int:
    """Write a parcel for each receiving block to `words`, and return the number of parcels.

    `starts` lists the messages, sorted by block. From its row 1 on, `ends` gets each parcel's block
    and its end in `words`. `in_parcel` and `named` are work space, which map rows of the table to
    cells of a parcel and back. `in_parcel` is all NONE before and after.
    """
    done = count = 0
    while done < len(starts):
        block, start, cells, length = messages[starts[done] + TO], ends[count, 1], 0, 0
        halves = words[start + 2 :].view(np.int32)
        while done < len(starts) and messages[starts[done] + TO] == block:
            at, done = starts[done], done + 1
            halves[length + TO], halves[length + LENGTH] = block, messages[at + LENGTH]
            length += HEAD
            for i in range(at + HEAD, following(messages, at)):
                cell = wide(messages[unsigned(i)])
                if in_parcel[unsigned(cell)] == NONE:
                    in_parcel[cell], named[cells] = cells, cell
                    cells += 1
                halves[unsigned(length)] = in_parcel[unsigned(cell)]
                length += 1
        words[start], words[start + 1], count = cells, length, count + 1
        first, end = _parts_of(words, start)
        for i in range(cells):
            in_parcel[named[i]] = NONE
            for word in range(_CELL_WORDS):
                words[first + _CELL_WORDS * i + word] = table[named[i], word]
        ends[count, 0], ends[count, 1] = block, end
    return count
