"""The cells that a block knows, and the letters in which blocks tell each other of cells.

A block knows those of its open part, and any that it has been told of. Its kernels name them by
their numbers in this list. A *letter* is a block's number, a length, and so many cells; letters
lie end to end. In a parcel each cell travels once, however many letters name it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import CELL, NONE, RAW_CELL

TO, LENGTH, HEAD = 0, 1, 2


class Known:
    def __init__(self, cells: Array, block_of_tile: Array) -> None:
        self._block_of_tile, self.count = block_of_tile, len(cells)
        self.cells, self.owners = cells, block_of_tile[cells["home"]]
        self._make_room(0)

    def extended(self, array: Array, filler: Any) -> Array:
        """An array by cell, lengthened if more cells can now be known."""
        if len(array) >= len(self.cells):
            return array
        return np.concatenate([array, np.full(len(self.cells) - len(array), filler, array.dtype)])

    def read(self, parcels: list[Array]) -> Array:
        """Their letters, in this block's numbers."""
        inboxes = [np.empty(0, np.int32)]
        for parcel in parcels:
            cells, letters = _opened(parcel)
            if self.count + len(cells) > len(self.cells):
                self._make_room(self.count + 2 * len(cells))
            numbers, before = np.empty(len(cells), np.int32), self.count
            self.count = _learn(self.cells, self._slots, self.count, cells, numbers)
            new = slice(before, self.count)
            self.owners[new] = self._block_of_tile[self.cells["home"][new]]
            _translate(letters, numbers)
            inboxes.append(letters)
        return np.concatenate(inboxes)

    def post(self, letters: Array) -> Iterator[tuple[int, Array]]:
        """A parcel for each block that has letters."""
        blocks = np.empty(len(letters) // HEAD, np.int32)
        for block in np.unique(blocks[: _list_blocks(letters, blocks)]).tolist():
            named, chosen = np.empty((2, len(letters)), np.int32)
            cells, length = _choose(letters, block, self._places, named, chosen)
            yield block, _parcel(self.cells.view(RAW_CELL).take(named[:cells]), chosen[:length])

    def _make_room(self, more: int) -> None:
        cells, self.cells = self.cells[: self.count], np.empty(self.count + more, CELL)
        self._slots = np.full(1 << (2 * len(self.cells)).bit_length(), NONE, np.int32)
        _learn(self.cells, self._slots, 0, cells, np.empty(self.count, np.int32))
        self.owners = self.extended(self.owners, NONE)
        self._places = np.full(len(self.cells), NONE, np.int32)


def _parcel(cells: Array, letters: Array) -> Array:
    parts = np.array([len(cells)], np.int64), cells, letters
    return np.concatenate([part.view(np.uint8) for part in parts])


def _opened(parcel: Array) -> tuple[Array, Array]:
    start = np.dtype(np.int64).itemsize
    end = start + CELL.itemsize * int(parcel[:start].view(np.int64)[0])
    return parcel[start:end].view(CELL), parcel[end:].view(np.int32)


def letters_of(blocks: Array | int, *cells: Array) -> Array:
    """One for each row of these columns."""
    columns = np.broadcast_arrays(blocks, len(cells), *cells)
    return np.column_stack(columns).astype(np.int32).ravel()


@inline
def following(letters: Array, at: int) -> int:
    return at + HEAD + letters[unsigned(at + LENGTH)]


@kernel
def _learn(known: Array, slots: Array, count: int, cells: Array, numbers: Array) -> int:
    """Find each cell's number, by a hash of its name. Returns how many are then known."""
    for i in range(len(cells)):
        name = cells[i]["name"]
        slot = (name * SCRAMBLE >> 30) & (len(slots) - 1)
        while slots[slot] != NONE and known[slots[slot]]["name"] != name:
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == NONE:
            slots[slot], known[count] = count, cells[i]
            count += 1
        numbers[i] = slots[slot]
    return count


@kernel
def _translate(letters: Array, numbers: Array) -> None:
    at = 0
    while at < len(letters):
        for i in range(at + HEAD, following(letters, at)):
            letters[unsigned(i)] = numbers[unsigned(letters[unsigned(i)])]
        at = following(letters, at)


@kernel
def _list_blocks(letters: Array, blocks: Array) -> int:
    at = count = 0
    while at < len(letters):
        blocks[count] = letters[at + TO]
        at, count = following(letters, at), count + 1
    return count


@kernel
def _choose(
    letters: Array, block: int, places: Array, named: Array, chosen: Array
) -> tuple[int, int]:
    """Copy a block's letters, with each cell as its place in `named`. Returns both lengths."""
    at = cells = length = 0
    while at < len(letters):
        if letters[at + TO] == block:
            chosen[length + TO], chosen[length + LENGTH] = block, letters[at + LENGTH]
            length += HEAD
            for i in range(at + HEAD, following(letters, at)):
                cell = wide(letters[unsigned(i)])
                if places[unsigned(cell)] == NONE:
                    places[cell], named[cells] = cells, cell
                    cells += 1
                chosen[unsigned(length)] = places[unsigned(cell)]
                length += 1
        at = following(letters, at)
    for i in range(cells):
        places[named[i]] = NONE
    return cells, length
