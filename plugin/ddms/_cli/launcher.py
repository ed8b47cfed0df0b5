"""Whether `mpiexec` or `srun` started this process. If not, MPI is never loaded."""

import os
import sys
from typing import Any

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MPI_LOCALNRANKS", "PALS_LOCAL_SIZE")
_SIGNS = ("PMIX_RANK", "PALS_RANKID", "PMI_PORT")  # Of launchers that do not say how many.
_SPECIAL_STEPS = 2**32 - 16  # From here on, Slurm's steps are shells and batch scripts.


def is_first_rank() -> bool:
    """Of those that work together. A process that has not joined others speaks for itself."""
    mpi = sys.modules.get("mpi4py.MPI")
    return not (mpi and mpi.Is_initialized() and mpi.COMM_WORLD.Get_rank())


def world() -> Any:
    """All ranks' communicator, or None for a process that is alone."""
    size = max(_number(name) for name in _SIZES) or _tasks_of_srun()
    if size == 1 and "MPI_LOCALNRANKS" not in os.environ:
        return None
    if not size and not any(name in os.environ for name in _SIGNS):
        return None
    try:
        from mpi4py import MPI
    except RuntimeError as error:
        raise ImportError(f"mpi4py finds no MPI library; run `ddms doctor` ({error})") from None
    if size > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise OSError(
            f"the launcher started {size} ranks, but each is alone: mpi4py uses another MPI "
            f"({MPI.get_vendor()[0]}). Use the mpiexec of that MPI, or give each its own job "
            "with --alone"
        )
    return MPI.COMM_WORLD


def _tasks_of_srun() -> int:
    """An interactive shell inherits its step's count of tasks, though it is the only one."""
    is_shell = "SLURM_PTY_PORT" in os.environ or _number("SLURM_STEP_ID") >= _SPECIAL_STEPS
    is_task = "SLURM_PROCID" in os.environ and "SLURM_STEP_ID" in os.environ and not is_shell
    return _number("SLURM_STEP_NUM_TASKS") if is_task else 0


def _number(name: str) -> int:
    return int(text) if (text := os.environ.get(name, "")).isdigit() else 0
