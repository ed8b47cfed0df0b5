"""Prints, as JSON, what ParaView finds in each mesh file that is named."""

import json
import sys

from paraview import servermanager, simple

found = []
for path in sys.argv[1:]:
    mesh = servermanager.Fetch(simple.OpenDataFile(path))
    data, points = mesh.GetPointData(), range(mesh.GetNumberOfPoints())
    cells = range(mesh.GetNumberOfCells())
    found.append(
        {
            "faces": [mesh.GetCell(cell).GetNumberOfFaces() for cell in cells],
            "normals": data.GetNormals().GetName(),
            "text": [data.GetAbstractArray("text").GetValue(point) for point in points],
            "bits": [data.GetArray("bits").GetTuple1(point) for point in points],
        }
    )
print(json.dumps(found))
