"""Detection of the `mpiexec` or `srun` that may have started this process, by its environment."""

import os

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MPI_LOCALNRANKS", "PALS_LOCAL_SIZE")
# These variables betray launchers that do not say how many ranks they started.
_SIGNS = ("PMIX_RANK", "PALS_RANKID", "PMI_PORT")
_SPECIAL_STEPS = 2**32 - 16  # Slurm's step ids from this one on stand for shells and batch scripts.


def ranks_started() -> int:
    """Return a lower bound on the number of ranks that were started, or 0 if no launcher says."""
    return max(_number(name) for name in _SIZES) or _tasks_of_srun()


def may_have_company() -> bool:
    """Return whether a launcher may have started other ranks together with this process."""
    if (size := ranks_started()) == 1:
        return "MPI_LOCALNRANKS" in os.environ  # That variable counts only this host's ranks.
    return size > 1 or any(name in os.environ for name in _SIGNS)


def right_launcher(mpi: str) -> str:
    """Return advice for ranks whose launcher does not suit their MPI library, named `mpi`."""
    if _tasks_of_srun() and "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return (
            f"Use srun --mpi={'pmix' if mpi == 'Open MPI' else 'pmi2'}, or the mpiexec of that MPI"
        )
    return "Use the mpiexec of that MPI"


def _tasks_of_srun() -> int:
    """Return the number of tasks in this process's Slurm step, or 0 if it is no task of `srun`.

    An interactive shell gives 0: it inherits its step's count of tasks, though it runs alone.
    """
    is_shell = "SLURM_PTY_PORT" in os.environ or _number("SLURM_STEP_ID") >= _SPECIAL_STEPS
    is_task = "SLURM_PROCID" in os.environ and "SLURM_STEP_ID" in os.environ and not is_shell
    return _number("SLURM_STEP_NUM_TASKS") if is_task else 0


def _number(name: str) -> int:
    """Return the integer in an environment variable, or 0 if it holds none."""
    return int(text) if (text := os.environ.get(name, "")).isdigit() else 0
