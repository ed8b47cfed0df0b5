"""This module writes and reads diagrams as NumPy's .npz archives."""

import contextlib
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ddms._files.diagrams.columns import COLUMNS, not_a_diagram, require
from ddms._files.diagrams.facts import Facts, facts_in
from ddms._pairs.cycles import NO_CYCLE
from ddms._pairs.table import DiagramShare, Table
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

IN_RESULT = "diagram/"  # The archive of another result has its diagram in this folder.
_ENTRIES_AT_ONCE = 2**21
# Three arrays hold the cycles: each cycle's row in the table, each cycle's shape as (cells, corners
# of a cell), and the point ids of all cycles end to end.
_OF_CYCLES = "cycle_rows", "cycle_shapes", "cycle_points"


def write_npz(runtime: Runtime, diagram: DiagramShare, comment: str, path: Path) -> None:
    """Write a diagram's archive."""
    write_arrays(arrays_of(diagram), comment, path, runtime.pause)


def arrays_of(diagram: DiagramShare) -> dict[str, Array]:
    """Return the arrays that an archive holds of a diagram, by name."""
    return {name: diagram.table[name] for name in COLUMNS} | _cycles_as_arrays(diagram)


def write_arrays(
    arrays: Mapping[str, Any], comment: str, path: Path, pause: Callable[[], None] = lambda: None
) -> None:
    """Write an archive as `np.savez` would, but in chunks, before each of which `pause` is called.

    So the writing can be interrupted, and an array of h5py or Zarr is never read whole.
    """
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = comment.encode()
        for name, array in arrays.items():
            shape, descr = tuple(map(int, array.shape)), np.lib.format.dtype_to_descr(array.dtype)
            rows = array if shape else array.reshape(1)
            step = max(1, _ENTRIES_AT_ONCE // max(1, math.prod(shape[1:])))
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = {"descr": descr, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
                for start in range(0, rows.shape[0], step):
                    pause()
                    chunk = np.ascontiguousarray(rows[start : start + step])
                    file.write(chunk.reshape(-1).view(np.uint8).data)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[tuple[Mapping[str, Array], bytes]]:
    """Yield an archive's arrays, each read on demand, and its comment. Damage raises OSError."""
    try:
        with zipfile.ZipFile(path) as archive, np.load(path, allow_pickle=False) as arrays:
            yield arrays, archive.comment
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # NumPy and zipfile may raise any exception on a damaged file.
        raise OSError(f"cannot read {path}: it is corrupt, or holds pickles ({error})") from None


def read_npz(path: Path) -> tuple[Table, Facts]:
    """Return an archive's table of pairs and its facts, which include its cycles if it has any."""
    with reading(path) as (arrays, comment):
        folder = IN_RESULT if any(name.startswith(IN_RESULT) for name in arrays) else ""
        table = {n: np.asarray(arrays[folder + n]) for n in COLUMNS if folder + n in arrays}
        cycles = [np.asarray(arrays[folder + n]) for n in _OF_CYCLES if folder + n in arrays]
    require(path, COLUMNS, table)
    if len(cycles) < len(_OF_CYCLES):
        return table, facts_in(comment)
    if not _are_cycles(table["dimension"].size, *cycles):
        raise not_a_diagram(path, f"its arrays {', '.join(_OF_CYCLES)} do not fit its pairs")
    rows, shapes, points = (array.astype(np.int64, copy=False) for array in cycles)
    table["cycle"] = np.full(table["dimension"].size, NO_CYCLE, np.int32)
    table["cycle"][rows] = range(len(rows))
    parts = np.split(points, np.cumsum(shapes.prod(axis=1)))
    return table, facts_in(comment) | {"cycles": dict(enumerate(map(np.reshape, parts, shapes)))}


def _are_cycles(pairs: int, rows: Array, shapes: Array, points: Array) -> bool:
    """Return whether the three arrays of `_OF_CYCLES` are valid for a table of `pairs` rows.

    The rows must be distinct and exist, a cell must have 2 to 4 corners, and the points must fill
    the shapes exactly.
    """
    if any(array.dtype.kind not in "iu" for array in (rows, shapes, points)):
        return False
    if rows.ndim != 1 or points.ndim != 1 or shapes.shape != (len(rows), 2):
        return False
    return (
        len({row for row in rows.tolist() if 0 <= row < pairs}) == len(rows)
        and all(cells >= 0 and 2 <= corners <= 4 for cells, corners in shapes.tolist())
        and sum(cells * corners for cells, corners in shapes.tolist()) == len(points)
        and bool((points.astype(np.int64, copy=False) >= 0).all())
    )


def _cycles_as_arrays(diagram: DiagramShare) -> dict[str, Array]:
    """Return the arrays of `_OF_CYCLES` by name, or {} if no cycles were asked for."""
    if diagram.cycles is None:
        return {}
    rows = np.flatnonzero(np.isin(diagram.table["cycle"], list(diagram.cycles)))
    cycles = [diagram.cycles[number] for number in diagram.table["cycle"][rows].tolist()]
    shapes = np.array([cells.shape for cells in cycles], np.int64).reshape(-1, 2)
    points = np.concatenate([np.empty(0, np.int64), *(cells.ravel() for cells in cycles)])
    return dict(zip(_OF_CYCLES, (rows, shapes, points), strict=True))
