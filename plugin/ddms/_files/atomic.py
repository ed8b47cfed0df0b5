"""This module makes output files appear whole or not at all, alone or as a group.

A writer fills a *draft*, which is renamed to the output's path once it is complete. Within
`all_or_none`, the outputs form a *group*, whose renames wait until every output of every rank is
complete. To *publish* a group is to do those renames.
"""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ddms._parallel.team import Team


class _Replacement(NamedTuple):
    """A replacement is a complete draft that waits to be renamed to `path`."""

    path: Path
    draft: Path
    # If `unnamed` is set, that file has the content, and is yet to be linked to the name `draft`.
    unnamed: Path | None = None


class _Group(NamedTuple):
    """A group holds this rank's outputs within `all_or_none`."""

    waiting: list[_Replacement]
    drafts: contextlib.ExitStack  # This stack deletes the drafts that are left when the group ends.


_group: ContextVar[_Group | None] = ContextVar("group of outputs", default=None)
# SIGTERM calls these functions, the last one first.
_on_termination: list[Callable[[], None]] = []
# Closing this stack restores SIGTERM's earlier handler.
_usual_termination = contextlib.ExitStack()


def require_writable(path: Path) -> None:
    """Raise OSError unless a file could be created at this path, or replace the one there."""
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not a regular file")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError(0, "it is read-only")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def all_or_none(team: Team) -> Iterator[None]:
    """Collective. Group the outputs that this thread writes inside the `with` statement.

    They all appear at its end. If any rank fails, every output keeps its old content. A nested use
    joins the outer group.
    """
    with _joined_group(team):
        yield


@contextlib.contextmanager
def _joined_group(team: Team) -> Iterator[_Group]:
    """Yield the open group of outputs, or else a new one that is published on leaving."""
    if outer := _group.get():
        yield outer
        return
    with contextlib.ExitStack() as drafts:
        token = _group.set(group := _Group([], drafts))
        try:
            yield group
        finally:
            _group.reset(token)
        _publish(team, group)


def _publish(team: Team, group: _Group) -> None:
    """Collective. Rename the drafts to their paths. After a failure, undo those renames.

    All old files move aside before any new one appears. So even a job that is killed outright
    never leaves old and new outputs side by side.
    """
    team.agree()
    for path, draft, unnamed in group.waiting:
        # `os.link` follows the symbolic link in /proc only if it is given a descriptor.
        if unnamed:
            with _naming_errors(path), unnamed.open("rb") as file:
                os.link(unnamed, draft, src_dir_fd=file.fileno())
    is_single = sum(team.allgather(len(group.waiting))) == 1
    asides = [group.drafts.enter_context(draft_beside(each.path)) for each in group.waiting]
    with contextlib.ExitStack() as undo, _before_termination(undo.close):
        for (path, draft, _), aside in zip(group.waiting, asides, strict=True):
            # A single file is replaced in one step, so that its path is never absent.
            if (path.is_dir() and draft.is_dir()) or (path.is_file() and not is_single):
                with _naming_errors(path):
                    path.rename(aside)
                undo.callback(aside.rename, path)
        team.agree()
        for path, draft, _ in group.waiting:
            with _naming_errors(path):
                draft.replace(path)
            if not is_single:
                undo.callback(path.rename, draft)
        if is_single:
            undo.pop_all()
        team.agree()
        undo.pop_all()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield the path of a draft to write, which replaces `path` only if nothing raises.

    Only the calling rank takes part. Within `all_or_none`, the rename waits for the whole group.
    """
    path = path.resolve()
    with _naming_errors(path), _joined_group(Team()) as group:
        draft = group.drafts.enter_context(draft_beside(path))
        unnamed = group.drafts.enter_context(_unnamed_file(draft))
        yield unnamed or draft
        _flush(unnamed or draft)
        group.waiting.append(_Replacement(path, draft, unnamed))


def _flush(path: Path) -> None:
    """Force the file's content to the disk. A full disk may report its error only here."""
    with path.open("r+b") as file:  # Windows syncs only a file that is open for writing.
        os.fsync(file.fileno())


def start_flushing(file: BinaryIO) -> None:
    """Ask the system to start writing the file to disk, while the caller computes the rest.

    Linux does so when it is advised that the cached pages are not needed. This does not wait.
    """
    file.flush()
    with contextlib.suppress(AttributeError, OSError):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def piece_paths(index: Path, count: int) -> list[Path]:
    """Return the paths of a parallel file's pieces: a_0.vtu, a_1.vtu and so on for a.pvtu."""
    return [index.with_name(f"{index.stem}_{n}.{index.suffix[2:].lower()}") for n in range(count)]


def require_writable_pieces(team: Team, index: Path) -> None:
    """Raise if this rank's piece of a parallel file cannot be written, or be named in XML."""
    if not index.name.isprintable():  # Bytes that are not UTF-8 come as surrogates.
        raise ValueError(
            f"cannot write {index.name!a}: a {index.suffix} names its pieces in XML, so its name "
            "must be printable UTF-8"
        )
    require_writable(piece_paths(index, team.size)[team.rank])


@contextlib.contextmanager
def replacing_pieces(team: Team, index: Path) -> Iterator[tuple[Path, Path | None]]:
    """Collective. Yield the drafts of a parallel file: (this rank's piece, the index).

    The draft of the index is None except on rank 0. No file is replaced until all are written.
    """
    with (
        all_or_none(team),
        replacing(index) if team.rank == 0 else contextlib.nullcontext() as new_index,
        replacing(piece_paths(index, team.size)[team.rank]) as piece,
    ):
        yield piece, new_index


@contextlib.contextmanager
def replacing_together(team: Team, path: Path) -> Iterator[Path]:
    """Collective. Yield one draft for all ranks to write, which then replaces `path`.

    The draft does not exist yet. The caller creates it, as a file or as a folder.
    """
    path = path.resolve()
    with _naming_errors(path), _joined_group(team) as group:
        draft = team.allgather(group.drafts.enter_context(draft_beside(path)))[0]
        yield draft
        team.agree()
        if team.rank == 0:
            group.waiting.append(_Replacement(path, draft))


@contextlib.contextmanager
def _naming_errors(path: Path) -> Iterator[None]:
    """Reword the system's errors so that they name the output's path, and not its draft."""
    try:
        yield
    except OSError as error:
        if error.strerror:
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        raise


@contextlib.contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """Yield an unused, hidden path in the folder of `path`.

    Any file or folder at that path is deleted on leaving, or when a scheduler sends SIGTERM.
    """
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
    """Call `tidy` if SIGTERM arrives inside the `with` statement, before its usual handling.

    A draft outlives the `with` statement of its writer, so these contexts may end in any order.
    Nothing is arranged outside the main thread, or if SIGTERM is ignored or is handled outside
    Python.
    """
    earlier = signal.getsignal(signal.SIGTERM)
    is_fatal = earlier == signal.SIG_DFL or callable(earlier)
    if not is_fatal or threading.current_thread() is not threading.main_thread():
        yield
        return
    if not _on_termination:
        signal.signal(signal.SIGTERM, _terminate)
        _usual_termination.callback(signal.signal, signal.SIGTERM, earlier)
    _on_termination.append(tidy)
    try:
        yield
    finally:
        _on_termination.remove(tidy)
        if not _on_termination:
            _usual_termination.close()


def _terminate(*_: object) -> None:
    """Handle SIGTERM: tidy up, restore the earlier handler, and raise the signal again."""
    for tidy in _on_termination[::-1]:
        tidy()
    _usual_termination.close()
    signal.raise_signal(signal.SIGTERM)


@contextlib.contextmanager
def _unnamed_file(draft: Path) -> Iterator[Path | None]:
    """Yield a path in /proc to a new file without a name, in the folder of `draft`.

    Such a file vanishes even if the process is killed. Yields None if the system cannot make one.
    """
    with contextlib.ExitStack() as stack:
        unnamed = None
        with contextlib.suppress(AttributeError, OSError):
            descriptor = os.open(draft.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
            stack.callback(os.close, descriptor)
            link = Path(f"/proc/self/fd/{descriptor}")
            link.open("r+b").close()
            unnamed = link
        yield unnamed
