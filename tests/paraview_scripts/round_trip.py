"""For pvbatch: `save` writes a state and a trace; given one of those, it loads that instead."""

import json
import runpy
import sys
from pathlib import Path

from paraview import simple, smstate, smtrace

step = sys.argv[1]
if step == "save":
    smtrace.start_trace().SetPropertiesToTraceOnCreate(1)  # Those that differ from the default.
    wavelet = simple.Wavelet()
    wavelet.UpdatePipeline()
    source = simple.Calculator(wavelet, ResultArrayName="v", Function="RTData*iHat+coordsX*jHat")
    source = simple.Calculator(source, ResultArrayName="side", Function="coordsY+3")
    source.UpdatePipeline()
    changes = {
        "ScalarField": ["POINTS", "v"],
        "Component": 0,
        "Construction": "T",
        "InputOffsetField": ["POINTS", "RTData"],
        "MaskField": ["POINTS", "side"],
        "FillValue": -7.5,
        "MinimumPersistence": 0.01,
        "Strongest": 50,
        "ThreadNumber": 2,
        "UseBlanking": 0,
        "Saddlesaddlediagramdimension1slowest": 0,
    }
    switches = "SuperlevelSets ForceInputOffsetField UseMaskField UseFillValue RelativePersistence"
    switches += " DropZeroPersistence IgnoreBoundary EmbedinDomain Gather PeriodicX PeriodicZ"
    changes |= dict.fromkeys(switches.split(), 1)
    diagram = simple.DDMSPersistenceDiagram(source, registrationName="diagram", **changes)
    simple.Show(diagram, simple.CreateView("DDMSDiagramView"))
    simple.Show(simple.OutputPort(diagram, 1), simple.CreateView("DDMSCurveView"))
    Path("trace.py").write_text(smtrace.stop_trace())
    simple.SaveState("state.pvsm")
    Path("state.py").write_text(smstate.get_state())
elif step.endswith(".pvsm"):
    simple.LoadState(step)
else:
    runpy.run_path(step)

diagram = simple.FindSource("diagram")
diagram.UpdatePipeline()
names = [name for name in diagram.ListProperties() if name != "Input"]
found = {
    "properties": {name: str(diagram.GetPropertyValue(name)) for name in names},
    "cells": diagram.GetDataInformation().GetNumberOfCells(),
    "views": sorted(view.GetXMLName() for view in simple.GetViews()),
}
Path(f"{step}.json").write_text(json.dumps(found))
