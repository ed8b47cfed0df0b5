"""For a pvpython client: requests that fail on one rank, each followed by a good one."""

import json
import sys

from paraview import simple

simple.Connect("127.0.0.1", int(sys.argv[1]))
INJECT = """
import unittest.mock, vtkmodules.vtkParallelCore as parallel
unittest.mock.patch.stopall()
if {target!r} and parallel.vtkMultiProcessController.GetGlobalController().GetLocalProcessId() == 1:
    unittest.mock.patch({target!r}, side_effect=MemoryError("injected in " + {target!r})).start()
self.GetOutput().ShallowCopy(self.GetInput())
output.PointData.append(inputs[0].PointData["RTData"] * 2**{turn}, "RTData")  # New, same pairs.
"""
injector = simple.ProgrammableFilter(simple.Wavelet())
diagram = simple.DDMSPersistenceDiagram(injector, ScalarField=["POINTS", "RTData"])
diagram.PeriodicX = 1  # Now the tiles lie across the pieces, and each rank has values to send.
points = []
for target in sys.argv[2:]:
    for each in target, "":
        injector.Script = INJECT.format(target=each, turn=len(points))
        diagram.UpdatePipeline()
        points.append(diagram.GetDataInformation().GetNumberOfPoints())
print("points:", json.dumps(points))
simple.Disconnect()
