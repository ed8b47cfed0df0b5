"""This module finds the ranks that run the command together.

Without a launcher such as `mpiexec`, MPI is never loaded.
"""

import sys
from typing import Any

from ddms._parallel.launcher import may_have_company, ranks_started, right_launcher


def is_first_rank() -> bool:
    """Return whether this process is rank 0, or has not started MPI and so works alone."""
    mpi = sys.modules.get("mpi4py.MPI")
    return not (mpi and mpi.Is_initialized() and mpi.COMM_WORLD.Get_rank())


def world() -> Any:
    """Return MPI's world communicator, or None if no launcher may have started other ranks.

    Raises OSError if the launcher belongs to another MPI than mpi4py's, which leaves each rank
    alone.
    """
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
