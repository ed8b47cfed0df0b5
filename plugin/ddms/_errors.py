"""Errors, as the front ends show them."""

# What bad input or a bad installation raises. Anything else is a fault of ours.
EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError, KeyboardInterrupt)


def describe(error: BaseException) -> str:
    """In one line."""
    text = " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, MemoryError):
        return f"out of memory: {text}" if text else "out of memory"
    return text if isinstance(error, EXPECTED) else f"{type(error).__name__}: {text}"
