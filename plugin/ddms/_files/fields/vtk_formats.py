"""The table of the formats that VTK's readers read for us. A new reader is one more row.

Importing this module does not import VTK.
"""

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ddms._files import vtk_integrity
from ddms._files.fields import exodus, vtkhdf
from ddms._files.text import open_as_utf8
from ddms._parallel.team import Team

_LEGACY_KINDS = ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "Fields")


def _update_through_pipeline(reader: Any, piece: int, pieces: int, step: int) -> None:
    """Read piece number `piece` out of `pieces`, at a time step that is counted from 0."""
    if step:
        times = reader.GetOutputInformation(0).Get(reader.GetExecutive().TIME_STEPS())
        reader.UpdateTimeStep(times[step], piece, pieces, 0)
    else:
        reader.UpdatePiece(piece, pieces, 0)


def _read_all_arrays(reader: Any) -> None:
    """Make the legacy reader read all arrays. By default it reads the first of each kind."""
    for kind in _LEGACY_KINDS:
        getattr(reader, f"ReadAll{kind}On")()


@contextlib.contextmanager
def _as_plain_text(path: Path) -> Iterator[Path]:
    """Yield the path of a legacy file, or of a temporary copy that VTK's reader can parse.

    A copy is needed if an editor has put a byte-order mark or empty lines first, or has changed the
    encoding or the line ends.
    """
    with path.open("rb") as file:
        is_plain = (start := file.read(256)).startswith(b"# ") and b"\n" in start
    if is_plain:
        yield path
        return
    with open_as_utf8(path) as file, tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, path.name)).open("wb") as plain:
            plain.write(next(filter(bytes.strip, file), b"\n"))
            shutil.copyfileobj(file, plain)
        yield copy


class VtkFormat(NamedTuple):
    """A format says how to drive one of VTK's readers."""

    extensions: tuple[str, ...]
    reader: str  # The reader is named as "module.class", within vtkmodules.
    # `check` raises for damage that the reader would miss or crash on. Each rank does its share.
    check: Callable[[Path, Team], None]
    # `configure` sets the reader's options, once the reader has its file's name.
    configure: Callable[[Any], None] = lambda reader: None
    # `count_pieces` returns the number of a mesh's pieces, which the ranks share out.
    count_pieces: Callable[[Any], int] = lambda reader: int(reader.GetNumberOfPieces())
    # `update` reads a piece, given the reader, the piece, the number of pieces and the time step.
    update: Callable[[Any, int, int, int], None] = _update_through_pipeline
    # `readable` yields the file's path, or that of a temporary copy in a form that the reader
    # takes.
    readable: Callable[[Path], contextlib.AbstractContextManager[Path]] = contextlib.nullcontext
    is_read_whole: bool = False  # If True, the reader cannot read pieces, so rank 0 reads all.


def _on_first_rank(check: Callable[[Path], None]) -> Callable[[Path, Team], None]:
    """Return a `VtkFormat.check` that runs `check` on rank 0 and does nothing on the others."""
    return lambda path, team: None if team.rank else check(path)


def _xml(extension: str, kind: str) -> VtkFormat:
    return VtkFormat((extension,), f"vtkIOXML.vtkXML{kind}Reader", vtk_integrity.check_xml)


VTK_FORMATS = {
    "image": _xml(".vti", "ImageData"),
    "rectilinear grid": _xml(".vtr", "RectilinearGrid"),
    "structured grid": _xml(".vts", "StructuredGrid"),
    "parallel image": _xml(".pvti", "PImageData"),
    "parallel rectilinear grid": _xml(".pvtr", "PRectilinearGrid"),
    "parallel structured grid": _xml(".pvts", "PStructuredGrid"),
    "unstructured grid": _xml(".vtu", "UnstructuredGrid"),
    "polydata": _xml(".vtp", "PolyData"),
    "parallel unstructured grid": _xml(".pvtu", "PUnstructuredGrid"),
    "parallel polydata": _xml(".pvtp", "PPolyData"),
    "legacy": VtkFormat(
        (".vtk",),
        "vtkIOLegacy.vtkDataSetReader",
        _on_first_rank(vtk_integrity.check_legacy),
        configure=_read_all_arrays,
        readable=_as_plain_text,
        is_read_whole=True,
    ),
    "VTKHDF": VtkFormat(
        (".vtkhdf",),
        "vtkIOHDF.vtkHDFReader",
        _on_first_rank(vtkhdf.check),
        count_pieces=vtkhdf.count_pieces,
    ),
    "Exodus": VtkFormat(
        (".ex2", ".exo", ".e", ".g"),
        "vtkIOExodus.vtkExodusIIReader",
        _on_first_rank(exodus.check),
        configure=exodus.configure,
        count_pieces=exodus.count_blocks,
        update=exodus.read_block,
    ),
}
