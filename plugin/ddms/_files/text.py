"""This module decodes text that an editor or a spreadsheet may have saved in another encoding."""

import codecs
import io
from pathlib import Path
from typing import IO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(data: bytes) -> str:
    """Decode the bytes as UTF-16 or UTF-32 if they look so, else as UTF-8, else as Windows-1252."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def open_as_utf8(path: Path) -> IO[bytes]:
    """Open a file that starts with a text header, as bytes without a byte-order mark.

    Binary data may follow the header, so a file is converted to UTF-8 only if it is plainly all
    text: it is in UTF-16 or UTF-32, or its lines end in bare carriage returns.
    """
    with path.open("rb") as file:
        start = file.read(256)
    has_old_line_ends = b"\r" in start[:-1] and b"\n" not in start
    if _wide_encoding(start) or has_old_line_ends:
        return io.BytesIO(io.StringIO(decoded(path.read_bytes()), None).read().encode())
    file = path.open("rb")
    file.seek(len(codecs.BOM_UTF8) * start.startswith(codecs.BOM_UTF8))
    return file


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of the data's codec if that is UTF-16 or UTF-32, and else None.

    The byte-order mark tells. UTF-16 without one is known by a zero in every other byte.
    """
    if data[:8].count(0) == 4 and not any(data[bool(data[0]) : 8 : 2]):
        return "utf-16-le" if data[0] else "utf-16-be"
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
