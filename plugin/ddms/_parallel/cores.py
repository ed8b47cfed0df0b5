"""How the ranks share the machines."""

import functools
import operator
import os
import socket
from typing import NamedTuple

from ddms._parallel.quotas import core_quota, slurm_number
from ddms._parallel.team import Team


class Cores(NamedTuple):
    host: str
    threads: int  # The cores that the rank may use, divided among the ranks that share them.
    is_crowded: bool
    idle_cores: int  # Of the host: those that no rank may use.


def share_cores(team: Team) -> Cores:
    """Collective."""
    host, everywhere = socket.gethostname(), range(os.cpu_count() or 1)
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else everywhere
    cores = sum(1 << core for core in allowed)
    neighbours = [theirs for where, theirs in team.allgather((host, cores)) if where == host]
    share = len(allowed) // sum(bool(theirs & cores) for theirs in neighbours)
    quota = core_quota()
    share = int(min(share, quota / len(neighbours) + 0.5, slurm_number("CPUS_PER_TASK")))
    in_use = functools.reduce(operator.or_, neighbours).bit_count()
    idle = max(int(min(len(everywhere), quota)) - in_use, 0)
    return Cores(host, max(share, 1), share == 0, idle)
