"""For pvbatch: the filters for regions, with those of ParaView that ask for ghosts or for less."""

import json

from paraview import simple

source = simple.OpenDataFile("f.vti")
properties = {"ScalarField": ["POINTS", "g"], "MinimumPersistence": 0.3}
regions = simple.DDMSSegmentation(source, **properties)
simplified = simple.DDMSSimplification(source, **properties)
simple.SaveData("labels.pvti", proxy=regions)
feature = simple.Threshold(regions, Scalars=["POINTS", "Label"], AllScalars=0)
feature.LowerThreshold = feature.UpperThreshold = 2
simple.SaveData("feature.pvtu", proxy=feature)
simple.Contour(simplified, ContourBy=["POINTS", "g"], Isosurfaces=[-0.5]).UpdatePipeline()
simple.ExtractSubset(simplified, VOI=[0, 3, 0, 3, 0, 3]).UpdatePipeline()
simple.Gradient(simplified, ScalarArray=["POINTS", "g"]).UpdatePipeline()
simple.SaveData("simple.pvti", proxy=simplified)
diagram = simple.DDMSPersistenceDiagram(simplified, ScalarField=["POINTS", "g"], Cycles=2)
simple.SaveData("again.pvtu", proxy=diagram)
found = {
    "rows": simple.OutputPort(regions, 1).GetDataInformation().GetNumberOfRows(),
    "cycles": int(simple.OutputPort(diagram, 3).CellData["CycleId"].GetRange()[1]) + 1,
}
print("found:", json.dumps(found))
