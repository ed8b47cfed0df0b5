"""For pvpython: loads a state, and prints what its filter holds and gives."""

import json
import runpy
import sys

from paraview import simple

(simple.LoadState if sys.argv[1].endswith(".pvsm") else runpy.run_path)(sys.argv[1])
diagram = simple.FindSource("DDMSPersistenceDiagram1")
diagram.UpdatePipeline()
names = [name for name in diagram.ListProperties() if name != "Input"]
found = {
    "properties": {name: str(diagram.GetPropertyValue(name)) for name in names},
    "pairs": diagram.GetDataInformation().GetNumberOfPoints() // 2,
    "views": sorted(view.GetXMLName() for view in simple.GetViews()),
}
print("found:", json.dumps(found))
