"""The VTK filters of ddms. ParaView loads them through xml/ddms.xml, and plain VTK directly.

They only answer the pipeline's requests and hold the properties. Numba is imported at the first
update, so that a filter can be created, and can say what is wrong, where Numba is missing.
"""

from ddms._vtk.algorithm import LIKE_THE_INPUT, Filter, setter

__all__ = ["DDMSPersistenceDiagram", "DDMSSegmentation", "DDMSSimplification"]


class _Sweeping(Filter):
    SetForceInputOffsetField = setter("force_offset_field")
    SetInputOffsetField = setter("offset_field")
    SetSuperlevelSets = setter("superlevel")
    SetDropZeroPersistence = setter("drop_zero_persistence")
    SetGather = setter("gather")


class DDMSPersistenceDiagram(_Sweeping):
    """Port 0 is the diagram, in TTK's layout. Then come the curve, the plot and the cycles."""

    _JOB, _TITLE = "diagram", "Persistence diagram"
    _OUTPUT_TYPES = "vtkUnstructuredGrid", "vtkTable", "vtkUnstructuredGrid", "vtkUnstructuredGrid"

    SetComputeMinSad = setter("minimum_saddle")
    SetComputeSadSad = setter("saddle_saddle")
    SetComputeSadMax = setter("saddle_maximum")
    SetIgnoreBoundary = setter("ignore_boundary")
    SetEmbedInDomain = setter("embed")
    SetCycles = setter("cycles")


class DDMSSimplification(Filter):
    """The input, with its field freed of the extrema that fall below the minimum persistence."""

    _JOB, _TITLE, _OUTPUT_TYPES = "simplification", "Simplification", (LIKE_THE_INPUT,)

    SetExtrema = setter("extrema")
    SetResultArrayName = setter("result_name")


class DDMSSegmentation(_Sweeping):
    """Port 0 is the input, with Label and IsCore. Port 1 is the table, and port 2 the plot."""

    _JOB, _TITLE = "segmentation", "Segmentation"
    _OUTPUT_TYPES = LIKE_THE_INPUT, "vtkTable", "vtkUnstructuredGrid"

    SetLightUpCores = setter("light_up_cores")

    def __init__(self) -> None:
        super().__init__()
        # Filters of tables, such as Plot Data Over Time, would describe each rank's rows alone.
        self.SetGather(True)
