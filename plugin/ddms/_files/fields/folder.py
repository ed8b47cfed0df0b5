"""A folder of slices, in the natural order of their names: s2 comes before s10."""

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
_SAYS_SLICE = re.compile(r"(?i)(z|slice)[-_ ]?$")
_SAYS_OTHER = re.compile(r"(?i)(^|[^a-z])(t|tp|time|frame|c|ch|channel)[-_ ]?$")


def read_folder(folder: Path, read_file: Callable[[Path], list[StoredArray]]) -> list[StoredArray]:
    """An array for each pattern of names."""
    names = [path.name for path in folder.iterdir() if path.suffix.lower() in SLICES]
    names = sorted((name for name in names if not name.startswith(".")), key=_natural)
    if not names:
        raise Unreadable(folder, f"it holds no slices, which end in {' '.join(SLICES)}")
    return [
        _stack(pattern, [folder / name for name in members], read_file)
        for pattern, members in _series(names).items()
    ]


def _words(name: str) -> list[str]:
    """Text and numbers in turn."""
    return re.split(r"(\d+)", name)


def _natural(name: str) -> tuple[list[str | int], str]:
    return [int(word) if i % 2 else word.lower() for i, word in enumerate(_words(name))], name


def _series(names: list[str]) -> dict[str, list[str]]:
    """Numbers that count channels or times, as in t1_z5, divide the files further."""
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
    """The places of the numbers that change from slice to slice."""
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
    # Names such as t001 say that these are steps; a volume in each file leaves nothing else.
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
    with naming_damage(path):
        arrays = read_file(path)
    if len(arrays) != 1:
        raise Unreadable(path, f"it holds {len(arrays)} arrays, not one slice")
    return arrays[0]


def _values(path: Path, stored: StoredArray) -> Array:
    with naming_damage(path):
        return np.asanyarray(stored.open()[tuple(slice(0, n) for n in stored.shape)])
