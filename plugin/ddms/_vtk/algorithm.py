"""What the filters share: answering the pipeline's requests, and failing on all ranks together."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._analyses.analysis import Analysis
from ddms._errors import describe, trace_if_unexpected
from ddms._vtk import controller
from ddms._vtk.input_array import array_to_process
from ddms._vtk.request import Executor, fail
from ddms._vtk.settings import Settings, properties_of
from ddms._vtk.streaming import Streaming

LIKE_THE_INPUT = "vtkDataObject"
_ARRAY_SETTINGS = ("scalar_field", "offset_field", "mask_field")


def setter(setting: str) -> Callable[["Filter", Any], None]:
    def set_value(self: "Filter", value: Any) -> None:
        self._set(setting, value)

    return set_value


def _selector(index: int) -> Callable[..., None]:
    """For ParaView. If the XML gave the index as a default, that would become the array's name."""

    def select(self: "Filter", _index: int, *selection: Any) -> None:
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


class Filter(VTKPythonAlgorithmBase):
    """A subclass sets the first three attributes, and gets a setter for each of its options."""

    _ANALYSIS: Analysis[Any]
    _TITLE: str  # The progress bar shows this.
    _OUTPUT_TYPES: tuple[str, ...]

    _SelectScalarField = _selector(0)
    _SelectInputOffsetField = _selector(1)
    _SelectMaskField = _selector(2)

    def __init_subclass__(cls) -> None:
        if "_ANALYSIS" in vars(cls):
            for name, setting in properties_of(cls._ANALYSIS).items():
                setattr(cls, f"Set{name}", setter(setting))

    def __init__(self) -> None:
        super().__init__(
            nInputPorts=1, inputType="vtkDataObject", nOutputPorts=len(self._OUTPUT_TYPES)
        )
        self._settings, self._communicator = Settings(), None
        self._streaming, self._executor = Streaming(), Executor(self._ANALYSIS)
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
        info.Set(vtkDataObject.DATA_TYPE_NAME(), self._OUTPUT_TYPES[port])
        return 1

    def RequestDataObject(self, _request: Any, inputs: Any, outputs: Any) -> int:
        given, made = vtkDataObject.GetData(inputs[0], 0), vtkDataObject.GetData(outputs, 0)
        is_stale = given is not None and (
            made is None or made.GetClassName() != given.GetClassName()
        )
        if self._OUTPUT_TYPES[0] == LIKE_THE_INPUT and is_stale:
            outputs.GetInformationObject(0).Set(vtkDataObject.DATA_OBJECT(), given.NewInstance())
        return 1

    def RequestInformation(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        for port, kind in enumerate(self._OUTPUT_TYPES):
            if kind != LIKE_THE_INPUT:
                outputs.GetInformationObject(port).Remove(Pipeline.WHOLE_EXTENT())
                outputs.GetInformationObject(port).Set(vtkAlgorithm.CAN_HANDLE_PIECE_REQUEST(), 1)
        return 1

    def RequestUpdateExtent(self, _request: Any, inputs: Any, _outputs: Any) -> int:
        info, (rank, size) = inputs[0].GetInformationObject(0), self._rank_and_size()
        info.Set(Pipeline.UPDATE_PIECE_NUMBER(), rank)
        info.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), size)
        # We need no ghosts, and to make them some filters upstream mix up their arrays.
        ghosts = Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS()
        is_passed_on = self._OUTPUT_TYPES[0] == LIKE_THE_INPUT
        info.Set(ghosts, _outputs.GetInformationObject(0).Get(ghosts) if is_passed_on else 0)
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
        is_full = self._OUTPUT_TYPES[0] == LIKE_THE_INPUT or self._streaming.holds_the_share(
            asking, self._rank_and_size()[1]
        )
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
            arguments = data, whole_extent, self._settings, self._show_progress
            results, warnings = self._executor.execute(self._comm(), *arguments)
            if self._OUTPUT_TYPES[0] != LIKE_THE_INPUT:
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
        if self._settings.change(setting, value):
            self.Modified()

    def _rank_and_size(self) -> tuple[int, int]:
        if self._communicator is None:
            return controller.rank_and_size()
        return self._communicator.Get_rank(), self._communicator.Get_size()

    def _show_progress(self, stage: str, share: float) -> None:
        self.SetProgressText(f"{self._TITLE}: {stage}")
        self.UpdateProgress(share)
        if self.GetAbortExecute():
            raise InterruptedError("aborted")

    def _report(self, kind: str, message: str) -> None:
        """Every rank has the same message. Each tells its observers, or else rank 0 prints it."""
        if self.HasObserver(f"{kind}Event"):
            self.InvokeEvent(getattr(vtkCommand, f"{kind}Event"), f"ddms: {message}")
        elif self._rank_and_size()[0] == 0:
            getattr(vtkOutputWindow.GetInstance(), f"Display{kind}Text")(f"ddms: {message}\n")
