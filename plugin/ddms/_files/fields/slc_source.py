"""A VTK source for the examples, since ParaView has no reader of SLC files."""

from pathlib import Path
from typing import Any

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ddms._files.fields import slc
from ddms._files.fields.stored import Reading
from ddms._vtk.arrays import new_array


class SLCReader(VTKPythonAlgorithmBase):
    """This VTK source reads an SLC file into a vtkImageData."""

    def __init__(self) -> None:
        super().__init__(nInputPorts=0, outputType="vtkImageData")
        self._path = Path()

    def SetFileName(self, path: str) -> None:
        self._path = Path(path)
        self.Modified()

    def RequestInformation(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        (stored,) = slc.read(self._path, Reading())
        extent = [end for side in stored.shape[::-1] for end in (0, side - 1)]
        outputs.GetInformationObject(0).Set(Pipeline.WHOLE_EXTENT(), extent, 6)
        return 1

    def RequestData(self, _request: Any, _inputs: Any, outputs: Any) -> int:
        (stored,), image = slc.read(self._path, Reading()), self.GetOutputData(outputs, 0)
        values = stored.open()[(slice(None),) * 3]
        array, view = new_array(stored.name, values.dtype, values.size)
        view[:] = values.ravel()
        image.SetDimensions(stored.shape[::-1])
        image.SetSpacing(stored.spacing)
        image.GetPointData().SetScalars(array)
        return 1
