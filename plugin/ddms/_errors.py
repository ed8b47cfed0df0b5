"""Errors, as the front ends show them."""

import traceback

# What bad input or a bad installation raises. Anything else is a fault of ours.
_EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError, KeyboardInterrupt)

RESAMPLE = "Apply ParaView's Resample To Image to it first"


class Unreadable(OSError):
    def __init__(self, path: object, cause: str) -> None:
        super().__init__(f"cannot read {path}: {cause}")


class Damaged(Unreadable):
    def __init__(self, path: object, detail: object) -> None:
        super().__init__(path, f"it is truncated or corrupt ({detail})")


class Recipe(ValueError):
    """A refusal, with lines of code that do the job."""

    def __init__(self, *lines: str) -> None:
        super().__init__("\n    ".join(lines))


class FailedElsewhere(Exception):
    """Unwinds a rank when another has failed. The user gets that rank's error in its place."""


def trace_if_unexpected(error: BaseException) -> None:
    """Print the traceback of a fault, on the rank where it happened."""
    if not isinstance(error, _EXPECTED) and not isinstance(error.__context__, FailedElsewhere):
        traceback.print_exception(error)


def describe(error: BaseException) -> str:
    """In one line, unless it is a recipe."""
    text = str(error) if isinstance(error, Recipe) else " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, MemoryError):
        return f"out of memory: {text}" if text else "out of memory"
    return text if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {text}"
