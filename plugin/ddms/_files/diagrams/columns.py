"""What all formats of a diagram have in common."""

from collections.abc import Container
from pathlib import Path

FORMATS = (".vtu", ".pvtu", ".csv", ".npz")
COLUMNS = ("dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path} must end in one of {', '.join(FORMATS)}")
    return path.suffix.lower()


def require(path: Path, wanted: tuple[str, ...], found: Container[str]) -> None:
    if lacking := [name for name in wanted if name not in found]:
        raise ValueError(f"{path} is not a persistence diagram: it lacks {', '.join(lacking)}")
