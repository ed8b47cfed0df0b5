"""The limits that Slurm and Linux control groups (as in containers) set on this machine.

Every limit is infinity where none is set.
"""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_quota() -> float:
    """Return the bytes of memory that all ranks on this machine may use together."""
    per_core = slurm_number("MEM_PER_CPU") * slurm_number("CPUS_ON_NODE")
    slurm = 2**20 * min(slurm_number("MEM_PER_NODE"), per_core)
    files = "memory.max", "memory.limit_in_bytes"
    return min([slurm, *(_number(group / name) for group in _groups("memory") for name in files)])


def core_quota() -> float:
    """Return the number of cores, whole or not, that all ranks on this machine may use together."""
    return min(slurm_number("CPUS_ON_NODE"), _time_quota())


def slurm_number(name: str) -> float:
    """Return the integer in the variable `SLURM_<name>`, or infinity if it holds none.

    A 0 gives infinity too, since Slurm means by it all that there is.
    """
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdigit() and int(text) else math.inf


@functools.cache
def _time_quota() -> float:
    """Return the quota of CPU time, as a number of cores, from version 2 or 1 of control groups."""
    shares = [
        _number(quota) / period
        for group in _groups("cpu")
        for quota, period in (
            (group / "cpu.max", _number(group / "cpu.max", 1)),
            (group / "cpu.cfs_quota_us", _number(group / "cpu.cfs_period_us")),
        )
        if period < math.inf
    ]
    return min(shares, default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and its ancestors. Any may set a limit."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controllers / each for each in (own, *own.parents))


def _number(path: Path, word: int = 0) -> float:
    """Return the positive integer that is word number `word` of a file, or else infinity."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        if (number := int(path.read_text().split()[word])) > 0:
            return number
    return math.inf
