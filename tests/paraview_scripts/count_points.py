"""For pvbatch: prints how many points ParaView reads from each file."""

import json
import sys

from paraview import simple

readers = [simple.OpenDataFile(path) for path in sys.argv[1:]]
for reader in readers:
    reader.UpdatePipeline()
print("found:", json.dumps([each.GetDataInformation().GetNumberOfPoints() for each in readers]))
