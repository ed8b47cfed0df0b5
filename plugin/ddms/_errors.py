"""This module defines the shared exceptions, and how the command and the filters show an error."""

import traceback

# Bad input, a bad installation or an interrupt raises these. Any other exception is a bug in ddms.
_EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError, KeyboardInterrupt)

RESAMPLE = "Apply ParaView's Resample To Image to it first"


class Unreadable(OSError):
    """This error says that a file cannot be read, and why."""

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(f"cannot read {path}: {cause}")


class Damaged(Unreadable):
    """This error says that a file cannot be read because it is truncated or corrupt."""

    def __init__(self, path: object, detail: object) -> None:
        super().__init__(path, f"it is truncated or corrupt ({detail})")


class Recipe(ValueError):
    """This error refuses an input, and its further lines are code that does the job instead."""

    def __init__(self, *lines: str) -> None:
        super().__init__("\n    ".join(lines))


class FailedElsewhere(Exception):
    """This exception unwinds a rank when another has failed. The user sees that rank's error."""


def trace_if_unexpected(error: BaseException) -> None:
    """Print the traceback of an error that is a bug in ddms, only on the rank that raised it."""
    if not isinstance(error, _EXPECTED) and not isinstance(error.__context__, FailedElsewhere):
        traceback.print_exception(error)


def describe(error: BaseException) -> str:
    """Return the message that the user sees for an error. Only a `Recipe` has several lines."""
    text = str(error) if isinstance(error, Recipe) else " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, MemoryError):
        return f"out of memory: {text}" if text else "out of memory"
    return text if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {text}"
