"""For pvbatch: counts the features of each step, as docs/paraview.md says to."""

import sys

from paraview import servermanager, simple

series = simple.OpenDataFile(sys.argv[1:])
diagram = simple.DDMSPersistenceDiagram(series, ScalarField=["POINTS", "g"], MinimumPersistence=0.2)
counts = simple.PlotDataOverTime(simple.OutputPort(diagram, 1), FieldAssociation="Rows")
counts.UpdatePipeline()
(tables := servermanager.Fetch(counts).NewIterator()).InitTraversal()
column = tables.GetCurrentDataObject().GetColumnByName("max(Dimension 0)")
print("counts:", [int(column.GetValue(step)) for step in range(len(sys.argv) - 1)])
