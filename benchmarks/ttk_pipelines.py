"""This script for the live TTK's Python simplifies fields, and then runs TTK's further filters.

$(tools/live-ttk) -I ttk_pipelines.py tree,separatrices CASE.npz...

A case has `values` and `least`, the minimum persistence. Each file is replaced by the seconds of
each step on 2 threads, and by the `points` (x, y, z) of the separatrices that end in minima.
"""

import sys
import time
from typing import Any

import numpy as np


def _run(values: np.ndarray, least: float, steps: list[str]) -> dict[str, Any]:
    import topologytoolkit as ttk  # type: ignore[import-not-found]
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkThreshold

    found: dict[str, Any] = {}

    def timed(step: str, algorithm: Any, *inputs: Any) -> Any:
        for port, data in enumerate(inputs):
            algorithm.SetInputDataObject(port, data)
        algorithm.SetInputArrayToProcess(0, 0, 0, 0, "f")
        algorithm.SetDebugLevel(0)
        algorithm.SetUseAllCores(False)
        algorithm.SetThreadNumber(2)
        began = time.perf_counter()
        algorithm.Update()
        found[step] = time.perf_counter() - began
        return algorithm

    image, array = vtkImageData(), numpy_to_vtk(values.ravel(), deep=True)
    image.SetDimensions([*values.shape[::-1], 1][:3])
    array.SetName("f")
    image.GetPointData().SetScalars(array)
    kept = timed("diagram", ttk.ttkPersistenceDiagram(), image).GetOutputDataObject(0)
    for name, lowest in ("PairIdentifier", 0), ("Persistence", least):  # The diagonal has -1.
        threshold = vtkThreshold()
        threshold.SetInputDataObject(kept)
        threshold.SetInputArrayToProcess(0, 0, 0, 1, name)
        threshold.ThresholdByUpper(lowest)
        threshold.Update()
        kept = threshold.GetOutput()
    simplifier = timed("simplification", ttk.ttkTopologicalSimplification(), image, kept)
    simplified = simplifier.GetOutputDataObject(0)
    if "tree" in steps:
        tree = ttk.ttkFTMTree()
        tree.SetTreeType(0)  # This is the join tree.
        found["arcs"] = timed("tree", tree, simplified).GetOutputDataObject(1).GetNumberOfCells()
    if "separatrices" in steps:
        morse = ttk.ttkMorseSmaleComplex()
        for part in "AscendingSeparatrices1", "SaddleConnectors", "FinalSegmentation":
            getattr(morse, f"SetCompute{part}")(False)
        morse.SetComputeAscendingSegmentation(False)
        morse.SetComputeDescendingSegmentation(False)
        lines = timed("separatrices", morse, simplified).GetOutputDataObject(1)
        found["points"] = vtk_to_numpy(lines.GetPoints().GetData()).copy()
    return found


if __name__ == "__main__":
    setattr(np, "bool", bool)  # noqa: B010  # That VTK still uses this name.
    for path in sys.argv[2:]:
        with np.load(path) as case:
            result = _run(case["values"], float(case["least"]), sys.argv[1].split(","))
        np.savez(path, **result)
