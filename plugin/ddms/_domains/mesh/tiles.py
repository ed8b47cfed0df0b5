"""A mesh, cut into tiles for the engine.

Each rank works on the tiles of its own cells. A tile also reads its *halo*: the cells of other
tiles that touch its points. So a rank first learns which tiles have each of its points, and then
gets the halo cells that other ranks hold. The points that only those cells bring are its *halo
points*, which are numbered after its own. See `joining.duplicates` for handles and originals.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._domains.mesh.joining.mesh import Mesh
from ddms._domains.mesh.partition import cut_into_tiles
from ddms._input import cells as lists
from ddms._parallel.mail import Actor, Mail
from ddms._parallel.post import all_to_all, all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels import arrays
from ddms_kernels.arrays import Array, end_to_end
from ddms_kernels.mesh.cells import Cells
from ddms_kernels.mesh.extraction import Run
from ddms_kernels.mesh.partition import Sharers, list_border
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.sorting import grouped


class MeshTiles:
    """A mesh as the engine's `Tiles`. Tiles are numbered through all ranks, rank by rank.

    - `mine` is the range of this rank's tiles.
    - `points[tile]` has the points of the tile's own cells.
    - `runs[tile]` has its own cells and its halo, as one `Run` for each tile that they belong to.
    - `ids[point]` is the id of an own point or a halo point.
    - `tiles_at[point]` is the number of tiles, on any rank, whose own cells use an own point.
    - `homes[point]` is the first of those tiles, if there is any.
    """

    def __init__(self, runtime: Runtime, mesh: Mesh) -> None:
        """Collective. Cut this rank's cells into tiles, and fetch the tiles' halos."""
        self.runtime, self.mesh, team = runtime, mesh, runtime.team
        parts = cut_into_tiles(runtime, mesh)
        starts = team.offsets(len(parts))
        counts = np.diff(starts).tolist()
        self._rank_of_tile = np.arange(team.size, dtype=np.int64).repeat(counts)
        self.mine = range(*starts[team.rank : team.rank + 2].tolist())
        self.points = {tile: part.points for tile, part in zip(self.mine, parts, strict=True)}
        each = max((runtime.tuning.blocks or 1) // team.size, 1)  # Each rank has this many blocks.
        blocks = [
            r * each + np.arange(n, dtype=np.int64) * each // max(n, 1)
            for r, n in enumerate(counts)
        ]
        self.block_of = np.concatenate(blocks).astype(np.int32)
        self.rank_of = [block // each for block in range(each * team.size)]
        self.runs = {t: [Run(t, p.cells, p.chosen)] for t, p in zip(self.mine, parts, strict=True)}
        self.ids, self._copies, self._originals = mesh.ids, mesh.copies, mesh.originals
        starts, sharers = self._sharers()
        self.tiles_at = np.diff(starts).astype(np.int32)
        self.homes = np.append(sharers, np.int32(NONE))[starts[:-1]]
        if len(self.block_of) > 1:
            self._add_halos(Sharers(self.tiles_at > 1, starts, sharers))

    def positions(self, tiles: Array) -> Array:
        """Return the lattice positions [axis, tile] of consecutive tiles, along a Z-order curve.

        Every third bit of a tile's number makes one axis, so eight tiles in a row are glued first.
        """
        positions, numbers = np.zeros((3, len(tiles)), np.int64), tiles - tiles[0]
        for bit in range(len(tiles).bit_length()):
            positions[bit % 3] |= (numbers >> bit & 1) << bit // 3
        return positions

    def stream(self, on_arrival: Callable[[], Mail]) -> "_Stream":
        return _Stream(self.mine)

    def halo_exchange(self, array: Array) -> Array:
        """Collective. Give each point, halo points included, the entry of its original.

        `array` has an entry for each of this rank's own points, and is not changed. The result has
        one for each of `ids`, and is `array` itself if nothing had to be fetched.
        """
        found = self.mesh.fetch(self.runtime, array, self._originals)
        if not len(found):
            return array
        whole = np.empty((len(self.ids), *array.shape[1:]), array.dtype)
        whole[: len(array)], whole[self._copies] = array, found
        return whole

    def _sharers(self) -> tuple[Array, Array]:
        """Collective. Return (starts, tiles), which list the tiles that have each own point.

        The tiles of a point, those of other ranks included, are `tiles[starts[point] : starts[point
        + 1]]`, in ascending order.
        """
        points = end_to_end(list(self.points.values()), np.int32)
        tiles = np.array(self.mine, np.int32).repeat([*map(len, self.points.values())])
        if self.runtime.team.size > 1:
            their_points, theirs = self._tiles_of_other_ranks(points, tiles)
            at = np.where(theirs < self.mine.start, 0, len(tiles))
            points, tiles = np.insert(points, at, their_points), np.insert(tiles, at, theirs)
        starts, order = grouped(points, self.mesh.count)
        return starts, tiles.take(order)

    def _tiles_of_other_ranks(self, points: Array, tiles: Array) -> tuple[Array, Array]:
        """Collective. Return (points, tiles): own points, and other ranks' tiles that have them.

        The arguments are such pairs for this rank's tiles, and the result is sorted by tile. The
        ranks that share a point meet at the rank that is its id modulo the number of ranks.
        """
        runtime = self.runtime
        rank_of = self._rank_of_tile
        is_shared = np.zeros(len(self.ids), bool)
        is_shared[self.mesh.shared] = True
        rows = np.column_stack([self.ids[points], tiles, points])[is_shared[points]]
        rows = all_to_all(runtime, rows, rows[:, 0] % runtime.team.size)
        ids, tiles, points = rows[np.lexsort(rows.T[1::-1])].T
        ranks, is_asking = rank_of[tiles], np.ones(len(ids), np.bool_)
        is_asking[1:] = (ids[1:] != ids[:-1]) | (ranks[1:] != ranks[:-1])
        low, high = (ids.searchsorted(ids[is_asking], side) for side in ("left", "right"))
        asking, told = np.flatnonzero(is_asking).repeat(high - low), arrays.runs(low, high - low)
        is_news = ranks[asking] != ranks[told]
        rows = np.column_stack([points[asking], tiles[told]])[is_news]
        rows = all_to_all(runtime, rows, ranks[asking][is_news])
        points, tiles = rows[rows[:, 1].argsort(kind="stable")].T
        return points, tiles

    def _add_halos(self, sharers: Sharers) -> None:
        """Collective. Add each tile's halo to its `runs`, and sort those by tile."""

        def border_of(tile: int) -> list[tuple[int, Run]]:
            """Return (other tile, this tile's cells that touch it) for each neighbouring tile."""
            (_, cells, rest), rows, count = self.runs[tile][0], list[Array](), len(self.block_of)
            while len(rest):
                last = np.full(count, NONE, np.int32)
                room = np.empty((len(rest) + count + 1, 2), "i4")
                done, found = list_border(cells, rest, tile, sharers, last, room)
                rows, rest = [*rows, room[:found]], rest[done:]
            others, chosen = np.concatenate(rows).T
            ends, order = grouped(others.copy(), count)
            return [
                (other, Run(tile, cells, chosen[order[ends[other] : ends[other + 1]]]))
                for other in np.flatnonzero(np.diff(ends)).tolist()
            ]

        leaving = defaultdict[int, list[tuple[int, Run]]](list)
        for border in self.runtime.map(border_of, self.mine):
            for other, run in border:
                if other in self.mine:
                    self.runs[other].append(run)
                else:
                    leaving[int(self._rank_of_tile[other])].append((other, run))
        if self.runtime.team.size > 1:
            handles = np.arange(self.mesh.count, dtype=np.int64) + self.mesh.first_handle
            handles[self._copies] = self._originals
            mail = ((rank, self._packed(runs, handles)) for rank, runs in leaving.items())
            self._unpack(all_to_all_objects(self.runtime, mail), handles)
        for runs in self.runs.values():
            runs.sort(key=lambda run: run.tile)

    def _packed(self, runs: list[tuple[int, Run]], handles: Array) -> Any:
        """Return (heads, cells, handles, ids): the halo cells that go to one rank.

        Each head is (the tile that needs a run, the tile that it belongs to, its number of cells).
        The cells of all runs follow each other, and their corners index the handles and the ids.
        """
        cells = lists.joined_cells([lists.chosen_cells(r.cells, r.chosen) for _, r in runs])
        points, numbers = np.unique(lists.points_in(cells), return_inverse=True)
        heads = [(other, run.tile, len(run.chosen)) for other, run in runs]
        return heads, lists.with_points(cells, numbers), handles[points], self.ids[points]

    def _unpack(self, parcels: list[Any], handles: Array) -> None:
        """Add the runs that other ranks `_packed` to their tiles, and number the new halo points.

        `handles` has the handle of the original of each own point.
        """
        shared = self.mesh.shared
        all_handles = np.concatenate([handles[shared], *(parcel[2] for parcel in parcels)])
        distinct, first = np.unique(all_handles, return_index=True)
        is_new, numbers = first >= len(shared), np.empty(len(distinct), np.int32)
        numbers[~is_new] = shared[first[~is_new]]
        numbers[is_new] = new = self.mesh.count + np.arange(
            np.count_nonzero(is_new), dtype=np.int64
        )
        all_ids = np.concatenate([self.ids[shared], *(parcel[3] for parcel in parcels)])
        self.ids = np.append(self.ids, all_ids[first[is_new]])
        lists.require_countable(len(self.ids), "points")
        self._copies = np.append(self._copies, new)
        self._originals = np.append(self._originals, distinct[is_new])
        for heads, sent, their_handles, _ in parcels:
            points = numbers[distinct.searchsorted(their_handles)]
            cells: Cells = lists.with_points(sent, points[lists.points_in(sent)])
            start = 0
            for other, tile, count in heads:
                self.runs[other].append(
                    Run(tile, cells, np.arange(start, start + count, dtype="i4"))
                )
                start += count


class _Stream:
    """A mesh's `TileStream`. It moves no data, since all that a tile needs is on its rank."""

    def __init__(self, tiles: range) -> None:
        self.remaining = deque(tiles)

    def actors(self) -> dict[int, Actor]:
        return {}

    def take(self) -> tuple[int, None, Mail] | None:
        try:
            return self.remaining.popleft(), None, ()
        except IndexError:
            return None
