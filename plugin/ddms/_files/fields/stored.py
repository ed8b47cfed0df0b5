"""An array as a file describes it, and what the user says about the file."""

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
# From indices along each stored axis to coordinates (x, y, z).
Locator = Callable[[Sequence[Any]], tuple[Array, ...]]
UNAPPLIED_ALPHA = "the image has an alpha channel, but transparent pixels count like the others"
_UNSUPPORTED = re.compile(r"(?i)unsupported|not supported|not available|unknown codec|requires the")


@dataclass(frozen=True)
class Reading:
    selection: Selection = field(default_factory=Selection)
    time: int | None = None
    axes: str | None = None  # In place of `StoredArray.axes`.
    file_order: bool = False
    stored_values: bool = False
    # What a raw file does not say about itself.
    size: tuple[int, ...] | None = None  # x first, the fastest axis.
    dtype: str | None = None
    big_endian: bool = False
    header_bytes: int = 0
    # What the readers have to tell the user. It grows while the values are read.
    warnings: set[str] = field(default_factory=set)
    left_out: Counter[str] = field(default_factory=Counter)  # As `Piece.left_out`.


@dataclass(frozen=True)
class PartReader:
    """An array whose parts a function reads."""

    shape: tuple[int, ...]
    read: Callable[[Index], Array]
    chunks: tuple[int, ...] | None = None  # The smallest parts that it reads, if not single values.
    is_sequential: bool = False  # Any part costs as much as the whole, so a rank asks only once.

    def __getitem__(self, index: Index) -> Array:
        return self.read(index)


@dataclass(frozen=True)
class StoredArray:
    name: str
    shape: tuple[int, ...]  # The slowest axis first.
    axes: str  # A letter each: z, y, x, t for time, c for components, or ? if the file is silent.
    open: Callable[[], Array | PartReader]  # The values as they are meant: scaled, and masked.
    locate: Locator | None = None  # By default, the grid's indices times the spacing.
    spacing: Sequence[float] = (1, 1, 1)  # x, y, z
    flipped: str = ""  # The axes that VTK's reader reverses, and so ParaView.
    is_auxiliary: bool = False  # Such as coordinates: taken only by name.
    alias: str | None = None  # Another name that --array accepts.
    default_channel: int | None = None  # Where the others only describe it, as an alpha band does.
    steps_are_components: bool = False  # Then --component may also choose the time step.
    # What the format says of units and the like. `choosing` adds the axes and the place.
    description: Description = field(default_factory=Description)


def in_one_go(shape: tuple[int, ...], decode: Callable[[], Array]) -> PartReader:
    """What can only be decoded whole, which one rank then does."""
    return PartReader(shape, lambda index: decode()[index], shape, is_sequential=True)


def converted(array: Array | PartReader, convert: Callable[[Array], Array]) -> PartReader:
    """The same array, with a function applied to each part as it is read."""
    parts = array if isinstance(array, PartReader) else PartReader(array.shape, array.__getitem__)
    return replace(parts, read=lambda index: convert(parts[index]))


@dataclass(frozen=True)
class AffineLocator:
    """A `Locator` that is an origin, and a step for each stored axis that lies in space."""

    origin: Array
    steps: Mapping[int, Array]

    def __call__(self, index: Sequence[Any]) -> tuple[Array, ...]:
        moves = [np.multiply.outer(step, index[axis]) for axis, step in self.steps.items()]
        return tuple(
            np.sum([move[way] for move in moves], axis=0) + self.origin[way] for way in range(3)
        )


def affine(origin: Sequence[float], steps: Mapping[int, Iterable[float]]) -> AffineLocator:
    """`steps` has a vector for each stored axis that lies in space. Short ones end in zeros."""
    corner, *vectors = (
        np.array([*map(float, v), 0, 0, 0.0][:3]) for v in (origin, *steps.values())
    )
    if not np.isfinite([corner, *vectors]).all():
        raise ValueError("its origin or spacing is not finite")
    return AffineLocator(corner, dict(zip(steps, vectors, strict=True)))


@contextlib.contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """A library meets a damaged file with any exception at all, and often with warnings too."""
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
