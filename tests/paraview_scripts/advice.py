"""For pvbatch: gives the filters data that they refuse, and then does what the error advises.

It prints whether the GUI offers each advised filter for its input, which a script does not check.
"""

import json
import sys

from paraview import simple

offered = {}


def apply(label, source, **properties):
    """Applies the filter that the GUI lists under that label."""
    source.UpdatePipeline()
    made = getattr(simple, label.replace(" ", ""))(source, **properties)
    assert made.GetXMLLabel() == label
    offered[label] = offered.get(label, True) and bool(made.GetProperty("Input").IsInDomains())
    return made


def resampled(source):
    return apply("Resample To Image", source, SamplingDimensions=[20] * 3)


def save_diagram(name, source, array):
    source.UpdatePipeline()
    place = "POINTS" if source.PointData.GetArray(array) else "CELLS"
    diagram = simple.DDMSPersistenceDiagram(source, ScalarField=[place, array])
    diagram.UpdatePipeline()
    if diagram.GetDataInformation().GetNumberOfCells():
        simple.SaveData(f"{name}.pvtu", proxy=diagram)


if sys.argv[1] == "amr":
    levels = simple.EnzoReader(FileNames=[sys.argv[2]], CellArrayStatus=["Density"], Level=7)
    save_diagram("refused", levels, "Density")
    save_diagram("resampled", resampled(levels), "Density")
    save_diagram("level", apply("Extract Block", levels, Selectors=["//Level2"]), "Density")
elif sys.argv[1] == "trees":
    trees = simple.HyperTreeGridRandom(Dimensions=[4, 4, 4], MaxDepth=3)
    save_diagram("refused", trees, "Depth")
    for name, source in ("alone", trees), ("in a block", simple.GroupDatasets(Input=[trees])):
        save_diagram(name, resampled(apply("HyperTreeGrid To UnstructuredGrid", source)), "Depth")
else:
    table = simple.CSVReader(FileName=[sys.argv[2]])
    save_diagram("refused", table, "f")
    columns = {"XColumn": "x", "YColumn": "y", "ZColumn": "z", "WholeExtent": [0, 5, 0, 4, 0, 3]}
    save_diagram("grid", apply("Table To Structured Grid", table, **columns), "f")
print("found:", json.dumps(offered))
