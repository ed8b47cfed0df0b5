"""Memory: what is too large to try, and giving back what a run used."""

import contextlib
import ctypes
import math
import os
from pathlib import Path

from ddms._runtime import Runtime
from ddms_kernels.block import Triple

_POSITION_BITS = 58  # A name is a position and a label, in a positive int64 short of the last.
_MASK_BYTES = 2
_POINT_BYTES, _PAIR_BYTES = 8, 200
_WORTH_RELEASING = 2**25  # Below this, the next run would spend much of its time on page faults.


def check_grid(shape: Triple) -> None:
    if not math.prod(shape):
        raise ValueError("the grid has no points")
    if sum((n - 1).bit_length() for n in shape) > _POSITION_BITS:
        raise ValueError(
            f"a grid of shape {shape} is too large: with each side rounded up to a power of two, "
            f"it may have 2**{_POSITION_BITS} points"
        )


def check_memory(runtime: Runtime, shape: Triple, key_bytes: int) -> None:
    points = math.prod(shape) * runtime.ranks_on_host // runtime.team.size
    require_grid_fits(points, "the grid", key_bytes)


def require_grid_fits(points: int, what: str, point_bytes: int = 1) -> None:
    """Refuse a grid whose keys and gradient alone cannot fit, rather than be killed for it."""
    needed, memory = points * (point_bytes + _MASK_BYTES), host_memory()
    if needed > memory:
        raise MemoryError(
            f"{what} puts {points:,} points on this machine. They need at least "
            f"{needed / 2**30:,.1f} GiB, and it has {memory / 2**30:,.1f}. Use more machines"
        )


def host_memory() -> float:
    """In bytes: the machine's, or its container's if that is less."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def release_memory(points: int, pairs: int) -> None:
    """glibc keeps freed buffers of up to 32 MiB for itself. A server should not stay that large."""
    if _POINT_BYTES * points + _PAIR_BYTES * pairs > _WORTH_RELEASING:
        with contextlib.suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
