"""VTK's readers only print their errors. This module turns those messages into exceptions."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

from ddms._errors import Damaged

# VTK's readers print these messages about arrays whose values are intact. The first is for an
# information key of a module that is not loaded, and the second for global ids of a narrow or an
# unsigned type.
_HARMLESS = re.compile("Could not locate key|was tagged as an IdType array with an invalid type")


@contextlib.contextmanager
def complaints_raise(path: Path) -> Iterator[None]:
    """Raise `Damaged` for this file if VTK prints anything inside the `with` statement.

    Warnings count too: a truncated file often gives only a warning, and then zeros for values. Only
    the messages in `_HARMLESS` are ignored.
    """
    window, usual = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_ERROR)
    vtkOutputWindow.SetInstance(window)
    try:
        with _captured_output() as printed:
            yield
    finally:
        vtkOutputWindow.SetInstance(usual)
    if complaint := _first_complaint(window.GetOutput()) or _first_complaint(printed[0]):
        raise Damaged(path, complaint)


@contextlib.contextmanager
def _captured_output() -> Iterator[list[str]]:
    """Capture the process's standard output and error, and yield a list that gets their text.

    The text is appended as one string on leaving. The file descriptors themselves are redirected,
    because the libraries below VTK, such as HDF5, write straight to them.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    printed: list[str] = []
    with tempfile.TemporaryFile() as log:
        originals = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in originals:
                os.dup2(log.fileno(), stream)
            yield printed
        finally:
            for stream, original in originals.items():
                os.dup2(original, stream)
                os.close(original)
        log.seek(0)
        printed.append(log.read().decode(errors="replace"))


def _first_complaint(log: str | bytes) -> str:
    """Return the log's first message that reports damage, or "" if there is none.

    The message is stripped of its source file, line and object address.
    """
    text = log.decode(errors="replace") if isinstance(log, bytes) else log
    text = re.sub(
        r"\x1b\[\d+m|.*: In .*, line \d+|.*(ERR|WARN)\| ?|\w+ \(0x[0-9a-f]+\): ", "", text
    )
    lines = (line.strip()[:200] for line in text.splitlines() if not _HARMLESS.search(line))
    return next(filter(None, lines), "")
