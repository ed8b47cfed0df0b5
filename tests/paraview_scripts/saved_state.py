"""For pvpython: loads a state, and prints what its filter holds and gives."""

import json
import runpy
import sys

from paraview import simple

(simple.LoadState if sys.argv[1].endswith(".pvsm") else runpy.run_path)(sys.argv[1])
diagram = simple.FindSource("DDMSPersistenceDiagram1")
diagram.UpdatePipeline()
names = [name for name in diagram.ListProperties() if name != "Input"]
plots = [view for view in simple.GetViews() if view.GetXMLName() == "DDMSPlotView"]
for view in plots:
    simple.Render(view)
found = {
    "series": [name for view in plots for name in view.Representations[0].SeriesVisibility],
    "properties": {name: str(diagram.GetPropertyValue(name)) for name in names},
    "pairs": diagram.GetDataInformation().GetNumberOfPoints() // 2,
    "views": sorted(view.GetXMLName() for view in simple.GetViews()),
}
print("found:", json.dumps(found))
