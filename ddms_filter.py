"""The VTK filter of ddms. ParaView loads it through xml/ddms.xml; plain VTK uses it as it is.

It only answers the pipeline's requests and holds the properties. Numba is imported at the first
update, so that the filter can be created, and can say what is wrong, where Numba is missing.
"""

from collections.abc import Callable
from typing import Any

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import describe, trace_if_unexpected
from ddms._vtk import controller
from ddms._vtk.settings import Settings

__all__ = ["DDMSPersistenceDiagram"]

_OUTPUT_TYPES = ("vtkUnstructuredGrid", "vtkTable")
_ARRAY_SETTINGS = ("scalar_field", "offset_field", "mask_field")


def _setter(setting: str) -> Callable[["DDMSPersistenceDiagram", Any], None]:
    def set_value(self: "DDMSPersistenceDiagram", value: Any) -> None:
        self._set(setting, value)

    return set_value


def _selector(index: int) -> Callable[..., None]:
    """For ParaView. If the XML gave the index as a default, that would become the array's name."""

    def select(self: "DDMSPersistenceDiagram", _index: int, *selection: Any) -> None:
        self.SetInputArrayToProcess(index, *selection)

    return select


class DDMSPersistenceDiagram(VTKPythonAlgorithmBase):
    """Port 0 is the diagram, in TTK's layout. Port 1 is the persistence curve."""

    SetScalarField = _setter("scalar_field")
    SetComponent = _setter("component")
    SetForceInputOffsetField = _setter("force_offset_field")
    SetInputOffsetField = _setter("offset_field")
    SetUseBlanking = _setter("use_blanking")
    SetUseMaskField = _setter("use_mask_field")
    SetMaskField = _setter("mask_field")
    SetUseFillValue = _setter("use_fill_value")
    SetFillValue = _setter("fill_value")
    SetSuperlevelSets = _setter("superlevel")
    SetPeriodicX = _setter("periodic_x")
    SetPeriodicY = _setter("periodic_y")
    SetPeriodicZ = _setter("periodic_z")
    SetConstruction = _setter("construction")
    SetComputeMinSad = _setter("minimum_saddle")
    SetComputeSadSad = _setter("saddle_saddle")
    SetComputeSadMax = _setter("saddle_maximum")
    SetMinimumPersistence = _setter("min_persistence")
    SetRelativePersistence = _setter("relative")
    SetDropZeroPersistence = _setter("drop_zero_persistence")
    SetIgnoreBoundary = _setter("ignore_boundary")
    SetEmbedInDomain = _setter("embed")
    SetGather = _setter("gather")
    SetThreadNumber = _setter("threads")

    _SelectScalarField = _selector(0)
    _SelectInputOffsetField = _selector(1)
    _SelectMaskField = _selector(2)

    def __init__(self) -> None:
        super().__init__(nInputPorts=1, inputType="vtkDataObject", nOutputPorts=len(_OUTPUT_TYPES))
        self._settings, self._communicator = Settings(), None

    def SetInputArrayToProcess(
        self, index: int, _port: int, _connection: int, association: int | str, name: str | None
    ) -> None:
        """Index 0 is the scalar field, 1 the offset field and 2 the mask."""
        self._set(_ARRAY_SETTINGS[index], name)
        if index == 0:
            if isinstance(association, str):
                association = vtkDataObject.GetAssociationTypeFromString(association)
            self._set("association", {0: "points", 1: "cells"}.get(int(association)))

    def SetCommunicator(self, communicator: Any) -> None:
        """An mpi4py communicator, for a VTK that has no MPI controller, such as PyPI's."""
        self._communicator = communicator
        self.Modified()

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), _OUTPUT_TYPES[port])
        return 1

    def RequestInformation(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        for info in map(outputs.GetInformationObject, range(len(_OUTPUT_TYPES))):
            info.Remove(Pipeline.WHOLE_EXTENT())
            info.Set(vtkAlgorithm.CAN_HANDLE_PIECE_REQUEST(), 1)
        return 1

    def RequestUpdateExtent(self, _request: Any, inputs: Any, _outputs: Any) -> int:
        info, (rank, size) = inputs[0].GetInformationObject(0), self._rank_and_size()
        info.Set(Pipeline.UPDATE_PIECE_NUMBER(), rank)
        info.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), size)
        info.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), int(size > 1))
        if info.Has(Pipeline.WHOLE_EXTENT()):
            info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        info.Set(Pipeline.EXACT_EXTENT(), 0)
        return 1

    def RequestData(self, _request: Any, inputs: Any, outputs: Any) -> int:
        from ddms._vtk.request import execute

        self.SetAbortExecute(0)  # Some versions of VTK keep an abort from an earlier request.
        dataset = vtkDataObject.GetData(inputs[0], 0)
        whole_extent = inputs[0].GetInformationObject(0).Get(Pipeline.WHOLE_EXTENT())
        try:
            comm = self._communicator or controller.global_communicator()
            *results, warning = execute(
                comm, dataset, whole_extent, self._settings, self._show_progress
            )
        except (Exception, KeyboardInterrupt) as error:
            trace_if_unexpected(error)
            self._report("Error", describe(error))
            return 0
        if warning:
            self._report("Warning", warning)
        for port, result in enumerate(results):
            vtkDataObject.GetData(outputs, port).ShallowCopy(result)
        return 1

    def _set(self, setting: str, value: Any) -> None:
        if getattr(self._settings, setting) != value:
            setattr(self._settings, setting, value)
            self.Modified()

    def _rank_and_size(self) -> tuple[int, int]:
        if self._communicator is None:
            return controller.rank_and_size()
        return self._communicator.Get_rank(), self._communicator.Get_size()

    def _show_progress(self, stage: str, share: float) -> None:
        self.SetProgressText(f"Persistence diagram: {stage}")
        self.UpdateProgress(share)
        if self.GetAbortExecute():
            raise InterruptedError("aborted")

    def _report(self, kind: str, message: str) -> None:
        """Every rank has the same message. Each tells its observers, or else rank 0 prints it."""
        if self.HasObserver(f"{kind}Event"):
            self.InvokeEvent(getattr(vtkCommand, f"{kind}Event"), f"ddms: {message}")
        elif self._rank_and_size()[0] == 0:
            getattr(vtkOutputWindow.GetInstance(), f"Display{kind}Text")(f"ddms: {message}\n")
