"""This module has the VTK filters of ddms, for ParaView (through xml/ddms.xml) and for plain VTK.

A filter takes an image, a rectilinear or structured grid, or a mesh with point data. It has a
setter for each of its properties, such as `SetScalarField` and `SetMinimumPersistence`, which
xml/ddms.xml and docs/paraview.md describe.

Each class names its analysis, and gets a setter for each option of that analysis. Only the setters
that change how a result is shown are listed here. Numba is imported at the first update, so that a
filter can be created, and can say what is wrong, where Numba is missing.
"""

from ddms._analyses.diagram import DIAGRAM
from ddms._analyses.filaments import FILAMENTS
from ddms._analyses.merge_tree import MERGE_TREE
from ddms._analyses.segmentation import SEGMENTATION
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._vtk.algorithm import LIKE_THE_INPUT, Filter, setter
from ddms._vtk.measuring import MeasuringFilter

__all__ = [
    "DDMSFilaments",
    "DDMSMergeTree",
    "DDMSPersistenceDiagram",
    "DDMSSegmentation",
    "DDMSSimplification",
]

_GRID, _TABLE = "vtkUnstructuredGrid", "vtkTable"


class DDMSPersistenceDiagram(Filter):
    """This filter computes the persistence diagram of a scalar field. It has four output ports.

    Port 0, Diagram, is a vtkUnstructuredGrid in TTK's layout, with a line for each pair. Port 1,
    Curve, is a vtkTable of how many pairs each minimum persistence would keep. Port 2, Plot, is a
    thinned copy of the diagram for charts and 3D views. Port 3, Cycles, has the loops and surfaces
    that `SetCycles` asks for.

    On several ranks, each has a share of the diagram, unless `SetGather` puts it all on rank 0.
    """

    _ANALYSIS, _TITLE = DIAGRAM, "Persistence diagram"
    _OUTPUT_TYPES = _GRID, _TABLE, _GRID, _GRID

    SetEmbedInDomain = setter("embed")
    SetGather = setter("gather")


class DDMSSimplification(Filter):
    """This filter removes the extrema of a scalar field that fall below the minimum persistence.

    Its one output is a shallow copy of the input. The simplified field replaces the scalar field
    there, unless `SetResultArrayName` gives it another name.
    """

    _ANALYSIS, _TITLE = SIMPLIFICATION, "Simplification"
    _OUTPUT_TYPES = (LIKE_THE_INPUT,)

    SetResultArrayName = setter("result_name")


class DDMSSegmentation(MeasuringFilter):
    """This filter gives a region to each extremum that reaches the minimum persistence.

    Port 0, Labels, is a shallow copy of the input with the new arrays Label and IsCore. Port 1,
    Table, is a vtkTable with a row for each region, and is on rank 0 unless `SetGather` is turned
    off. Port 2, Plot, has the regions' pairs for a chart, with a sample of each region's points for
    a 3D view.
    """

    _ANALYSIS, _TITLE = SEGMENTATION, "Segmentation"
    _OUTPUT_TYPES = LIKE_THE_INPUT, _TABLE, _GRID, "vtkPolyData"

    SetGather = setter("gather")
    SetSurfaces = setter("surfaces")
    SetLightUpCores = setter("light_up_cores")

    def __init__(self) -> None:
        super().__init__()
        # Gather is on by default, since filters that take a table, such as Plot Data Over Time,
        # would otherwise describe each rank's rows separately.
        self.SetGather(True)


class DDMSMergeTree(MeasuringFilter):
    """This filter gives the merge tree of the persistent extrema, on the ports of TTK's MergeTree.

    Port 0 has the tree's nodes, port 1 its arcs, and port 2 the input with each point's arc.
    """

    _ANALYSIS, _TITLE = MERGE_TREE, "Merge tree"
    _OUTPUT_TYPES = _GRID, _GRID, LIKE_THE_INPUT

    SetDendrogram = setter("dendrogram")


class DDMSFilaments(Filter):
    """This filter gives the valleys or ridges that join the persistent extrema, as lines."""

    _ANALYSIS, _TITLE = FILAMENTS, "Filaments"
    _OUTPUT_TYPES = ("vtkPolyData",)

    SetSmoothing = setter("smoothing")
