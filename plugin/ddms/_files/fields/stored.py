"""The types that all readers share: a file's arrays, and the user's options for reading them.

The *stored* axes of an array are those that it has in the file, slowest first. `axes` maps them to
the grid's z, y and x.
"""

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ddms._errors import Damaged, Unreadable
from ddms._input.description import Description
from ddms._options import Selection
from ddms_kernels.arrays import Array

Index = tuple[slice, ...]
# A locator maps the indices along each stored axis to coordinates (x, y, z).
Locator = Callable[[Sequence[Any]], tuple[Array, ...]]
UNAPPLIED_ALPHA = "the image has an alpha channel, but transparent pixels count like the others"
_UNSUPPORTED = re.compile(r"(?i)unsupported|not supported|not available|unknown codec|requires the")


@dataclass(frozen=True)
class Reading:
    """A reading holds the user's options for a file, and collects the readers' remarks on it."""

    selection: Selection = field(default_factory=Selection)
    time: int | None = None
    axes: str | None = None  # If given, these letters replace `StoredArray.axes`.
    file_order: bool = False  # If True, the axes are neither flipped nor turned as VTK would.
    stored_values: bool = False  # If True, the file's scale and offset are not applied.
    # The next four fields describe a raw file, which has no header to do so.
    size: tuple[int, ...] | None = None  # The lengths start with x, the fastest axis.
    dtype: str | None = None
    big_endian: bool = False
    header_bytes: int = 0
    # The readers add their warnings for the user here, also while the values are read.
    warnings: set[str] = field(default_factory=set)
    left_out: Counter[str] = field(default_factory=Counter)  # This becomes `Piece.left_out`.


@dataclass(frozen=True)
class PartReader:
    """A part reader is an array whose values a function reads, given a slice for each axis."""

    shape: tuple[int, ...]
    read: Callable[[Index], Array]
    # This is the shape of the smallest part that is read at once, or None for single values.
    chunks: tuple[int, ...] | None = None
    # If True, any part costs as much as the whole, so a rank reads all of its share at once.
    is_sequential: bool = False

    def __getitem__(self, index: Index) -> Array:
        return self.read(index)


@dataclass(frozen=True)
class StoredArray:
    """A stored array describes one array of a file, whose values have not been read yet."""

    name: str
    shape: tuple[int, ...]  # The slowest axis comes first.
    # Each axis has a letter: z, y, x, t for time, c for components, or ? if the file does not say.
    axes: str
    # This opens the values as they are meant, which is scaled and masked.
    open: Callable[[], Array | PartReader]
    # Without a locator, the coordinates are the grid's indices times `spacing`.
    locate: Locator | None = None
    spacing: Sequence[float] = (1, 1, 1)  # (x, y, z)
    flipped: str = ""  # VTK's reader, and so ParaView, reverses the axes with these letters.
    # An auxiliary array, such as a coordinate, is not the default if the file has other arrays.
    is_auxiliary: bool = False
    alias: str | None = None  # --array accepts this name too.
    # This channel is the default where the others only describe it, as an alpha band does.
    default_channel: int | None = None
    steps_are_components: bool = False  # If True, --component may also choose the time step.
    # The format's reader fills in units and the like. `describing` adds the axes and the geometry.
    description: Description = field(default_factory=Description)


def in_one_go(shape: tuple[int, ...], decode: Callable[[], Array]) -> PartReader:
    """Return a reader for an array that `decode` can only produce whole.

    The array counts as a single chunk, so one rank gets all of it.
    """
    return PartReader(shape, lambda index: decode()[index], shape, is_sequential=True)


def converted(array: Array | PartReader, convert: Callable[[Array], Array]) -> PartReader:
    """Return a reader of the same array that applies `convert` to each part as it is read."""
    parts = array if isinstance(array, PartReader) else PartReader(array.shape, array.__getitem__)
    return replace(parts, read=lambda index: convert(parts[index]))


@dataclass(frozen=True)
class AffineLocator:
    """This `Locator` has an origin, and a step (x, y, z) for each spatial stored axis."""

    origin: Array
    steps: Mapping[int, Array]

    def __call__(self, index: Sequence[Any]) -> tuple[Array, ...]:
        moves = [np.multiply.outer(step, index[axis]) for axis, step in self.steps.items()]
        return tuple(
            np.sum([move[way] for move in moves], axis=0) + self.origin[way] for way in range(3)
        )


def affine(origin: Sequence[float], steps: Mapping[int, Iterable[float]]) -> AffineLocator:
    """Return the locator with this origin and these steps, or raise if they are not finite.

    `steps` maps the number of each spatial stored axis to a vector. The origin and the vectors are
    padded with zeros, or cut, to three numbers.
    """
    corner, *vectors = (
        np.array([*map(float, v), 0, 0, 0.0][:3]) for v in (origin, *steps.values())
    )
    if not np.isfinite([corner, *vectors]).all():
        raise ValueError("its origin or spacing is not finite")
    return AffineLocator(corner, dict(zip(steps, vectors, strict=True)))


@contextlib.contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Turn a library's exceptions into `Damaged` or `Unreadable`, and silence its warnings.

    A library may meet a damaged file with any exception at all, and often with warnings too. Errors
    that are no sign of damage, such as a missing file or a lack of memory, pass unchanged.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (Unreadable, MemoryError, ImportError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        detail = f"no valid {error}" if isinstance(error, KeyError) else str(error)
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(detail):
            raise Unreadable(path, f"it uses what its reader lacks ({detail[:200]})") from None
        raise Damaged(path, detail[:200] or type(error).__name__) from None
