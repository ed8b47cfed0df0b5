"""For pvbatch: the diagrams of meshes, as ParaView's readers and filters give them."""

import sys
from pathlib import Path

from paraview import simple

folder, inputs = map(Path, sys.argv[1:3])


def opened(name):
    return simple.OpenDataFile(str(inputs / name))


def cut_out():
    kept = simple.Threshold(simple.Wavelet(), Scalars=["POINTS", "RTData"])
    kept.LowerThreshold, kept.UpperThreshold = 110, 230
    return kept


def redistributed(source, ghosts=0):
    """Redistribute DataSet sends appended XML, which Debian's ParaView cannot read."""
    return simple.D3(source, MinimumNumberOfGhostLevels=ghosts)


MADE = {
    "threshold": lambda: (cut_out(), "RTData"),
    "surface": lambda: (simple.ExtractSurface(simple.Tetrahedralize(simple.Wavelet())), "RTData"),
    "slice": lambda: (simple.Slice(simple.Wavelet()), "RTData"),
    "ghosts": lambda: (
        redistributed(cut_out(), ghosts=1),
        "RTData",
    ),
    "polyhedra": lambda: (opened("polyhedra.vtk"), "f"),
}
REAL = {
    "fertility": lambda: (
        simple.Calculator(redistributed(opened("fertility.vtu")), Function="coordsZ"),
        "Result",
    ),
    "post": lambda: (redistributed(opened("post.vtk")), "Pressure"),
    "exodus": lambda: (opened("disk_out_ref.ex2"), "Temp"),
    "openfoam": lambda: (
        simple.OpenFOAMReader(FileName=str(next(inputs.glob("cavity/*.foam")))),
        "p",
    ),
}
for name, make in (REAL if "real" in sys.argv else MADE).items():
    source, array = make()
    time = max(getattr(source, "TimestepValues", None) or [0]) if name == "openfoam" else 0
    source.UpdatePipeline(time)
    diagram = simple.DDMSPersistenceDiagram(source, ScalarField=["POINTS", array])
    simple.CreateWriter(str(folder / f"{name}.pvtu"), diagram).UpdatePipeline(time)
    if name == "threshold":
        regions = simple.DDMSSegmentation(source, MinimumPersistence=10)
        simple.SaveData(str(folder / "regions.csv"), proxy=simple.OutputPort(regions, 1))
    if simple.servermanager.ActiveConnection.GetNumberOfDataPartitions() == 1:
        is_composite = source.GetDataInformation().DataInformation.IsCompositeDataSet()
        merged = (
            simple.MergeBlocks(source, MergePoints=0)
            if is_composite
            else simple.AppendDatasets(source)
        )
        simple.CreateWriter(
            str(folder / f"{name} input.vtu"), merged, DataMode="Binary"
        ).UpdatePipeline(time)
        (folder / f"{name}.txt").write_text(array)
