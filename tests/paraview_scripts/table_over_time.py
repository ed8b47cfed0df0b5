"""For pvbatch: saves the Segmentation's Table, and its statistics over time. Prints its columns."""

import json
import sys

from paraview import servermanager, simple

series = simple.OpenDataFile(sys.argv[1:])
regions = simple.DDMSSegmentation(series, ScalarField=["POINTS", "f"], MinimumPersistence=0.2)
simple.SaveData("table.csv", proxy=simple.OutputPort(regions, 1), Precision=12)
table = servermanager.Fetch(regions, 0, idx=1)
print("found:", json.dumps([table.GetColumnName(n) for n in range(table.GetNumberOfColumns())]))
statistics = simple.PlotDataOverTime(simple.OutputPort(regions, 1), FieldAssociation="Rows")
simple.SaveData("over time.csv", proxy=statistics, Precision=12)
