"""The ranks that run the command together. Without a launcher, MPI is never loaded."""

import sys
from typing import Any

from ddms._parallel.launcher import may_have_company, ranks_started, right_launcher


def is_first_rank() -> bool:
    """Of those that work together. A process that has not joined others speaks for itself."""
    mpi = sys.modules.get("mpi4py.MPI")
    return not (mpi and mpi.Is_initialized() and mpi.COMM_WORLD.Get_rank())


def world() -> Any:
    """All ranks' communicator, or None for a process that is alone."""
    if not may_have_company():
        return None
    try:
        from mpi4py import MPI
    except RuntimeError as error:
        raise ImportError(f"mpi4py finds no MPI library; run `ddms doctor` ({error})") from None
    if (size := ranks_started()) > 1 and MPI.COMM_WORLD.Get_size() == 1:
        mpi = MPI.get_vendor()[0]
        raise OSError(
            f"the launcher started {size} ranks, but each is alone: mpi4py uses another MPI "
            f"({mpi}). {right_launcher(mpi)}, or give each its own job with --alone"
        )
    return MPI.COMM_WORLD
