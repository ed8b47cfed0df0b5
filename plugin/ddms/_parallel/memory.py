"""Checks that work will fit in memory, and the return of freed memory to the system."""

import contextlib
import ctypes
import mmap
import os
import sys
import threading

from ddms._parallel.quotas import memory_quota

# A need of up to this many bytes is not checked: asking the system would take a tenth of the time
# for a small image.
_ALWAYS_THERE = 2**20
# Freed memory of up to this many bytes is kept. Otherwise the next run would spend much of its time
# on page faults.
_WORTH_RELEASING = 2**25
# This many bytes are far more than a new thread allocates before it can report an error.
_BESIDE_A_STACK = 2**20


def require_memory(needed: int, what: str) -> None:
    """Raise MemoryError if `needed` bytes cannot fit, rather than let the process be killed.

    `what` is a plural noun phrase, which starts the message.
    """
    if needed > _ALWAYS_THERE and needed > (memory := host_memory()):
        raise MemoryError(
            f"{what} need at least {needed / 2**30:,.1f} GiB on this machine, "
            f"and this job may use {memory / 2**30:,.1f}. Use more machines"
        )


def has_room_for_a_thread() -> bool:
    """Return whether the limit on the address space (`ulimit -v`) allows one more thread.

    Python waits for ever for a thread that gets its stack, and then no memory for its first call.
    """
    if sys.platform != "linux":
        return True
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return True
    threading.stack_size(chosen := threading.stack_size())  # Asking for the size also resets it.
    stack = chosen or max(resource.getrlimit(resource.RLIMIT_STACK)[0], 2**23)
    try:
        mmap.mmap(-1, stack + _BESIDE_A_STACK).close()
    except OSError:
        return False
    return True


def host_memory() -> float:
    """Return the machine's memory in bytes, or the job's or container's quota if that is less."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), memory_quota())
    return memory_quota()


def release_memory(freed: int) -> None:
    """Return free memory to the system, if the `freed` bytes make that worth while.

    glibc keeps freed buffers of up to 32 MiB for itself, and a server should not stay that large.
    """
    if freed > _WORTH_RELEASING:
        with contextlib.suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
