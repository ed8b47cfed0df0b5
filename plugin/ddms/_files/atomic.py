"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from ddms._parallel.team import Team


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
    with _naming_errors(path), draft_beside(path) as draft, _unnamed_file(draft) as unnamed:
        yield unnamed or draft
        _flush(unnamed or draft)
        if unnamed:
            with unnamed.open("rb") as file:  # Python follows the link only if given a descriptor.
                os.link(unnamed, draft, src_dir_fd=file.fileno())
        draft.replace(path)


def _flush(path: Path) -> None:
    """To the disk. A full one may say so only now."""
    with path.open("r+b") as file:  # Windows syncs only what may be written.
        os.fsync(file.fileno())


def start_flushing(file: BinaryIO) -> None:
    """Let the disk take what is written so far, while more is made. Linux does on this advice."""
    file.flush()
    with contextlib.suppress(AttributeError, OSError):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def piece_paths(index: Path, count: int) -> list[Path]:
    """Those of a .pvtu or a .pvti."""
    return [index.with_name(f"{index.stem}_{n}.{index.suffix[2:].lower()}") for n in range(count)]


def require_writable_pieces(team: Team, index: Path) -> None:
    if not index.name.isprintable():  # Bytes that are not UTF-8 come as surrogates.
        raise ValueError(
            f"cannot write {index.name!a}: a {index.suffix} names its pieces in XML, so its name "
            "must be printable UTF-8"
        )
    require_writable(piece_paths(index, team.size)[team.rank])


@contextlib.contextmanager
def replacing_pieces(team: Team, index: Path) -> Iterator[tuple[Path, Path | None]]:
    """Collective. Write this rank's piece to the first path, and on rank 0 the index to the second.

    Nothing is replaced until all is written, and the index is absent while the pieces change.
    """
    with contextlib.ExitStack() as last:
        with replacing(piece_paths(index, team.size)[team.rank]) as piece:
            new_index = last.enter_context(replacing(index)) if team.rank == 0 else None
            yield piece, new_index
            for path in filter(None, (piece, new_index)):
                _flush(path)
            team.agree()
            if team.rank == 0:
                index.resolve().unlink(missing_ok=True)
            team.agree()
        team.agree()


@contextlib.contextmanager
def replacing_together(team: Team, path: Path) -> Iterator[Path]:
    """Collective. All ranks write to one file or folder, which then takes the place of `path`."""
    path = path.resolve()
    with _naming_errors(path), contextlib.ExitStack() as stack:
        draft = team.allgather(stack.enter_context(draft_beside(path)))[0]
        yield draft
        team.agree()
        if team.rank == 0:
            if path.is_dir():
                path.rename(stack.enter_context(draft_beside(path)))
            draft.replace(path)


@contextlib.contextmanager
def _naming_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.strerror:
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        raise


@contextlib.contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """A free, hidden name. What has it is deleted at the end, or when a scheduler ends the job."""
    draft = path.with_name(f".ddms-{os.urandom(8).hex()}{path.suffix}")

    def delete() -> None:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)

    try:
        with _before_termination(delete):
            yield draft
    finally:
        delete()


@contextlib.contextmanager
def _before_termination(tidy: Callable[[], None]) -> Iterator[None]:
    """On SIGTERM, tidy up, and then do what the process would have done."""
    earlier = signal.getsignal(signal.SIGTERM)
    is_fatal = earlier == signal.SIG_DFL or callable(earlier)
    if not is_fatal or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        tidy()
        signal.signal(signal.SIGTERM, earlier)
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextlib.contextmanager
def _unnamed_file(draft: Path) -> Iterator[Path | None]:
    """One that vanishes even if the process is killed. None where the file system has no such."""
    with contextlib.ExitStack() as stack:
        unnamed = None
        with contextlib.suppress(AttributeError, OSError):
            descriptor = os.open(draft.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
            stack.callback(os.close, descriptor)
            link = Path(f"/proc/self/fd/{descriptor}")
            link.open("r+b").close()
            unnamed = link
        yield unnamed
