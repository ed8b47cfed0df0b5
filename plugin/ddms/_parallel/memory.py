"""Memory: what is too large to try, and giving back what a run used."""

import contextlib
import ctypes
import mmap
import os
import sys
import threading

from ddms._parallel.quotas import memory_quota

_ALWAYS_THERE = 2**20  # Asking the system would be a tenth of the time for a small image.
_WORTH_RELEASING = 2**25  # Below this, the next run would spend much of its time on page faults.
_BESIDE_A_STACK = 2**20  # What a new thread allocates before it can report an error, and far more.


def require_memory(needed: int, what: str) -> None:
    """Refuse what cannot fit, rather than be killed for it."""
    if needed > _ALWAYS_THERE and needed > (memory := host_memory()):
        raise MemoryError(
            f"{what} need at least {needed / 2**30:,.1f} GiB on this machine, "
            f"and this job may use {memory / 2**30:,.1f}. Use more machines"
        )


def has_room_for_a_thread() -> bool:
    """Whether the limit on the address space, as `ulimit -v` sets it, allows one more thread.

    Python waits for ever for a thread that gets its stack, and then no memory for its first call.
    """
    if sys.platform != "linux":
        return True
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return True
    threading.stack_size(chosen := threading.stack_size())  # Asking also resets it.
    stack = chosen or max(resource.getrlimit(resource.RLIMIT_STACK)[0], 2**23)
    try:
        mmap.mmap(-1, stack + _BESIDE_A_STACK).close()
    except OSError:
        return False
    return True


def host_memory() -> float:
    """In bytes: the machine's, or what the job or the container may use if that is less."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), memory_quota())
    return memory_quota()


def release_memory(freed: int) -> None:
    """glibc keeps freed buffers of up to 32 MiB for itself. A server should not stay that large."""
    if freed > _WORTH_RELEASING:
        with contextlib.suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
