"""The order of points, and the choice of the next item in a k-way merge of sorted lists.

The lists' next items are copied into an array `heads`, which is indexed [field, list]. A union has
few parts, so a scan of that array without branches is as quick as a heap or a tournament tree.
"""

from typing import Any

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline

# These are the rows of `heads`. INDEX is the item's position, and the others decide its order.
INDEX, KEY, ID, SECOND_KEY, SECOND_ID = range(5)


@inline
def is_before(key: Any, point: Any, other_key: Any, other_point: Any) -> Any:
    """Return whether (key, point) is less than (other_key, other_point), without a branch."""
    return (key < other_key) | ((key == other_key) & (point < other_point))


@inline
def earliest(heads: Array, breaks_ties: bool) -> int:
    """Return the number of the list whose next item has the least (KEY, ID).

    With `breaks_ties`, items of one ID are ordered by (SECOND_KEY, SECOND_ID). Among items that are
    still equal, the first list wins.
    """
    best, key, point = 0, heads[KEY, 0], heads[ID, 0]
    for each in range(1, heads.shape[1]):
        its_key, its_point = heads[KEY, each], heads[ID, each]
        if is_before(its_key, its_point, key, point):
            best, key, point = each, its_key, its_point
    for each in range(best + 1, heads.shape[1] if breaks_ties else 0):
        if heads[ID, each] == point and _wins_the_tie(heads, each, best):
            best = each
    return best


@inline
def _wins_the_tie(heads: Array, one: int, other: int) -> Any:
    """Return whether list `one` has a lower (SECOND_KEY, SECOND_ID) than list `other`."""
    keys, ids = heads[SECOND_KEY], heads[SECOND_ID]
    return is_before(keys[one], ids[one], keys[other], ids[other])
