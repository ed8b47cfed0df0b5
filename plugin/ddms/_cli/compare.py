"""Compare the pairs of two diagrams, by dimension and vertex ids."""

import argparse
from pathlib import Path

import numpy as np

from ddms._pairs.table import Table
from ddms_kernels.arrays import Array

EXAMPLES = """The order of the pairs and the number of diagonals do not matter.
The status is 0 if the pairs are the same, 1 if they differ, and 2 after an error.

example:
  ddms compare ours.pvtu ttk.vtu"""

# The report lists at most this many differing pairs for each file and dimension.
_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in "first", "second":
        parser.add_argument(name, type=Path, help=".vtu, .pvtu, .csv or .npz")


def run(arguments: argparse.Namespace) -> int:
    """Print how the two diagrams differ. Return 0 if they have the same pairs, and 1 if not."""
    from ddms._files.diagrams.loading import load_diagram

    paths = arguments.first, arguments.second
    first, second = (_identities(load_diagram(path).table) for path in paths)
    pairs, surplus = _surplus(first, second)
    if not surplus.any():
        print(f"the same {len(first):,} pairs")
        return 0
    print(f"the diagrams differ: {len(first):,} pairs in {paths[0]}, {len(second):,} in {paths[1]}")
    for path, sign in zip(paths, (1, -1), strict=True):
        only = pairs.repeat(np.maximum(sign * surplus, 0), axis=0)
        for dimension in np.unique(only[:, 0]):
            _list(only[only[:, 0] == dimension], f"dimension {dimension}", path)
    for path, rows, sign in zip(paths, (second, first), (1, -1), strict=True):
        if _are_omitted_by_ttk(pairs[surplus != 0], rows) and (sign * surplus >= 0).all():
            print(
                f"the finite pairs are the same. The only difference is that {path} has essential "
                "classes above dimension 0, which TTK omits on a periodic grid"
            )
    return 1


def _are_omitted_by_ttk(differing: Array, others: Array) -> bool:
    """Return whether the differing pairs are all of the kind that TTK omits on a periodic grid.

    That kind is the essential classes above dimension 0. `others`, the pairs of the diagram that
    may be TTK's, must have none of them. Both arrays have the rows of `_identities`.
    """

    def is_higher_essential(pairs: Array) -> Array:
        return (pairs[:, 0] > 0) & (pairs[:, 3] == 0)

    return bool(is_higher_essential(differing).all() and not is_higher_essential(others).any())


def _identities(table: Table) -> Array:
    """Return a row (dimension, birth vertex, death vertex, is_finite) of int64 for each pair."""
    names = "dimension", "birth_vertex", "death_vertex", "is_finite"
    return np.column_stack([table[name].astype(np.int64) for name in names])


def _surplus(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the distinct rows of both arrays, and each row's count in `first` less `second`."""
    rows = np.concatenate([first, second])
    order = np.lexsort(rows.T[::-1])
    rows, signs = rows[order], np.where(order < len(first), 1, -1)
    starts = np.flatnonzero(np.diff(rows, axis=0, prepend=-1).any(axis=1))
    return rows[starts], np.add.reduceat(signs, starts)


def _list(pairs: Array, title: str, path: Path) -> None:
    """Print the number of pairs that only the file at `path` has, and the first few of them."""
    print(f"{title}: {len(pairs):,} only in {path}")
    for _, birth, death, is_finite in pairs[:_SHOWN]:
        print(f"  birth vertex {birth}, death vertex {death}{'' if is_finite else ' (essential)'}")
    if len(pairs) > _SHOWN:
        print(f"  and {len(pairs) - _SHOWN:,} more")
