"""For pvbatch: the diagram of each file that a list names, and prints whose turn it is."""

import json
import sys
from pathlib import Path

from paraview import simple

folder = Path(sys.argv[2])
for name, job in json.loads(Path(sys.argv[1]).read_text()).items():
    print("reading", name, file=sys.stderr, flush=True)
    if job["reader"] and not hasattr(simple, job["reader"]):
        (folder / f"{name}.absent").touch()  # From this build of ParaView.
        continue
    if job["reader"]:
        source = getattr(simple, job["reader"])(**job["properties"])
    else:
        source = simple.OpenDataFile(job["properties"]["FileName"])
    source.UpdatePipeline(job["time"])
    if job["resample"]:
        source = simple.ResampleToImage(Input=source, SamplingDimensions=job["resample"])
    diagram = simple.DDMSPersistenceDiagram(source, ScalarField=job["array"])
    diagram.UpdatePipeline(job["time"])
    if diagram.GetDataInformation().GetNumberOfCells():
        simple.CreateWriter(str(folder / f"{name}.pvtu"), diagram).UpdatePipeline(job["time"])
