"""VTK's ranks as mpi4py's."""

import sys
from typing import Any

from vtkmodules.vtkParallelCore import vtkMultiProcessController


def rank_and_size() -> tuple[int, int]:
    controller = vtkMultiProcessController.GetGlobalController()
    if controller is None:
        return 0, 1
    return controller.GetLocalProcessId(), controller.GetNumberOfProcesses()


def global_communicator() -> Any:
    """None for one rank. Importing mpi4py would start MPI, which a ParaView client must not."""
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
