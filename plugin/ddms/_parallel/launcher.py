"""What the environment says of the `mpiexec` or `srun` that started this process, if one did."""

import os

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MPI_LOCALNRANKS", "PALS_LOCAL_SIZE")
_SIGNS = ("PMIX_RANK", "PALS_RANKID", "PMI_PORT")  # Of launchers that do not say how many.
_SPECIAL_STEPS = 2**32 - 16  # From here on, Slurm's steps are shells and batch scripts.


def ranks_started() -> int:
    """At least this many. It is 0 if no launcher says."""
    return max(_number(name) for name in _SIZES) or _tasks_of_srun()


def may_have_company() -> bool:
    if (size := ranks_started()) == 1:
        return "MPI_LOCALNRANKS" in os.environ  # It counts this host's only.
    return size > 1 or any(name in os.environ for name in _SIGNS)


def right_launcher(mpi: str) -> str:
    """Advice for ranks that were started in a way that their MPI, of this name, does not know."""
    if _tasks_of_srun() and "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return (
            f"Use srun --mpi={'pmix' if mpi == 'Open MPI' else 'pmi2'}, or the mpiexec of that MPI"
        )
    return "Use the mpiexec of that MPI"


def _tasks_of_srun() -> int:
    """An interactive shell inherits its step's count of tasks, though it is the only one."""
    is_shell = "SLURM_PTY_PORT" in os.environ or _number("SLURM_STEP_ID") >= _SPECIAL_STEPS
    is_task = "SLURM_PROCID" in os.environ and "SLURM_STEP_ID" in os.environ and not is_shell
    return _number("SLURM_STEP_NUM_TASKS") if is_task else 0


def _number(name: str) -> int:
    return int(text) if (text := os.environ.get(name, "")).isdigit() else 0
