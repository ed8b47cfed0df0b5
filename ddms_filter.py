"""The VTK filters of ddms. ParaView loads them through xml/ddms.xml, and plain VTK directly.

Each filter names its analysis, and gets a setter for each option of that. Only the properties that
change how a result is shown are listed here. Numba is imported at the first update, so that a
filter can be created, and can say what is wrong, where Numba is missing.
"""

from ddms._analyses.diagram import DIAGRAM
from ddms._analyses.segmentation import SEGMENTATION
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._vtk.algorithm import LIKE_THE_INPUT, Filter, setter

__all__ = ["DDMSPersistenceDiagram", "DDMSSegmentation", "DDMSSimplification"]

_GRID, _TABLE = "vtkUnstructuredGrid", "vtkTable"


class DDMSPersistenceDiagram(Filter):
    """Port 0 is the diagram, in TTK's layout. Then come the curve, the plot and the cycles."""

    _ANALYSIS, _TITLE = DIAGRAM, "Persistence diagram"
    _OUTPUT_TYPES = _GRID, _TABLE, _GRID, _GRID

    SetEmbedInDomain = setter("embed")
    SetGather = setter("gather")


class DDMSSimplification(Filter):
    """The one port is the input, without the extrema that fall below the minimum persistence."""

    _ANALYSIS, _TITLE = SIMPLIFICATION, "Simplification"
    _OUTPUT_TYPES = (LIKE_THE_INPUT,)

    SetResultArrayName = setter("result_name")


class DDMSSegmentation(Filter):
    """Port 0 is the input, with Label and IsCore. Port 1 is the table, and port 2 the plot."""

    _ANALYSIS, _TITLE = SEGMENTATION, "Segmentation"
    _OUTPUT_TYPES = LIKE_THE_INPUT, _TABLE, _GRID

    SetGather = setter("gather")
    SetLightUpCores = setter("light_up_cores")

    def __init__(self) -> None:
        super().__init__()
        # Filters of tables, such as Plot Data Over Time, would describe each rank's rows alone.
        self.SetGather(True)
