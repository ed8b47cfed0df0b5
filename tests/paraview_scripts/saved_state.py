"""For pvbatch: loads a state, and prints what its filters hold and give."""

import json
import runpy
import sys

from paraview import simple


def description(source):
    source.UpdatePipeline()
    names = [name for name in source.ListProperties() if name != "Input"]
    ports = [simple.OutputPort(source, n) for n in range(source.GetNumberOfOutputPorts())]
    return {
        "properties": {name: str(source.GetPropertyValue(name)) for name in names},
        "points": [port.GetDataInformation().GetNumberOfPoints() for port in ports],
        "rows": [port.GetDataInformation().GetNumberOfRows() for port in ports],
        "ranges": {array.GetName(): array.GetRange() for array in source.PointData.values()},
    }


(simple.LoadState if sys.argv[1].endswith(".pvsm") else runpy.run_path)(sys.argv[1])
found = {
    name: description(source)
    for (name, _), source in simple.GetSources().items()
    if source.GetXMLName().startswith("DDMS")
}
plots = [view for view in simple.GetViews() if view.GetXMLName() == "DDMSPlotView"]
for view in plots:
    simple.Render(view)
found["series"] = [name for view in plots for name in view.Representations[0].SeriesVisibility]
found["views"] = sorted(view.GetXMLName() for view in simple.GetViews())
print("found:", json.dumps(found))
