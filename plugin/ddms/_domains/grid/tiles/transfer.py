"""The transfer of each tile's values to the rank that works on it, a few tiles ahead of their use.

Ghost layers play no part, so pieces may come with any number of them, or none. A rank sends patches
in the order in which the receiver needs them. For flow control, the receiver returns a *receipt*
for each patch that it has used, and the sender waits while too many bytes have none.
"""

import functools
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.tiles.planning import Plan
from ddms._domains.grid.tiles.reading import Reader, margin_of, tiles_with_my_points
from ddms._input.box import Box, triple
from ddms._input.measured import Measured
from ddms._input.piece import Patch
from ddms._parallel.mail import Actor, Mail, as_bytes, joined, padded
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_AHEAD_BYTES = 2**22  # A rank stops sending to another once this many bytes have no receipt.
_HEADER = np.dtype([("tile", np.int64), ("sender", np.int64), ("box", np.int64, (2, 3))])
_RECEIPT = np.dtype([("rank", np.int64), ("bytes", np.int64)])


class GridStream:
    """A grid's `TileStream`. Patches go to the address `rank`, and receipts to `size + rank`."""

    def __init__(
        self,
        team: Team,
        layout: Layout,
        plan: Plan,
        on_arrival: Callable[[], Mail],
        sends_points: bool,
        measured: list[Measured],
    ) -> None:
        self._team, self._layout, self._tiling = team, layout, plan.tiling
        self._on_arrival, self._lock = on_arrival, threading.Lock()
        self._sends_points, self._measured = sends_points and layout.has_points, measured
        reader = functools.partial(Reader, layout, plan.tiling, measures=bool(measured))
        rank_of_tile = np.take(plan.rank_of, plan.block_of)
        self.remaining = deque(plan.order[rank_of_tile[plan.order] == team.rank].tolist())
        self._reader = reader(list(self.remaining))
        self._arrived: dict[int, list[Array]] = defaultdict(list)

        # [other rank] -> its tiles for which this rank has yet to send patches
        self._owed: dict[int, deque[int]] = defaultdict(deque)
        if team.size > 1:
            for tile in tiles_with_my_points(layout, plan.tiling, plan.order).tolist():
                self._owed[int(rank_of_tile[tile])].append(tile)
        self._owed.pop(team.rank, None)
        self._readers = {r: reader(list(t)) for r, t in self._owed.items()}
        # [other rank] -> the bytes that were sent to it and have no receipt yet
        self._unused = dict.fromkeys(self._owed, 0)

    def actors(self) -> dict[int, Actor]:
        rank, size = self._team.rank, self._team.size
        return {size + rank: self._send, rank: self._receive} if size > 1 else {}

    def take(self) -> tuple[int, list[Patch], Mail] | None:
        """Return (the next tile, its patches, the receipts to send for them).

        Return None if no tile is left, or if the next one still waits for patches.
        """
        with self._lock:
            if not self.remaining or not self._is_complete(self.remaining[0]):
                return None
            tile = self.remaining.popleft()
            parcels = self._arrived.pop(tile, [])
        receipts = list(map(self._receipt, parcels))
        patches = self._reader.patches_of(tile) + list(map(self._unpack, parcels))
        return tile, patches + margin_of(self._layout, self._tiling.box_of(tile)), receipts

    def _receipt(self, parcel: Array) -> tuple[int, Array]:
        """Return the (address, record) that tells a parcel's sender that the parcel is used."""
        address = self._team.size + int(_header(parcel)["sender"])
        return address, np.array([(self._team.rank, len(parcel))], _RECEIPT)

    def _is_complete(self, tile: int) -> bool:
        """Return whether all the patches that other ranks owe for a tile have arrived."""
        if self._team.size == 1:
            return True
        boxes = [box for box, _ in self._tiling.sources_of(tile)]
        parts = [own.box.meet(box) for own in self._layout.mine for box in boxes]
        parts += map(_box, self._arrived[tile])
        return sum(part.volume for part in parts) == sum(box.volume for box in boxes)

    def _send(self, parcels: list[Array]) -> Mail:
        """Count the receipts in the parcels, and yield as many further patches as may be sent."""
        for rank, size in joined(parcels, _RECEIPT).tolist():
            self._unused[rank] -= size
        for rank, tiles in self._owed.items():
            while tiles and self._unused[rank] < _AHEAD_BYTES:
                tile = tiles.popleft()
                for patch in self._readers[rank].patches_of(tile):
                    parcel = self._pack(tile, patch)
                    self._unused[rank] += len(parcel)
                    yield rank, parcel

    def _receive(self, parcels: list[Array]) -> Mail:
        """Store the patches that came, and return the mail that wakes the waiting threads."""
        with self._lock:
            for parcel in parcels:
                self._arrived[int(_header(parcel)["tile"])].append(parcel)
        return self._on_arrival() if parcels else ()

    def _types(self) -> list[Any]:
        """Return the type of each array of a `Patch`, or None for one that is not sent."""
        layout = self._layout
        order = layout.order_dtype if layout.has_order else None
        marks = np.dtype(np.bool_) if layout.has_marks else None
        return [
            layout.dtype,
            order,
            marks,
            np.dtype((np.float64, 3)) if self._sends_points else None,
            *(np.dtype((each.dtype, (each.components,))) for each in self._measured),
        ]

    def _pack(self, tile: int, patch: Patch) -> Array:
        """Return a patch as bytes: a header, and then each array, padded to whole words."""
        parts = [as_bytes(np.array([(tile, self._team.rank, patch.box)], _HEADER))]
        for array, dtype in zip((*patch[1:-1], *patch.measured), self._types(), strict=True):
            if dtype is not None:
                array = np.zeros(patch.box.shape, dtype) if array is None else array
                parts += padded(as_bytes(np.ascontiguousarray(array, dtype.base)))
        return np.concatenate(parts)

    def _unpack(self, parcel: Array) -> Patch:
        box, at = _box(parcel), _HEADER.itemsize
        arrays: list[Any] = []
        for dtype in self._types():
            size = 0 if dtype is None else box.volume * dtype.itemsize
            content = parcel[at : at + size]
            arrays.append(
                content.view(dtype.base).reshape(box.shape + dtype.shape) if size else None
            )
            at += size + -size % 8
        values, order, missing, points, *measured = arrays
        return Patch(box, values, order, missing, points, tuple(measured))


def _header(parcel: Array) -> Any:
    """Return the record at the start of a patch's parcel."""
    return parcel[: _HEADER.itemsize].view(_HEADER)[0]


def _box(parcel: Array) -> Box:
    return Box(*map(triple, _header(parcel)["box"]))
