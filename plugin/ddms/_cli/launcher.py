"""Whether `mpiexec` or `srun` started this process. If not, MPI is never loaded."""

import os
import sys
from typing import Any

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PALS_LOCAL_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")


def _first_set(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), None)


def is_first_rank() -> bool:
    if mpi := sys.modules.get("mpi4py.MPI"):
        return bool(mpi.COMM_WORLD.Get_rank() == 0)
    return not _first_set(_RANKS)


def world() -> Any:
    """All ranks' communicator, or None for a process that is alone."""
    size = _first_set(_SIZES)
    if (size or 1) == 1 and not {"PMIX_RANK", "PALS_RANKID"} & set(os.environ):
        return None
    try:
        from mpi4py import MPI
    except RuntimeError as error:
        raise ImportError(f"mpi4py finds no MPI library; run `ddms doctor` ({error})") from None
    if (size or 1) > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise OSError(
            f"the launcher started {size} ranks, but each is alone: mpi4py uses another MPI "
            f"({MPI.get_vendor()[0]}). Use the mpiexec of that MPI"
        )
    return MPI.COMM_WORLD
