"""This module has the columns and the checks that all formats of a diagram share."""

from collections.abc import Container
from pathlib import Path

import numpy as np

from ddms_kernels.arrays import Array

FORMATS = (".vtu", ".pvtu", ".csv", ".npz")
COLUMNS = ("dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite")


def format_of(path: Path) -> str:
    """Return the path's suffix in lower case. Raise ValueError if no diagram has that format."""
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path} must end in one of {', '.join(FORMATS)}")
    return path.suffix.lower()


def require(path: Path, wanted: tuple[str, ...], found: Container[str]) -> None:
    """Raise ValueError if any wanted column or array is not among those found in the file."""
    if lacking := [name for name in wanted if name not in found]:
        raise not_a_diagram(path, f"it lacks {', '.join(lacking)}")


def not_a_diagram(path: Path, fault: str) -> ValueError:
    return ValueError(f"{path} is not a persistence diagram: {fault}")


def fits_int64(numbers: Array) -> Array:
    """Return a mask of the numbers that are whole and lie within the range of int64."""
    if numbers.dtype.kind == "f":
        return (np.abs(numbers) < np.float64(2**63)) & (numbers == np.floor(numbers))
    return (
        numbers.astype(np.int64) >= 0 if numbers.dtype.kind == "u" else np.ones(numbers.shape, bool)
    )
