"""This module writes VTK's XML formats with the data inline. `ddms._vtk.expat` says why inline.

In that mode VTK's own writer crashes on a full disk. It also uses only one thread, and ignores
Ctrl-C. Its parallel writer needs an MPI controller, which PyPI's VTK lacks.

A *compressed block* is VTK's unit of compression: a run of an array's bytes that is a zlib stream
of its own. An *index* is the file, such as a .pvtu, that lists the pieces of a parallel file.
"""

import base64
import functools
import io
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from ddms._files.atomic import start_flushing
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

try:  # ISA-L writes the same format as zlib, several times faster.
    from isal.isal_zlib import Z_SYNC_FLUSH, compressobj
except ImportError:
    from zlib import Z_SYNC_FLUSH, compressobj

# [element, such as PointData][name] -> an array, indexed [tuple] or [tuple, component]
Groups = Mapping[str, Mapping[str, Array]]
_BLOCK_BYTES, _BLOCKS_AT_ONCE = 2**18, 32
_PARSED_AT_ONCE = 2**26
_NOT_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")


def quoted(text: str) -> str:
    """Return the text as the value of an XML attribute: escaped, and in quotes."""
    return quoteattr(printable(text))


def printable(text: str | bytes) -> str:
    """Return the text with a placeholder for each character or byte that XML cannot hold."""
    return _NOT_XML.sub("?", text.decode(errors="replace") if isinstance(text, bytes) else text)


def compressed(block: memoryview) -> bytes:
    """Return the bytes as a zlib stream. The same input always gives the same stream.

    At the start of a stream, ISA-L's vectorised loop for compression levels 1 and 2 hashes a
    register that holds the address of its state, instead of the data (`write_first_byte`, in
    igzip_icf_body_h1_gr_bt.asm). Its matches then depend on where the thread's stack lies. So a few
    bytes are flushed first. They are too short for that loop, which therefore never starts a
    stream.
    """
    stream = compressobj(1)
    start = stream.compress(block[:4]) + stream.flush(Z_SYNC_FLUSH)
    return b"".join([start, stream.compress(block[4:]), stream.flush()])


def write_piece(
    runtime: Runtime,
    path: Path,
    kind: str,
    heads: tuple[str, str, str],
    groups: Groups,
    scalars: tuple[str, str],
) -> None:
    """Write a file with a single piece, of a `kind` of data set such as "ImageData".

    `heads` has three texts: what comes before the data set's element, that element's opening tag
    with its field data, and the attributes of the piece. `scalars` is the (group, name) of the
    active array.
    """
    with path.open("wb") as file:
        file.write(
            f'<VTKFile type="{kind}" version="1.0" header_type="UInt64" '
            f'byte_order="{sys.byteorder.title()}Endian" compressor="vtkZLibDataCompressor">\n'
            f"{heads[0]}{heads[1]}<Piece {heads[2]}>\n".encode()
        )
        for tag, arrays in groups.items():
            active = f" Scalars={quoted(scalars[1])}" if tag == scalars[0] else ""
            file.write(f"<{tag}{active}>\n".encode())
            for name, array in arrays.items():
                _write_array(runtime, file, name, array)
            file.write(f"</{tag}>\n".encode())
        file.write(f"</Piece>\n</{kind}>\n</VTKFile>\n".encode())


def write_index(
    path: Path,
    kind: str,
    attributes: dict[str, str],
    groups: Groups,
    pieces: list[dict[str, str]],
    comment: str = "",
    roles: Mapping[str, dict[str, str]] | None = None,
) -> None:
    """Write the index of a parallel file, whose pieces all have the arrays of `groups`.

    `attributes` are those of the data set's element, and `pieces` has those of each Piece element.
    `roles` names the active arrays, as in {"PointData": {"Scalars": name}}.
    """
    root = ElementTree.Element("VTKFile", type=f"P{kind}", version="1.0")
    root.extend([ElementTree.Comment(f" {comment} ")] if comment else [])
    body = ElementTree.SubElement(root, f"P{kind}", attributes, GhostLevel="0")
    for tag, arrays in groups.items():
        group = ElementTree.SubElement(body, f"P{tag}", (roles or {}).get(tag, {}))
        for name, array in arrays.items():
            ElementTree.SubElement(group, "PDataArray", _attributes(name, array))
    for piece in pieces:
        ElementTree.SubElement(body, "Piece", piece)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8")


def data_array(runtime: Runtime, name: str, array: Array) -> ElementTree.Element:
    """Return the array's DataArray element, for a file that uses zlib and headers of UInt64."""
    _write_array(runtime, text := io.BytesIO(), name, array)
    return parsed(text.getvalue())


def parsed(text: str | bytes) -> ElementTree.Element:
    """Parse XML of any length, and return its root. Expat takes less than 2 GiB at a time."""
    parser = ElementTree.XMLParser()
    for start in range(0, len(text), _PARSED_AT_ONCE):
        parser.feed(text[start : start + _PARSED_AT_ONCE])
    return parser.close()


def _attributes(name: str, array: Array) -> dict[str, str]:
    """Return the XML attributes that give an array's type, name and number of components."""
    kind = array.dtype.name.capitalize().replace("Uint", "UInt")
    return {"type": kind, "Name": name, "NumberOfComponents": str((*array.shape, 1)[1])}


def _write_array(runtime: Runtime, file: BinaryIO, name: str, array: Array) -> None:
    """Write a DataArray element: a header with the compressed blocks' sizes, then those blocks.

    The two are encoded in Base64 separately. The file must be seekable, since the header is filled
    in last.
    """
    data = array.reshape(-1).view(np.uint8)
    starts = range(0, len(data), _BLOCK_BYTES)
    sizes = np.array([len(starts), _BLOCK_BYTES, len(data) % _BLOCK_BYTES, *starts], np.uint64)
    attributes = " ".join(f"{key}={quoted(text)}" for key, text in _attributes(name, array).items())
    file.write(f'<DataArray {attributes} format="binary">\n'.encode())
    where_sizes_go = file.tell()
    file.write(base64.b64encode(sizes.data))
    blocks, left = list[bytes](), b""

    def write(some: list[bytes]) -> bytes:
        """Write the bytes in `left` and then these compressed blocks, in Base64.

        Returns the up to two bytes that are left over, since Base64 encodes three at a time.
        """
        rest = left
        for block in some:
            rest += block
            whole = len(rest) - len(rest) % 3
            file.write(base64.b64encode(memoryview(rest)[:whole]))
            rest = rest[whole:]
        if len(some) == _BLOCKS_AT_ONCE:
            start_flushing(file)
        return rest

    def compress(start: int) -> bytes:
        return compressed(data[start : start + _BLOCK_BYTES].data)

    for first in range(0, len(starts), _BLOCKS_AT_ONCE):  # One thread writes while others compress.
        jobs = [functools.partial(compress, start) for start in starts[first:][:_BLOCKS_AT_ONCE]]
        left, *blocks = runtime.map(lambda job: job(), [functools.partial(write, blocks), *jobs])
        sizes[3 + first :][: len(blocks)] = [*map(len, blocks)]
    file.write(base64.b64encode(write(blocks)) + b"\n</DataArray>\n")
    file.seek(where_sizes_go)
    file.write(base64.b64encode(sizes.data))
    file.seek(0, 2)
