"""Load balancing by recursive bisection: tiles are assigned to blocks of about equal cost.

A group of tiles and a group of blocks are cut in two along the same axis, again and again, so each
block tends to get the tiles near its centre.
"""

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel

_TOLERANCE = 0.05  # This share of imbalance is accepted to avoid a ragged border between two ranks.


@kernel
def deal_tiles(
    costs: Array,
    places: Array,
    centres: Array,
    tiles: Array,
    blocks: Array,
    work: Array,
    block_of: Array,
) -> None:
    """Write the block of each tile to `block_of`.

    `costs` is [tile]. `places` is [axis, tile], on the lattice of tiles, and `centres` is
    [axis, block].

    `tiles` and `blocks` have a row for each axis, which lists their numbers sorted along that axis.
    Both are reordered, so that a group has the same span in all three rows. `work` has three rows,
    each with room for all tiles and blocks, and for the stack of groups that are still to be cut.
    """
    pending, waiting = work[2], 4
    pending[0], pending[1], pending[2], pending[3] = 0, tiles.shape[1], 0, blocks.shape[1]
    while waiting:
        waiting -= 4
        low, high = pending[waiting], pending[waiting + 1]
        first, last = pending[waiting + 2], pending[waiting + 3]
        if last - first == 1 or high - low == 1:
            for tile in tiles[0, low:high]:
                block_of[tile] = blocks[0, first]
            continue
        axis, best = 0, (False, -1.0, -1)
        for each in range(3):
            extent = places[each, tiles[each, high - 1]] - places[each, tiles[each, low]]
            spread = centres[each, blocks[each, last - 1]] - centres[each, blocks[each, first]]
            if (extent > 0, spread, extent) > best:
                axis, best = each, (extent > 0, spread, extent)
        half = (last - first) // 2
        cut = _best_cut(costs, places[axis], tiles[axis, low:high], half / (last - first))
        if high - low >= last - first:
            cut = min(max(cut, half), high - low - (last - first) + half)
        _split(tiles, axis, low, low + cut, high, work)
        _split(blocks, axis, first, first + half, last, work)
        for bound in (low, low + cut, first, first + half, low + cut, high, first + half, last):
            pending[waiting], waiting = bound, waiting + 1


@inline
def _best_cut(costs: Array, layers: Array, tiles: Array, share: float) -> int:
    """Return how many of these sorted tiles to put in the first half, which should cost `share`.

    `layers` has each tile's coordinate along the axis of the cut. A cut within a layer is
    penalised.
    """
    total, before, best, least = 0.0, 0.0, 1, 1e300
    for tile in tiles:
        total += costs[tile]
    for cut in range(1, len(tiles)):
        before += costs[tiles[cut - 1]] / total
        overload = max(before / share, (1 - before) / (1 - share))
        overload += _TOLERANCE * (layers[tiles[cut]] == layers[tiles[cut - 1]])
        if overload < least:
            best, least = cut, overload
    return best


@inline
def _split(rows: Array, axis: int, low: int, middle: int, high: int, work: Array) -> None:
    """Partition the span `low:high` of each row, as the row of `axis` is cut at `middle`.

    The partition is stable, so every row stays sorted on either side.
    """
    is_first, spare = work[0], work[1]
    for at in range(low, high):
        is_first[rows[axis, at]] = at < middle
    for row in rows:
        one, other = low, middle
        for item in row[low:high]:
            spare[one if is_first[item] else other] = item
            one, other = one + is_first[item], other + 1 - is_first[item]
        for at in range(low, high):
            row[at] = spare[at]
