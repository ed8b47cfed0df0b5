"""This module has the filters' base class, which answers the requests of VTK's pipeline.

On several ranks, an update either succeeds on all or fails on all, even if the failure is in a
reader or filter upstream. Otherwise some ranks would wait for the others forever.
"""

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
from ddms._vtk.streaming import Streaming, blank_of

LIKE_THE_INPUT = "vtkDataObject"  # A port of this type gives a data set of its input's class.
_ARRAY_SETTINGS = ("scalar_field", "offset_field", "mask_field")


def setter(setting: str) -> Callable[["Filter", Any], None]:
    """Return a method for a filter that changes the entry of its `Settings` with this name."""

    def set_value(self: "Filter", value: Any) -> None:
        self._set(setting, value)

    return set_value


def _selector(index: int) -> Callable[..., None]:
    """Return the method through which ParaView chooses the input array with this index.

    The method ignores the index that ParaView passes. The XML cannot supply the right one as a
    default value, because ParaView would take that for the array's name.
    """

    def select(self: "Filter", _index: int, *selection: Any) -> None:
        self.SetInputArrayToProcess(index, *selection)

    return select


def _last_change(algorithm: Any) -> int:
    """Return the latest modification time of a VTK algorithm or of any algorithm upstream."""
    inputs = [
        _last_change(algorithm.GetInputAlgorithm(port, connection))
        for port in range(algorithm.GetNumberOfInputPorts())
        for connection in range(algorithm.GetNumberOfInputConnections(port))
    ]
    return max([algorithm.GetMTime(), *inputs])


class Filter(VTKPythonAlgorithmBase):
    """This base class makes a VTK filter of an analysis.

    A subclass sets `_ANALYSIS`, `_TITLE` and `_OUTPUT_TYPES`, and then gets a setter for each
    property that its analysis needs.
    """

    _ANALYSIS: Analysis[Any]
    _TITLE: str  # The progress bar shows this.
    _OUTPUT_TYPES: tuple[str, ...]  # [port] -> the name of the VTK class of its output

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
        # A state is (this filter's modification time, the latest one upstream, the time step). The
        # filter keeps that of the current request, and the last in which any rank's input failed.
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
        """Choose an input array, with the arguments of any of VTK's overloads of this method.

        Index 0 is the scalar field, 1 is the offset field, which orders the points, and 2 is the
        mask.
        """
        given = [a for a in (index, _port, _connection, association, name) if a is not ...]
        index, association, array, component = array_to_process(*given, *more)
        self._set(_ARRAY_SETTINGS[index], array)
        if index == 0:
            self._set("association", association)
            self._set("component", self._settings.component if component is None else component)

    def SetCommunicator(self, communicator: Any) -> None:
        """Run on the ranks of an mpi4py communicator, instead of VTK's global controller.

        This is needed under mpiexec with a VTK that has no MPI controller, such as the one on PyPI.
        """
        self._communicator = communicator
        self.Modified()

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), self._OUTPUT_TYPES[port])
        return 1

    def RequestDataObject(self, _request: Any, inputs: Any, outputs: Any) -> int:
        """Give the port that passes the input on, if there is one, a data set of its class."""
        given, port = vtkDataObject.GetData(inputs[0], 0), self._passing_port()
        if given is None or port is None:
            return 1
        made = vtkDataObject.GetData(outputs, port)
        if made is None or made.GetClassName() != given.GetClassName():
            outputs.GetInformationObject(port).Set(vtkDataObject.DATA_OBJECT(), given.NewInstance())
        return 1

    def RequestInformation(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        """Declare that the ports with types of their own are split into pieces, not extents."""
        for port, kind in enumerate(self._OUTPUT_TYPES):
            if kind != LIKE_THE_INPUT:
                outputs.GetInformationObject(port).Remove(Pipeline.WHOLE_EXTENT())
                outputs.GetInformationObject(port).Set(vtkAlgorithm.CAN_HANDLE_PIECE_REQUEST(), 1)
        return 1

    def RequestUpdateExtent(self, _request: Any, inputs: Any, _outputs: Any) -> int:
        """Ask upstream for this rank's piece. On several ranks, also check that it arrives."""
        info, (rank, size) = inputs[0].GetInformationObject(0), self._rank_and_size()
        info.Set(Pipeline.UPDATE_PIECE_NUMBER(), rank)
        info.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), size)
        # The analyses need no ghost levels, and some filters upstream mix up their arrays when they
        # make them. So ghosts are asked for only on behalf of a consumer of the passed-on input.
        ghosts, port = Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), self._passing_port()
        info.Set(ghosts, 0 if port is None else _outputs.GetInformationObject(port).Get(ghosts))
        if info.Has(Pipeline.WHOLE_EXTENT()):
            info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        info.Set(Pipeline.EXACT_EXTENT(), 0)
        # VTK would skip RequestData on a rank whose input fails, and leave the others waiting.
        time = info.Get(Pipeline.UPDATE_TIME_STEP())
        return int(size == 1 or self._upstream_succeeds(needs_data=True, time=time))

    def RequestData(self, _request: Any, inputs: Any, outputs: Any) -> int:
        """Run the analysis and fill the output ports. Return 1 on success and 0 on failure.

        A request for a piece that does not hold this rank's share gets empty outputs: see
        `Streaming`.
        """
        if self._broken_state and self._broken_state == self._upstream_state:
            return 0
        asking, passing = max(_request.Get(Pipeline.FROM_OUTPUT_PORT()), 0), self._passing_port()
        is_full = asking == passing or self._streaming.holds_the_share(
            outputs.GetInformationObject(asking), self._rank_and_size()[1]
        )
        results = self._streaming.blanks
        if (is_full or not results) and not (results := self._execute(inputs[0])):
            return 0
        for port, result in enumerate(results):
            is_kept = is_full or port == passing
            vtkDataObject.GetData(outputs, port).ShallowCopy(
                result if is_kept else blank_of(result)
            )
        return 1

    def Update(self, *arguments: Any) -> Any:
        """Bring the outputs up to date. On several ranks, all of them must call this.

        If a reader upstream fails at its header, VTK makes no request of this filter at all on that
        rank. This method checks for that first, so that the other ranks fail too and do not wait.
        """
        if self._rank_and_size()[1] == 1 or self._upstream_succeeds(needs_data=False):
            return super().Update(*arguments)
        return False

    def _execute(self, connections: Any) -> list[Any]:
        """Collective. Return this rank's data for each port, or [] after reporting an error."""
        self.SetAbortExecute(0)  # Some versions of VTK keep an abort from an earlier request.
        data = vtkDataObject.GetData(connections, 0)
        whole_extent = connections.GetInformationObject(0).Get(Pipeline.WHOLE_EXTENT())
        if self._communicator is None and (alone := controller.launcher_warning()):
            self._report("Warning", alone)
        with self._reporting_errors():
            arguments = data, whole_extent, self._settings, self._show_progress
            results, warnings = self._executor.execute(self._comm(), *arguments)
            if self._passing_port() is None:  # A passed-on input is made anew for every piece.
                self._streaming.remember(results)
            for warning in warnings:
                self._report("Warning", warning)
            return results
        return []

    def _upstream_succeeds(self, needs_data: bool, time: float | None = None) -> bool:
        """Update the upstream pipeline's information, and with `needs_data` its data too.

        Return False if that fails on this rank. The other ranks are then told, and no rank tries
        again until the filter, the pipeline upstream or the time step changes.
        """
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
        """Report any exception of the enclosed code as a VTK error, and suppress it.

        BrokenPipeError means that some rank's input has failed, so the state is remembered as
        broken.
        """
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, BrokenPipeError):
                self._broken_state = self._upstream_state
            trace_if_unexpected(error)
            self._report("Error", describe(error))

    def _passing_port(self) -> int | None:
        """Return the output port that passes the input on, or None if there is none."""
        types = self._OUTPUT_TYPES
        return types.index(LIKE_THE_INPUT) if LIKE_THE_INPUT in types else None

    def _comm(self) -> Any:
        """Return the mpi4py communicator to run on, or None if this process runs alone."""
        return self._communicator or controller.global_communicator()

    def _set(self, setting: str, value: Any) -> None:
        """Change a setting, and mark the filter as modified if the value is new."""
        if self._settings.change(setting, value):
            self.Modified()

    def _rank_and_size(self) -> tuple[int, int]:
        if self._communicator is None:
            return controller.rank_and_size()
        return self._communicator.Get_rank(), self._communicator.Get_size()

    def _show_progress(self, stage: str, share: float) -> None:
        """Update the progress bar, and raise InterruptedError if the user has asked to abort."""
        self.SetProgressText(f"{self._TITLE}: {stage}")
        self.UpdateProgress(share)
        if self.GetAbortExecute():
            raise InterruptedError("aborted")

    def _report(self, kind: str, message: str) -> None:
        """Report a message that all ranks have. `kind` is "Error" or "Warning".

        Each rank sends it to the observers of that event. Without observers, only rank 0 prints it.
        """
        if self.HasObserver(f"{kind}Event"):
            self.InvokeEvent(getattr(vtkCommand, f"{kind}Event"), f"ddms: {message}")
        elif self._rank_and_size()[0] == 0:
            getattr(vtkOutputWindow.GetInstance(), f"Display{kind}Text")(f"ddms: {message}\n")
