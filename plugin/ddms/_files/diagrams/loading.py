"""This module loads a saved diagram, ours or TTK's."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ddms._files.diagrams.columns import COLUMNS, fits_int64, format_of, not_a_diagram
from ddms._files.diagrams.csv import read_csv
from ddms._files.diagrams.facts import Facts, evident_facts
from ddms._files.diagrams.npz import read_npz
from ddms._pairs.table import ENDS, DiagramShare, Table, sorted_whole
from ddms_kernels.arrays import Array

_TYPES = {"dimension": "i1", "birth_vertex": "i8", "death_vertex": "i8", "is_finite": "?"}


def load_diagram(path: Path, superlevel: bool | None = None) -> DiagramShare:
    """Read and check a file, and return its whole diagram.

    `superlevel` overrides the direction of the sweep. With None, the file's facts or its pairs
    tell.
    """
    read = _reader(format_of(path))
    if not path.stat().st_size:
        raise OSError(f"cannot read {path}: it is empty")
    table, facts = read(path)
    _check(path, table)
    dtype = _type_of_values(table, facts.pop("dtype", None))
    types = _TYPES | dict.fromkeys(ENDS, dtype)
    table |= {name: table[name].astype(types[name], copy=False) for name in COLUMNS}
    facts = evident_facts(table) | facts
    if superlevel is not None:
        facts["superlevel"] = bool(superlevel)
    for end in ENDS:
        keys = _keys(table[end])
        table[f"{end}_key"] = ~keys if facts["superlevel"] else keys
    if format_of(path) == ".pvtu":  # Each piece is sorted on its own.
        table = sorted_whole(table)
    return DiagramShare(table, **facts)


def _reader(extension: str) -> Callable[[Path], tuple[Table, Facts]]:
    """Return the function that reads this format. Only .vtu and .pvtu import VTK."""
    if extension in (".csv", ".npz"):
        return read_csv if extension == ".csv" else read_npz
    from ddms._files.diagrams.vtu_reader import read_grid

    return read_grid


def _check(path: Path, table: Table) -> None:
    """Raise ValueError if the table's columns cannot be those of a diagram."""
    columns = [table[name] for name in COLUMNS]
    if len({column.shape for column in columns}) > 1 or columns[0].ndim != 1:
        fault = "its columns differ in length"
    elif any(column.dtype.kind not in "biuf" for column in columns):
        fault = "a column holds no numbers"
    elif not (np.isin(table["dimension"], range(4)) & np.isin(table["is_finite"], (0, 1))).all():
        fault = "a dimension or is_finite is invalid"
    elif any(np.isnan(table[end]).any() for end in ENDS):
        fault = "a birth or a death is NaN"
    elif not all(fits_int64(table[f"{end}_vertex"]).all() for end in ENDS):
        fault = "a vertex is not a whole number of 64 bits"
    else:
        return
    raise not_a_diagram(path, fault)


def _type_of_values(table: Table, declared: np.dtype[Any] | None) -> np.dtype[Any]:
    """Return the declared type if it holds all births and deaths exactly, and else their own."""
    own = np.result_type(*(table[end].dtype for end in ENDS))
    if declared is None or declared == own:
        return own
    with np.errstate(invalid="ignore", over="ignore"):
        holds_them = all(np.array_equal(table[end].astype(declared), table[end]) for end in ENDS)
    return declared if holds_them else own


def _keys(values: Array) -> Array:
    """Return int64 keys that sort as the values do, by which shares of a diagram are gathered."""
    if values.dtype.kind == "f":
        magnitudes = np.abs(values).astype(np.float64).view(np.int64)
        return np.where(values < 0, -magnitudes, magnitudes)
    return values.astype(np.int64) ^ (-(2**63) if values.dtype == np.uint64 else 0)
