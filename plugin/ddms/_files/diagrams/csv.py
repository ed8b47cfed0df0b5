"""This module writes and reads diagrams as CSV, even after a spreadsheet or pandas saved them."""

import contextlib
import csv
import io
import re
from pathlib import Path

import numpy as np

from ddms._files.atomic import start_flushing
from ddms._files.diagrams.columns import COLUMNS, fits_int64, require
from ddms._files.diagrams.facts import Facts
from ddms._files.text import decoded
from ddms._pairs.table import ENDS, Table
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.text import lines_of

_ROWS_AT_ONCE = 2**14
_DELIMITERS = ",;\t| "
_HEADER = re.compile("birth[_ .-]vertex", re.IGNORECASE)
_TRUTHS = {b"true": b"1", b"false": b"0"}


def write_csv(runtime: Runtime, table: Table, path: Path) -> None:
    """Write the table with a header line.

    Each number has the fewest digits that read back exactly, and booleans are 0 and 1.
    """
    numbers = [c.view(np.uint8) if c.dtype == np.bool_ else c for c in table.values()]
    starts, at_once = range(0, len(numbers[0]), _ROWS_AT_ONCE), 16 * runtime.threads

    def lines_from(start: int) -> Array:
        return lines_of([column[start : start + _ROWS_AT_ONCE] for column in numbers])

    with path.open("wb") as file:
        file.write(f"{','.join(table)}\n".encode())
        for first in range(0, len(starts), at_once):
            file.writelines(
                lines.data for lines in runtime.map(lines_from, starts[first:][:at_once])
            )
            start_flushing(file)


def read_csv(path: Path) -> tuple[Table, Facts]:
    """Return a CSV file's table of pairs, and an empty dict, since a CSV records no facts."""
    text = decoded(path.read_bytes()).replace("\N{MINUS SIGN}", "-")
    lines = io.StringIO(text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a"), newline=None)
    # If no line is our header, the first line serves to say which columns the file lacks.
    first_line = re.split("[\r\n\0]", text[:200])[0]
    names, delimiter = _columns_in(next(filter(_HEADER.search, lines), first_line))
    require(path, COLUMNS, names)
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise ValueError(f"cannot read {path}: it has two columns named {twice[0]}")
    rows = [re.sub(r', +"', ',"', row) if ' "' in row else row for row in lines]
    rows = [row for row in rows if row.strip(f'" \t\n{delimiter}') and row[0] != "#"]
    cells, positions = np.empty((0, len(COLUMNS)), bytes), [names.index(name) for name in COLUMNS]
    try:
        if rows:
            between = delimiter.strip(" ") or None
            cells = np.loadtxt(
                rows, bytes, None, between, usecols=positions, quotechar='"', ndmin=2
            )
        texts = dict(zip(COLUMNS, cells.T, strict=True))
        values = _numbers(np.array([texts.pop(end) for end in ENDS]))
        table = {name: _whole_numbers(column, name) for name, column in texts.items()}
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    return table | dict(zip(ENDS, values, strict=True)), {}


def _columns_in(header: str) -> tuple[list[str], str]:
    """Return the names in a header line, respelled as ours are, and the line's delimiter."""
    header = header.lstrip("# ")[: csv.field_size_limit()]
    delimiter = next(filter(header.__contains__, _DELIMITERS), ",")
    fields = next(csv.reader([header], delimiter=delimiter, skipinitialspace=True))
    return [re.sub("[ .-]", "_", name.strip().lower()) for name in fields], delimiter


def _numbers(texts: Array) -> Array:
    """Parse an array of byte strings as int64, uint64 or float64, the first type that fits.

    Integers stay integers, since a double cannot hold them all. Decimal commas, "true" and "false"
    are accepted too.
    """
    for dtype in np.int64, np.uint64, np.float64:
        with contextlib.suppress(ValueError, OverflowError):
            return texts.astype(dtype)
    has_points = b"." in texts.tobytes()  # Beside decimal points, a comma may separate thousands.
    texts = np.char.lower(
        np.char.strip(texts if has_points else np.char.replace(texts, b",", b"."))
    )
    for word, digit in _TRUTHS.items():
        texts[texts == word] = digit
    try:
        return texts.astype(np.float64)
    except ValueError:  # Python names the bad cell plainly, where NumPy shows np.bytes_(b'...').
        return np.reshape([float(text.decode("latin-1")) for text in texts.flat], texts.shape)


def _whole_numbers(texts: Array, name: str) -> Array:
    """Parse the column `name` as int64. Raise ValueError if an entry is no such number."""
    if re.search(rb"[1-9][,.]\d{3}(?![\deE])", texts.astype(f"S{texts.itemsize + 1}").tobytes()):
        raise ValueError(f"{name} seems to have separators of thousands: save it without them")
    numbers = _numbers(texts)
    if not (is_whole := np.isfinite(numbers) & (numbers == np.floor(numbers))).all():
        raise ValueError(f"{name} must be a whole number, not {numbers[~is_whole][0]}")
    if (is_large := ~fits_int64(numbers)).any():
        raise ValueError(f"{name} is too large: {numbers[is_large][0]}")
    return numbers.astype(np.int64)
