"""The division of each machine's cores among the ranks that run on it."""

import functools
import operator
import os
import socket
from typing import NamedTuple

from ddms._parallel.quotas import core_quota, slurm_number
from ddms._parallel.team import Team


class Cores(NamedTuple):
    """One rank's share of the cores of its host."""

    host: str
    # The number of cores that the rank may use, divided among the ranks that share them. It is at
    # least 1.
    threads: int
    is_crowded: bool  # Whether that share would have been 0.
    idle_cores: int  # The number of the host's cores, within the quota, that no rank may use.


def share_cores(team: Team) -> Cores:
    """Collective. Return this rank's share of cores, from the CPU affinities and the quotas."""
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
