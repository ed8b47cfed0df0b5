"""Files that appear whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path


def require_writable(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not a regular file")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError(0, "it is read-only")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the path given. It takes the place of `path` only if all goes well."""
    path = path.resolve()
    draft = path.with_name(f".ddms-{os.urandom(8).hex()}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:  # Windows syncs only what is open for writing.
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if error.strerror:
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        raise
    finally:
        draft.unlink(missing_ok=True)
