"""Reading a folder of slices, in the natural order of their names: s2 comes before s10.

A *series* is a set of files that make one array. Its *pattern* is their common name, with a * for
each number that counts the slices.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields.contiguous import stacked
from ddms._files.fields.stored import AffineLocator, StoredArray, naming_damage
from ddms_kernels.arrays import Array

SLICES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".npy")
# These match the text before a number that counts slices, and one that counts times or channels.
_SAYS_SLICE = re.compile(r"(?i)(z|slice)[-_ ]?$")
_SAYS_OTHER = re.compile(r"(?i)(^|[^a-z])(t|tp|time|frame|c|ch|channel)[-_ ]?$")


def read_folder(folder: Path, read_file: Callable[[Path], list[StoredArray]]) -> list[StoredArray]:
    """Return an array for each series in the folder, named by its pattern.

    `read_file` lists the arrays in one file.
    """
    names = [path.name for path in folder.iterdir() if path.suffix.lower() in SLICES]
    names = sorted((name for name in names if not name.startswith(".")), key=_natural)
    if not names:
        raise Unreadable(folder, f"it holds no slices, which end in {' '.join(SLICES)}")
    return [
        _stack(pattern, [folder / name for name in members], read_file)
        for pattern, members in _series(names).items()
    ]


def _words(name: str) -> list[str]:
    """Split a name into text, at the even indices, and runs of digits, at the odd ones."""
    return re.split(r"(\d+)", name)


def _natural(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that compares a name's numbers by value, and its text without case."""
    return [int(word) if i % 2 else word.lower() for i, word in enumerate(_words(name))], name


def _series(names: list[str]) -> dict[str, list[str]]:
    """Group the names into series, and return each pattern with its names.

    Numbers that count channels or times, such as the 1 in t1_z5, divide the files further. If no
    two names are alike but all have the same suffix, they make a single series.
    """
    alike, series = defaultdict(list), defaultdict(list)
    for name in names:
        alike[tuple(word.lower() for word in _words(name)[::2])].append(_words(name))
    if len(alike) == len(names) and len({Path(name).suffix for name in names}) == 1:
        return {"*" + Path(names[0]).suffix: names}
    for rows in alike.values():
        counting = _counting_slices(rows)
        for row in rows:
            shown = ["*" if i in counting else word for i, word in enumerate(row)]
            series["".join(shown).lower()].append("".join(row))
    return series


def _counting_slices(rows: list[list[str]]) -> list[int]:
    """Return the indices of the numbers that count slices, in names that `_words` has split.

    If one number tells all the names apart, every number that varies is returned. Otherwise just
    one is, chosen by the text before it and then by how many distinct values it has.
    """
    distinct = {i: len({row[i] for row in rows}) for i in range(1, len(rows[0]), 2)}
    changing = [i for i, count in distinct.items() if count > 1]
    if len(rows) in distinct.values() or not changing:
        return changing
    said = [i for i in changing if _SAYS_SLICE.search(rows[0][i - 1])]
    unsaid = [i for i in changing if not _SAYS_OTHER.search(rows[0][i - 1])]
    return [max(said or unsaid or changing, key=distinct.__getitem__)]


def _stack(
    pattern: str, paths: list[Path], read_file: Callable[[Path], list[StoredArray]]
) -> StoredArray:
    """Return the array that stacks the files along a new first axis, named by `pattern`."""
    first = _slice(paths[0], read_file)

    @functools.cache
    def type_of_first() -> str:
        return _values(paths[0], first).dtype.name

    def layer(number: int) -> Array:
        stored = _slice(paths[number], read_file)
        values = _values(paths[number], stored)
        found, wanted = (stored.shape, values.dtype.name), (first.shape, type_of_first())
        if found != wanted or stored.flipped != first.flipped:
            fault = f"its size, type or orientation is not that of {paths[0].name}"
            raise Unreadable(paths[number], f"{fault}: {found} against {wanted}")
        return values

    shape = (len(paths), *first.shape)
    # Names such as t001 or c1 say that the files are time steps or channels. Files that each hold a
    # volume are time steps too, since no spatial axis is left for them.
    counter = _SAYS_OTHER.search(pattern.partition("*")[0])
    in_space = sum(n > 1 and a in "zyx?" for a, n in zip(first.axes, first.shape, strict=True))
    leading = ("c" if counter[2][0] == "c" else "t") if counter else "t" if in_space > 2 else "z"
    axes = leading + first.axes
    open_ = functools.partial(stacked, shape, len(paths), layer)
    locate = None
    if isinstance(first.locate, AffineLocator):  # All slices lie where the first does, but for z.
        steps = {axis + 1: step for axis, step in first.locate.steps.items()}
        across = {0: np.array([0, 0, first.spacing[2]], float)} if leading == "z" else {}
        locate = AffineLocator(first.locate.origin, across | steps)
    return replace(first, name=pattern, shape=shape, axes=axes, open=open_, locate=locate)


def _slice(path: Path, read_file: Callable[[Path], list[StoredArray]]) -> StoredArray:
    """Return the only array in a file, or raise `Unreadable` if it has not exactly one."""
    with naming_damage(path):
        arrays = read_file(path)
    if len(arrays) != 1:
        raise Unreadable(path, f"it holds {len(arrays)} arrays, not one slice")
    return arrays[0]


def _values(path: Path, stored: StoredArray) -> Array:
    """Read all values of an array. `path` names its file in errors."""
    with naming_damage(path):
        return np.asanyarray(stored.open()[tuple(slice(0, n) for n in stored.shape)])
