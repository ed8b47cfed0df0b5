"""Which points of the pieces are one point: those of one global id, or else of one place.

Each piece *claims* its points. Claims that could be equal go to the same rank, chosen by their id
or by a hash of their place, so no rank sees more than its share. A point's *original* is its first
claim that a cell uses, and its *owner*, whose value counts, the first that is no ghost. Without
ids, the points of one piece stay apart, unless they are *welded* where pieces meet.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.sorting import stable_order

# A point's *handle* counts through the points of all pieces, rank by rank.
CLAIM = np.dtype(
    [
        ("key", np.int64),
        ("handle", np.int64),
        ("place", np.float64, 3),
        ("piece", np.int64),
        ("is_unused", np.bool_),
        ("is_ghost", np.bool_),  # The piece flags it as a duplicate of another piece's point.
        ("is_welded", np.bool_),  # If pieces meet at its place, all points there are one.
    ],
    align=True,
)
TWIN = np.dtype(
    [
        ("handle", np.int64),
        ("original", np.int64),
        ("owner", np.int64),
        ("stand_in", np.int64),  # The first twin on the same rank, which its cells then use.
        ("is_shared", np.bool_),  # Cells on several ranks use the point.
    ],
    align=True,
)
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)

AMBIGUOUS = (
    "pieces meet where one of them has several points at one place, and these were joined in their "
    "order. To be sure of the pairs, give global ids, or apply Clean or Clean to Grid"
)
MISPLACED = (
    "points with the same global id lie at different places, and were taken as one. If the ids of "
    "the blocks are unrelated, remove them with Pass Arrays"
)


class Verdict(NamedTuple):
    twins: Array  # Of TWIN, for each claim that has any.
    keys: Array  # Those of all the claims, in ascending order.
    originals: Array  # For each of these keys.
    warnings: set[str]


def key_of_places(places: Array) -> Array:
    """A hash that is not negative. `places` is [point, (x, y, z)], in doubles and without -0."""
    key = np.zeros(len(places), np.uint64)
    for column, mixer in zip(places.view(np.uint64).T, _MIXERS, strict=True):
        key = (key ^ column ^ column >> np.uint64(32)) * mixer
        key ^= key >> np.uint64(29)
    return (key >> np.uint64(1)).view(np.int64)


def find_twins(claims: Array, first_handles: Array, slack: float | None) -> Verdict:
    """Among the claims that came to this rank. `first_handles` has an entry for each rank.

    With a slack, claims join by their ids, and get a warning if they lie further apart than that.
    """
    by_id = slack is not None
    order = stable_order(claims["key"])
    keys, originals = claims["key"].take(order), claims["handle"].take(order)
    repeats = keys[1:] == keys[:-1]
    rows = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    claims = taken_records(claims, order[rows])
    same = [claims["key"]] if by_id else [claims["key"], *claims["place"].T]
    claims, *same = _sorted(claims, same, claims["is_unused"], claims["handle"])
    is_first, warnings = _changes(*same), set()
    if not by_id:
        place, is_used = is_first.cumsum(), ~claims["is_unused"]
        turn = is_used * (
            np.arange(len(claims), dtype=np.int64) - _leader(_changes(place, claims["piece"]))
        )
        is_met = is_used & (claims["piece"] != claims["piece"][_leader(is_first)])
        turn *= ~np.isin(place, np.intersect1d(place[claims["is_welded"]], place[is_met]))
        warnings |= {AMBIGUOUS} if np.isin(place[turn > 0], place[is_met]).any() else set()
        claims, *same = _sorted(claims, [place, turn])
        is_first = _changes(*same)
    leader, ranks = _leader(is_first), first_handles.searchsorted(claims["handle"], "right")
    gaps = np.abs(claims["place"] - claims["place"][leader])
    if slack is not None and (gaps > slack).any():
        warnings.add(MISPLACED)
    twins, is_shared = np.empty(len(claims), TWIN), np.zeros(len(claims), np.bool_)
    is_shared[leader[(ranks != ranks[leader]) & ~claims["is_unused"]]] = True
    twins["handle"], twins["original"] = claims["handle"], claims["handle"][leader]
    owners = np.lexsort([claims["is_ghost"], leader])  # Each group keeps its rows.
    twins["owner"] = claims["handle"][owners[leader]]
    twins["stand_in"] = claims["handle"][_leader(is_first | _changes(ranks))]
    twins["is_shared"] = is_shared[leader] & ~claims["is_unused"]
    originals[rows] = twins["original"]
    return Verdict(twins[~claims["is_unused"][leader]], keys, originals, warnings)


def _sorted(claims: Array, columns: list[Array], *tie_breakers: Array) -> list[Array]:
    order = np.lexsort([*columns, *tie_breakers][::-1])
    return [taken_records(claims, order), *(column[order] for column in columns)]


def _changes(*columns: Array) -> Array:
    """Whether each row differs from the one before."""
    differs = np.ones(len(columns[0]), np.bool_)
    differs[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return differs


def _leader(is_first: Array) -> Array:
    """For each row, the first of its group."""
    return np.flatnonzero(is_first)[is_first.cumsum() - 1]
