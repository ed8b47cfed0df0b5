"""The search for *duplicates*: points of the pieces that are one point of the mesh.

Points are duplicates if they have one global id, or without ids if they have one place. Each piece
makes a *claim*, a record, for each of its points. Claims that could be equal go to the same rank,
chosen by their id or by a hash of their place, so no rank sees more than its share.

A point's *handle* is its index among the points of all pieces, rank by rank. Among duplicates, the
*original* is the first that a cell uses, and the *owner*, whose value counts, is the first that is
no ghost. Without ids, the points of one piece stay apart, unless they are *welded* where pieces
meet.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array, taken_records
from ddms_kernels.sorting import stable_order

# A claim's key is the point's global id, or the hash of its place.
CLAIM = np.dtype(
    [
        ("key", np.int64),
        ("handle", np.int64),
        ("place", np.float64, 3),
        ("piece", np.int64),
        # No cell of the piece has the point.
        ("is_unused", np.bool_),
        ("is_ghost", np.bool_),  # The piece flags it as a duplicate of another piece's point.
        ("is_welded", np.bool_),  # If pieces meet at its place, all points there are one.
    ],
    align=True,
)
DUPLICATE = np.dtype(
    [
        ("handle", np.int64),
        ("original", np.int64),
        ("owner", np.int64),
        # The first duplicate on the same rank, which that rank's cells then use.
        ("stand_in", np.int64),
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
    """What one rank found among the claims that came to it."""

    # A DUPLICATE record for each claim whose key repeats, unless no cell uses any of its
    # duplicates.
    duplicates: Array
    keys: Array  # The keys of all the claims, in ascending order.
    originals: Array  # For each of those keys, the handle of an original that has it.
    warnings: set[str]


def key_of_places(places: Array) -> Array:
    """Return a non-negative int64 hash of each place.

    `places` is [point, (x, y, z)], in doubles and without -0, since the bits are hashed.
    """
    key = np.zeros(len(places), np.uint64)
    for column, mixer in zip(places.view(np.uint64).T, _MIXERS, strict=True):
        key = (key ^ column ^ column >> np.uint64(32)) * mixer
        key ^= key >> np.uint64(29)
    return (key >> np.uint64(1)).view(np.int64)


def find_duplicates(claims: Array, first_handles: Array, slack: float | None) -> Verdict:
    """Group the claims that came to this rank into sets of duplicates, and return the verdict.

    `first_handles` has the first handle of each rank. With a `slack`, claims join by their ids, and
    give a warning if they lie further apart than that. With None they join by their places, and if
    a piece has several points at one place, its n-th joins the n-th of each other piece.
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
    duplicates, is_shared = np.empty(len(claims), DUPLICATE), np.zeros(len(claims), np.bool_)
    is_shared[leader[(ranks != ranks[leader]) & ~claims["is_unused"]]] = True
    duplicates["handle"], duplicates["original"] = claims["handle"], claims["handle"][leader]
    owners = np.lexsort([claims["is_ghost"], leader])  # This reorders rows only within each group.
    duplicates["owner"] = claims["handle"][owners[leader]]
    duplicates["stand_in"] = claims["handle"][_leader(is_first | _changes(ranks))]
    duplicates["is_shared"] = is_shared[leader] & ~claims["is_unused"]
    originals[rows] = duplicates["original"]
    return Verdict(duplicates[~claims["is_unused"][leader]], keys, originals, warnings)


def _sorted(claims: Array, columns: list[Array], *tie_breakers: Array) -> list[Array]:
    """Return [claims, *columns], all sorted by the columns in turn and then by the tie breakers."""
    order = np.lexsort([*columns, *tie_breakers][::-1])
    return [taken_records(claims, order), *(column[order] for column in columns)]


def _changes(*columns: Array) -> Array:
    """Return whether each row differs from the one before in any column. The first row does."""
    differs = np.ones(len(columns[0]), np.bool_)
    differs[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return differs


def _leader(is_first: Array) -> Array:
    """Return for each row the index of the first row of its group, given a mask of those rows."""
    return np.flatnonzero(is_first)[is_first.cumsum() - 1]
