"""This module finds the MPI ranks that a filter runs on, from VTK's global controller."""

import sys
from typing import Any

from vtkmodules.vtkParallelCore import vtkMultiProcessController

from ddms._parallel.launcher import ranks_started


def rank_and_size() -> tuple[int, int]:
    """Return this process's rank and the number of ranks, or (0, 1) without a controller."""
    controller = vtkMultiProcessController.GetGlobalController()
    if controller is None:
        return 0, 1
    return controller.GetLocalProcessId(), controller.GetNumberOfProcesses()


def launcher_warning() -> str | None:
    """Return a warning if pvbatch or pvserver was started on several ranks, but each runs alone.

    That happens when the launcher belongs to another MPI. Return None if all is well, in a client,
    and if the user gave --no-mpi.
    """
    core = sys.modules.get("paraview.modules.vtkRemotingCore")
    if core is None or rank_and_size()[1] > 1 or (size := ranks_started()) < 2:
        return None
    is_client = core.vtkProcessModule.GetProcessType() == core.vtkProcessModule.PROCESS_CLIENT
    if is_client or core.vtkProcessModuleConfiguration.GetInstance().GetForceNoMPIInit():
        return None
    return (
        f"the launcher started {size} ranks, but each is alone and does the whole job: this "
        "ParaView has another MPI, or none, as `ddms doctor` shows. Use the mpiexec of its MPI, "
        "or give it --no-mpi if each has a job of its own"
    )


def global_communicator() -> Any:
    """Return the mpi4py communicator of VTK's global controller, or None on a single rank.

    mpi4py is imported only on several ranks, since that starts MPI, which a ParaView client must
    not.
    """
    if rank_and_size()[1] == 1:
        return None
    try:
        import mpi4py.MPI  # noqa: F401
        from vtkmodules.vtkParallelMPI4Py import vtkMPI4PyCommunicator
    except ImportError as error:
        raise ImportError(
            f"on several ranks, ParaView's Python ({sys.executable}) needs an mpi4py built for "
            f"ParaView's MPI ({error}). On Debian: apt-get install python3-mpi4py. If you built "
            "ParaView: configure it with PARAVIEW_USE_MPI and PARAVIEW_USE_PYTHON"
        ) from None
    communicator = vtkMultiProcessController.GetGlobalController().GetCommunicator()
    return vtkMPI4PyCommunicator.ConvertToPython(communicator)
