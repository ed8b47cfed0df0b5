"""For the GUI's --script: builds the filter's panel and both views, as the first Apply does."""

import json
import os
from pathlib import Path

from paraview import servermanager, simple

source = simple.Wavelet()
active = simple.GetActiveViewOrCreate("RenderView")
simple.Show(source, active)
diagram = simple.DDMSPersistenceDiagram(source)
controller = servermanager.vtkSMParaViewPipelineControllerWithRendering()
views = [
    servermanager._getPyProxy(controller.ShowInPreferredView(diagram.SMProxy, port, active.SMProxy))
    for port in (0, 1)
]
for view in views:
    simple.AssignViewToLayout(view)
    simple.SetActiveView(view)
    simple.Render(view)
curve = simple.GetRepresentation(simple.OutputPort(diagram, 1), views[1])
found = {
    "views": [view.GetXMLName() for view in views],
    "array": list(diagram.ScalarField),
    "colour": list(simple.GetRepresentation(diagram, views[0]).ColorArrayName),
    "series": [curve.XArrayName, *curve.SeriesVisibility],
    "ranks": servermanager.ActiveConnection.GetNumberOfDataPartitions(),
}
Path("gui.json").write_text(json.dumps(found))
os._exit(0)  # A script has no other way to close the window.
