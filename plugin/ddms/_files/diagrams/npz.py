"""Diagrams as NumPy's archives."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from ddms._files.diagrams.columns import COLUMNS, require
from ddms._files.diagrams.facts import Facts, facts_in
from ddms._pairs.table import Table
from ddms._parallel.runtime import Runtime

_ROWS_AT_ONCE = 2**21


def write_npz(runtime: Runtime, table: Table, comment: str, path: Path) -> None:
    """What `np.savez` writes, but with pauses."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = comment.encode()
        for name in COLUMNS:
            column = np.ascontiguousarray(table[name])
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = np.lib.format.header_data_from_array_1_0(column)
                np.lib.format.write_array_header_1_0(file, header)
                for start in range(0, len(column), _ROWS_AT_ONCE):
                    runtime.pause()
                    file.write(column[start : start + _ROWS_AT_ONCE].view(np.uint8).data)


def read_npz(path: Path) -> tuple[Table, Facts]:
    try:
        with zipfile.ZipFile(path) as archive, np.load(path, allow_pickle=False) as arrays:
            table = {name: arrays[name] for name in COLUMNS if name in arrays}
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError) as error:
        raise OSError(f"cannot read {path}: it is corrupt, or holds pickles ({error})") from None
    require(path, COLUMNS, table)
    return table, facts_in(archive.comment)
