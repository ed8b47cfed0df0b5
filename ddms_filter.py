"""The VTK filter of ddms. ParaView loads it through xml/ddms.xml; plain VTK uses it as it is.

It only answers the pipeline's requests and holds the properties. Numba is imported at the first
update, so that the filter can be created, and can say what is wrong, where Numba is missing.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._errors import describe, trace_if_unexpected
from ddms._vtk import controller
from ddms._vtk.input_array import array_to_process
from ddms._vtk.request import execute, fail
from ddms._vtk.settings import Settings
from ddms._vtk.streaming import Streaming

__all__ = ["DDMSPersistenceDiagram"]

_OUTPUT_TYPES = ("vtkUnstructuredGrid", "vtkTable", "vtkUnstructuredGrid")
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


def _last_change(algorithm: Any) -> int:
    """Of it or of anything upstream."""
    inputs = [
        _last_change(algorithm.GetInputAlgorithm(port, connection))
        for port in range(algorithm.GetNumberOfInputPorts())
        for connection in range(algorithm.GetNumberOfInputConnections(port))
    ]
    return max([algorithm.GetMTime(), *inputs])


class DDMSPersistenceDiagram(VTKPythonAlgorithmBase):
    """Port 0 is the diagram, in TTK's layout. Port 1 is the curve, and port 2 the plot."""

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
        self._streaming, self._memo = Streaming(), dict[str, Any]()
        self._upstream_state: Any = None
        self._broken_state: Any = None

    def SetInputArrayToProcess(
        self,
        index: Any,
        _port: Any,
        _connection: Any = ...,
        association: Any = ...,
        name: Any = ...,
        *more: Any,
    ) -> None:
        """In any of VTK's forms. Index 0 is the scalar field, 1 the offset field and 2 the mask."""
        given = [a for a in (index, _port, _connection, association, name) if a is not ...]
        index, association, array, component = array_to_process(*given, *more)
        self._set(_ARRAY_SETTINGS[index], array)
        if index == 0:
            self._set("association", association)
            self._set("component", self._settings.component if component is None else component)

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
        # VTK would skip RequestData on a rank whose input fails, and leave the others waiting.
        time = info.Get(Pipeline.UPDATE_TIME_STEP())
        return int(size == 1 or self._upstream_succeeds(needs_data=True, time=time))

    def RequestData(self, _request: Any, inputs: Any, outputs: Any) -> int:
        if self._broken_state and self._broken_state == self._upstream_state:
            return 0
        asking = outputs.GetInformationObject(max(_request.Get(Pipeline.FROM_OUTPUT_PORT()), 0))
        is_full = self._streaming.holds_the_share(asking, self._rank_and_size()[1])
        results = self._streaming.blanks
        if (is_full or not results) and not (results := self._execute(inputs[0])):
            return 0
        for port, result in enumerate(results if is_full else self._streaming.blanks):
            vtkDataObject.GetData(outputs, port).ShallowCopy(result)
        return 1

    def Update(self, *arguments: Any) -> Any:
        """VTK makes no request of the filter at all if a reader fails at its header."""
        if self._rank_and_size()[1] == 1 or self._upstream_succeeds(needs_data=False):
            return super().Update(*arguments)
        return False

    def _execute(self, connections: Any) -> list[Any]:
        self.SetAbortExecute(0)  # Some versions of VTK keep an abort from an earlier request.
        data = vtkDataObject.GetData(connections, 0)
        whole_extent = connections.GetInformationObject(0).Get(Pipeline.WHOLE_EXTENT())
        if self._communicator is None and (alone := controller.launcher_warning()):
            self._report("Warning", alone)
        with self._reporting_errors():
            arguments = data, whole_extent, self._settings, self._memo, self._show_progress
            results, warnings = execute(self._comm(), *arguments)
            self._streaming.remember(results)
            for warning in warnings:
                self._report("Warning", warning)
            return results
        return []

    def _upstream_succeeds(self, needs_data: bool, time: float | None = None) -> bool:
        """If not, the other ranks are told, and no rank tries again before a change."""
        if not self.GetNumberOfInputConnections(0):
            return True
        upstream, port = self.GetInputExecutive(), self.GetInputConnection(0, 0).GetIndex()
        has_information = upstream.UpdateInformation()
        self._upstream_state = self.GetMTime(), _last_change(self.GetInputAlgorithm()), time
        if self._upstream_state == self._broken_state:
            return False
        if has_information and (not needs_data or upstream.Update(port)):
            return True
        with self._reporting_errors():
            fail(self._comm())
        return False

    @contextlib.contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, BrokenPipeError):
                self._broken_state = self._upstream_state
            trace_if_unexpected(error)
            self._report("Error", describe(error))

    def _comm(self) -> Any:
        return self._communicator or controller.global_communicator()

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
